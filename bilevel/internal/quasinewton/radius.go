package quasinewton

import (
	"math"

	"github.com/lancbio/lancbio/bilevel/internal/core"
	"github.com/lancbio/lancbio/bilevel/internal/implicit"
	"github.com/lancbio/lancbio/internal/kernel"
	"github.com/lancbio/lancbio/vec"
)

// This file sets the trust radii and the scales. Each entry has its own, and earns
// a longer radius only by its own conduct: a good gain says nothing for an entry
// that had no part in it, and one that is flung far out on a plateau is hard to find again.

// firstRadii sets the radii and the scales for a start. With no Scale from the
// user, it goes by the size of the entries that the gradient will move: 1 suits a
// logarithm or a start at zero, and half its size a quantity in small units.
func (a *Solver) firstRadii(at *implicit.Point) error {
	size, total := 0.0, 0.0
	for i, h := range a.projected(a.change, at) {
		size, total = size+math.Abs(at.X[i]*h), total+math.Abs(h)
	}
	first := 1.0
	if size /= total; size > 0 && core.Finite(size) {
		first = min(size/2, max(1, size/16))
	}
	for i, x := range at.X {
		a.radius[i] = max(first, math.Abs(x)/16)
		if a.settings.Scale != nil {
			a.radius[i] = a.settings.Scale[i]
		} else if x != 0 { // a small entry may be in small units, or small by chance
			a.radius[i] = min(a.radius[i], max(math.Abs(x), first/8))
		}
	}
	if a.settings.Scale == nil {
		a.temper(at)
	}
	for i, r := range a.radius {
		a.model.scale[i], a.radius[i] = r, min(r, a.longest(i))
	}
	kernel.Copy(a.measured, a.model.scale)
	return a.state.Halted()
}

// temper shortens each radius until a move of that length changes the entry's
// coupling to y, J v, by a modest factor. That needs no solve, and finds the unit of
// a logarithm from anywhere on its plateau.
func (a *Solver) temper(at *implicit.Point) {
	// In logarithms: e² is modest, and an overflow counts as the most.
	const rounds, modest, most = 8, 2.0, 256.0
	here, there, x := a.move, a.change, a.trial.X
	a.eval.Cross(here)
	for range rounds {
		for i, r := range a.radius {
			x[i] = at.X[i] - math.Copysign(min(r, a.longest(i)), at.H[i])
		}
		a.state.Bounds.Clamp(x)
		a.state.Linearize(x, at.Y)
		a.state.Cross(there, at.V)
		done := true
		for i, r := range a.radius {
			change := math.Abs(math.Log(math.Abs(there[i] / here[i])))
			if math.IsNaN(there[i]) {
				change = most
			}
			if here[i] != 0 && change > modest {
				a.radius[i], done = max(r/min(change, most), core.Tiny), false
			}
		}
		if done || a.state.Cause != nil {
			return
		}
	}
}

// extent returns the largest share of its radius that d moves an entry.
func (a *Solver) extent(d []float64) (share float64) {
	for i, r := range a.radius {
		if e := math.Abs(d[i]); e > share*r {
			share = e / r
		}
	}
	return share
}

// minor returns the part in a fall below which an entry has had no say in it.
func (a *Solver) minor(fall float64) float64 { return math.Abs(fall) / float64(10*len(a.radius)) }

// spent returns a fall below which an entry has nothing left to gain. A loose
// tolerance must not raise it, or it would still entries that are making progress.
func (a *Solver) spent() float64 {
	return a.negligible() * min(1, 1e-8/a.settings.Tolerance) / float64(len(a.radius))
}

// clip shortens the entries of a step d that should not hold back the rest: minor
// ones, and the outliers of a long x. It also stills those that have nothing left
// to gain, which would otherwise slide along their asymptotes for as long as the run lasts.
func (a *Solver) clip(d []float64) {
	h, n := a.current.H, float64(len(d))
	minor, most, sum := a.minor(vec.Dot(h, d)), 1.0, 0.0
	for i, r := range a.radius {
		share := math.Abs(d[i]) / r
		if sum += share; math.Abs(h[i]*r) >= minor {
			most = max(most, share)
		}
	}
	if len(d) > few {
		most = min(most, max(1, 2*sum/n))
	}
	a.loops.clipping = clipping{a, d, most, max(10*a.spent(), core.Tiny)}
	a.state.Engine.Share(len(d), &a.loops.clipping)
}

type clipping struct {
	solver      *Solver
	d           []float64
	most, spent float64
}

func (c *clipping) Over(lo, hi int) {
	a := c.solver
	for i := lo; i < hi; i++ {
		r, x := a.radius[i], math.Abs(a.current.X[i])
		offer := math.Abs(a.current.H[i]) * max(r, harmless*x)
		limit := min(r*c.most, max(r*offer/c.spent, near*near*x))
		c.d[i] = min(max(c.d[i], -limit), limit)
	}
}

const (
	// few is the most entries of an x that is treated entry by entry.
	few = 32
	// harmless is a share of its own size by which no entry can get lost: a plateau
	// begins within some tens of its unit from zero.
	harmless = 1.0 / 32
)

// resize sets the trust radii after a move that is kept.
func (a *Solver) resize(p proposal, c comparison) {
	good := c.gain() >= c.start/4
	// Slopes that agree at the ends of a move prove nothing if its fall does not.
	smooth := math.Abs(c.gain()-c.integral()) <= c.start/8
	a.loops.resizing = resizing{a, p.length, a.minor(c.start), good, smooth}
	a.state.Engine.Share(len(a.radius), &a.loops.resizing)
}

type resizing struct {
	solver        *Solver
	length, minor float64
	good, smooth  bool
}

func (z *resizing) Over(lo, hi int) {
	a := z.solver
	from, to := a.current.H, a.trial.H
	for i := lo; i < hi; i++ {
		r, s, before, after := a.radius[i], math.Abs(a.move[i]), math.Abs(from[i]), math.Abs(to[i])
		major := s*max(before, after) >= z.minor
		// The change in the entry's slope, relative to the lesser of its two values.
		bend := math.Abs(to[i]-from[i]) / min(before, after)
		switch {
		case a.refusals > 0: // those that had a part in the refusal
			if major || s > r*z.length/2 {
				r = min(r, 2*max(s, z.length*r))
			}
		case from[i]*to[i] > 0 && bend > 2: // like an exponential: allow it e³ a move
			if s > r/4 && (!major || bend > 20) {
				r = max(min(r, 3*s/math.Log(1+bend)), r/4, min(r, harmless*math.Abs(a.trial.X[i])))
			}
		case !z.smooth:
		case bend < 0.1: // straight: as far as its slope would change by less than half
			r = max(r, s*min(0.4/bend, 16))
		case major && z.good:
			r = max(r, 3*s)
		}
		a.radius[i] = min(max(r, core.Tiny), a.longest(i))
	}
}

// rescale learns the scales from a move s and the change u in the gradient. The
// square of an entry's scale goes half way, in its logarithm, to |sᵢ/uᵢ|. That is the
// inverse curvature of an entry that stands alone, and leaves the scale of one
// whose slope the others change as it was.
func (a *Solver) rescale() {
	s, u, scale := a.move, a.change, a.model.scale
	su, norm := vec.Dot(s, u), 0.0
	if !(su > 0) {
		return
	}
	// Where entries are coupled the ratios are mostly noise, which would pile up. So
	// each move first tests the scales against those that were measured or given.
	if misfit(s, u, scale) > misfit(s, u, a.measured) {
		for i, d := range a.measured {
			scale[i] = math.Sqrt(scale[i]) * math.Sqrt(d)
		}
		return
	}
	for i, d := range scale {
		norm += (u[i] * d) * (u[i] * d)
	}
	// No entry is so soft that a move of its whole radius changes nothing.
	a.loops.rescaling = rescaling{solver: a, common: su / norm, softest: a.spent()}
	a.state.Engine.Share(len(scale), &a.loops.rescaling)
}

type rescaling struct {
	solver          *Solver
	common, softest float64
}

func (z *rescaling) Over(lo, hi int) {
	const most = 16 // one move is evidence for no greater factor
	a := z.solver
	s, u, scale := a.move, a.change, a.model.scale
	for i := lo; i < hi; i++ {
		square := z.common * scale[i] * scale[i]
		// A slope that steepens may be a reason to go faster, but never to slow down.
		if ratio := math.Abs(u[i]/s[i]) * square; ratio > 0 && core.Finite(ratio) && (u[i]*s[i] > 0 || ratio < 1) {
			square /= math.Sqrt(min(max(ratio, 1.0/most), most))
		}
		r := max(a.radius[i], harmless*math.Abs(a.trial.X[i]))
		if square = min(square, r*r/z.softest); square > 0 && core.Finite(square) {
			scale[i] = math.Sqrt(square)
		}
	}
}

// misfit returns ‖s/scale‖²·‖u·scale‖², which is least where s is a multiple of scale²·u.
func misfit(s, u, scale []float64) float64 {
	var ss, uu float64
	for i, d := range scale {
		ss, uu = ss+(s[i]/d)*(s[i]/d), uu+(u[i]*d)*(u[i]*d)
	}
	return ss * uu
}
