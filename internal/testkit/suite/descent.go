package suite

import (
	"math"
	"slices"
)

// Lengths are in the coordinates of [entry.coordinate], and changes of φ are shares
// of the model's scale.
const (
	// A path begins with a short step and never takes a long one where φ varies, so
	// that it does not leap over a ridge into another basin.
	firstStep   = 1e-3
	longestStep = 0.5
	// flatStep is the longest step where φ is level. A tail like eˣ grows 55-fold in it.
	flatStep = 4
	// level is the change of φ that counts as none: ten times the rounding error of f
	// with the largest offset.
	level = 1e-9
	// horizon is the distance from an entry's centre beyond which φ has reached its limit.
	horizon = 40
	// enough is a gain that settles the verdict and shows that it was not close.
	enough = 1000 * Tolerance
	// quasiNewtonSteps and rounds bound the work on a φ that falls ever more slowly.
	quasiNewtonSteps = 200
	rounds           = 5
)

// A descent lowers φ from a point along a path on which it never rises.
type descent struct {
	*Reference
	here  site
	floor float64 // the φ at which it has gained enough
	// Below the φ that is settled, the point it left is no minimum. More gain is then
	// worth having only until the count of Newton steps reaches the budget.
	settled float64
	budget  int
}

// A site is a point with its coordinates t, and the gradient of φ/scale in them.
type site struct {
	point
	t, slope []float64
}

// descend returns the lowest point that it finds, or the first that gains the
// given share of the scale. Once it has gained more than Tolerance, it also stops
// when the lower solves become costly.
func (r *Reference) descend(from point, gain float64) point {
	d := descent{Reference: r, floor: from.phi - gain*r.scale, settled: from.phi - Tolerance*r.scale, budget: r.steps + newtonSteps}
	t := make([]float64, len(from.x))
	for i, e := range r.entries {
		t[i] = e.coordinate(from.x[i])
	}
	d.here = d.site(from, t)
	for range rounds {
		d.quasiNewton()
		before := d.here.phi
		for i := range t {
			for _, sign := range []float64{-1, 1} {
				direction := make([]float64, len(t))
				direction[i] = sign
				d.walk(direction)
			}
		}
		d.walk(d.homeward())
		if d.done() || before-d.here.phi <= Tolerance/20*r.scale {
			break
		}
	}
	return d.here.point
}

func (d *descent) done() bool {
	return d.here.phi <= d.floor || d.here.phi < d.settled && d.steps > d.budget
}

func (d *descent) site(p point, t []float64) site {
	s := site{p, t, make([]float64, len(t))}
	for i, e := range d.entries {
		_, dx := e.fromCoordinate(t[i])
		if s.slope[i] = p.grad[i] * dx / d.scale; s.slope[i] > 0 && d.onBound(t, i) {
			s.slope[i] = 0
		}
	}
	return s
}

func (d *descent) onBound(t []float64, i int) bool {
	return t[i] <= d.entries[i].coordinate(d.entries[i].lowest())
}

// advance returns the site that is a step from s, within the bounds. It reports
// false if that is s again, or has no y*.
func (d *descent) advance(s site, step float64, direction []float64) (site, bool) {
	t, x := make([]float64, len(s.t)), make([]float64, len(s.t))
	for i, e := range d.entries {
		t[i] = max(s.t[i]+step*direction[i], e.coordinate(e.lowest()))
		x[i], _ = e.fromCoordinate(t[i])
	}
	if slices.Equal(t, s.t) {
		return s, false
	}
	p, ok := d.at(x, s.y)
	return d.site(p, t), ok
}

// homeward returns the direction to the entries' centres. It leaves a plateau that
// no single entry can, such as that of two penalties that each make y zero.
func (d *descent) homeward() []float64 {
	direction := make([]float64, len(d.entries))
	for i, e := range d.entries {
		direction[i] = e.coordinate(e.centre) - d.here.t[i]
	}
	if size := largest(direction); size > 0 {
		for i := range direction {
			direction[i] /= size
		}
	}
	return direction
}

// remoteness returns how far beyond the horizon the nearest of the moving entries
// is, and whether all of them are moving outwards.
func (d *descent) remoteness(t, direction []float64) (beyond float64, outwards bool) {
	beyond, outwards = math.Inf(1), true
	for i, e := range d.entries {
		if direction[i] != 0 {
			away := t[i] - e.coordinate(e.centre)
			beyond = min(beyond, (math.Abs(away)-horizon)/math.Abs(direction[i]))
			outwards = outwards && away*direction[i] > 0
		}
	}
	return beyond, outwards
}

// walk follows a direction, across level ground too, until φ rises or its slope says
// that it would. It keeps the lowest point.
func (d *descent) walk(direction []float64) {
	const steps = 400 // more than it takes to cross the horizon at the longest step
	s, step, lowest := d.here, firstStep, d.here.phi
	for range steps {
		beyond, outwards := d.remoteness(s.t, direction)
		if d.done() || beyond > 0 && outwards || step*dot(s.slope, direction) > level {
			return
		}
		next, ok := d.advance(s, step, direction)
		if !ok || next.phi > lowest+level*d.scale {
			if !ok || step <= longestStep {
				return
			}
			step /= 4 // a long step may have crossed a dip
			continue
		}
		if lowest = min(lowest, next.phi); next.phi < d.here.phi-level*d.scale {
			d.here = next
		}
		if s.phi-next.phi <= level*d.scale {
			step = min(8*step, max(flatStep, beyond/4))
		} else {
			step = min(2*step, longestStep)
		}
		s = next
	}
}

// quasiNewton runs BFGS with a dense matrix. Each step is at most twice as long as
// the longest before it.
func (d *descent) quasiNewton() {
	n := len(d.entries)
	inverse, direction := squareMatrix(n), make([]float64, n)
	for i := range inverse {
		// Too long a step is cut at little cost; too short a one hides a flat valley.
		inverse[i][i] = 1e4
	}
	radius, idle := firstStep, 0
	for range quasiNewtonSteps {
		s := d.here
		for i, row := range inverse {
			if direction[i] = -dot(row, s.slope); d.onBound(s.t, i) && (s.slope[i] == 0 || direction[i] < 0) {
				direction[i] = 0
			}
		}
		next, ok := d.backtrack(direction, radius)
		if !ok {
			return
		}
		moved, change := make([]float64, n), make([]float64, n)
		move(moved, next.t, -1, s.t)
		move(change, next.slope, -1, s.slope)
		for i := range change {
			if moved[i] == 0 {
				change[i] = 0
			}
		}
		updateInverse(inverse, moved, change)
		d.here, radius = next, min(max(radius, 2*largest(moved)), longestStep)
		if idle++; s.phi-next.phi > level/10*d.scale {
			idle = 0
		}
		const patience = 10 // idle steps, in which the radius can grow to its full length
		if d.done() || idle == patience {
			return
		}
	}
}

func (d *descent) backtrack(direction []float64, radius float64) (site, bool) {
	const invisible = 1e-15 // a gain that is lost in the rounding of φ
	slope := dot(d.here.slope, direction)
	for step := min(1, radius/largest(direction)); -step*slope > invisible; step /= 4 {
		if next, ok := d.advance(d.here, step, direction); ok && next.phi < d.here.phi+armijo*step*slope*d.scale {
			return next, true
		}
	}
	return site{}, false
}

// updateInverse applies the BFGS update for the step s and the change of gradient
// c. Where the curvature along s is not positive, it lengthens the steps along s.
func updateInverse(h [][]float64, s, c []float64) {
	sc, hc := dot(s, c), make([]float64, len(s))
	if !(sc > 0) {
		var shs float64
		for i, row := range h {
			shs += s[i] * dot(row, s)
		}
		ss := dot(s, s)
		for i, row := range h {
			move(row, row, 3*shs/ss/ss*s[i], s)
		}
		return
	}
	for i, row := range h {
		hc[i] = dot(row, c)
	}
	k := 1 + dot(c, hc)/sc
	for i, row := range h {
		for j := range row {
			row[j] += (k*s[i]*s[j] - s[i]*hc[j] - hc[i]*s[j]) / sc
		}
	}
}
