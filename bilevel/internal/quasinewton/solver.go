// Package quasinewton is the default solver, which needs no step sizes.
package quasinewton

import (
	"cmp"
	"errors"
	"fmt"
	"math"

	"github.com/lancbio/lancbio/bilevel/internal/core"
	"github.com/lancbio/lancbio/internal/envelope"
	"github.com/lancbio/lancbio/internal/kernel"
	"github.com/lancbio/lancbio/vec"
)

const (
	// loosest and tightest bound the factor by which an iteration shrinks the
	// errors of y and v.
	loosest  = 0.3
	tightest = 1e-10
	// A run longer than warmup iterations has an ill-conditioned φ, whose model
	// needs good gradients. Its factor then falls by stages to careful.
	warmup  = 20
	careful = 1e-6
	// maxIdle is the number of iterations without progress that ends a run.
	maxIdle = 40
)

// Solver is L-BFGS on x with Newton's method on y. x takes quasi-Newton steps, and after each one the
// tracker lets y and v catch up. A step that does not lower φ is taken back, and
// the next is shorter and, unless the step plainly overshot, more accurate. Every
// test compares like with like, so the rule does not depend on the scales of f, g
// and x.
//
// An iteration works in trial, and changes nothing else until it has succeeded.
type Solver struct {
	state          *core.State
	tracker        *tracker
	model          lbfgs
	current, trial *iterate
	move, change   []float64 // scratch, of x's length
	bounds         core.Bounds
	tolerance      float64
	stats          *core.Stats
	progress
}

// progress is the rule's state besides its vectors.
type progress struct {
	stage    int // 0 at first, 1 once y is known, 2 once h is
	status   core.Verdict
	shrink   float64 // what the tracker is asked for
	ceiling  float64 // the most that shrink may be
	radius   float64 // the longest next move
	gradient float64 // ‖h‖ in the free entries

	peakGradient, peakPhi, startSize float64
	bestGradient, bestPhi            float64
	idle                             int // iterations since either fell

	suspect, travel float64 // the gradient when confirmation began, and how far x has gone since
}

// New returns the solver that improves s to the given relative tolerance.
func New(s *core.State, tolerance float64) *Solver {
	nx, ny := len(s.X), len(s.Y)
	a := &Solver{
		state: s, tracker: newTracker(&s.Oracle, core.Vector(ny), core.Vector(ny)),
		model:   newLBFGS(nx),
		current: newIterate(s.X, s.Y, s.V), trial: newIterate(core.Vector(nx), core.Vector(ny), core.Vector(ny)),
		move: core.Vector(nx), change: core.Vector(nx),
		bounds: s.Bounds, tolerance: tolerance, stats: &s.Stats,
		progress: progress{shrink: loosest, ceiling: loosest, gradient: math.NaN(), travel: math.Inf(1), startSize: vec.Norm(s.X)},
	}
	a.tracker.equip(core.Vector(nx))
	return a
}

// Prepare lets the problem's preconditioner set itself up.
func (a *Solver) Prepare() { a.tracker.prepare(a.state.X, a.state.Y) }

// Finished returns the verdict, once there is one.
func (a *Solver) Finished() core.Verdict { return a.status }

// Measure evaluates the problem afresh.
func (a *Solver) Measure() core.Measurement {
	return a.state.Measure(core.Scratch{X: [2][]float64{a.move, a.change}, Y: [2][]float64{a.tracker.b, a.tracker.d}})
}

// Step does one iteration.
func (a *Solver) Step(*float64) (reached bool, err error) {
	if a.status != 0 {
		return false, nil
	}
	s, peaks := a.state, a.tracker.peaks
	if err := a.advance(); err != nil {
		a.tracker.peaks = peaks
		return false, cmp.Or(s.Cause, err)
	}
	at := a.current
	s.X, s.Y, s.V = at.x, at.y, at.v
	s.Stats.Upper, s.Stats.Hypergradient = at.f, a.gradient
	s.Stats.Iterations++
	return false, nil
}

func (a *Solver) advance() error {
	kernel.Copy(a.trial.x, a.current.x)
	switch {
	case a.stage == 0:
		return a.findY()
	case a.stage == 1:
		return a.findGradient()
	case !(vec.Norm(a.current.x) < 1e100):
		return fmt.Errorf("%w: φ seems to have no minimum; set Bounds", core.ErrDiverged)
	case a.due():
		return a.verify()
	}
	return a.descend()
}

// findY is the first iteration, which only solves the lower problem.
func (a *Solver) findY() error {
	a.warmStart()
	if err := a.tracker.solveY(a.trial, a.shrink); err != nil {
		return err
	}
	if err := a.tracker.evaluate(a.trial); err != nil {
		return err
	}
	a.current, a.trial, a.stage = a.trial, a.current, 1
	return nil
}

// findGradient is the second iteration.
func (a *Solver) findGradient() error {
	if err := a.settle(a.shrink); err != nil {
		return err
	}
	a.accept()
	a.stage = 2
	a.restart()
	return nil
}

// restart forgets the records, and guesses the length of the next move as that
// which would change φ by a tenth, unless x itself is smaller.
func (a *Solver) restart() {
	a.idle, a.bestGradient, a.bestPhi, a.model.count = 0, a.gradient, a.current.phi, 0
	a.radius = math.Abs(a.current.phi) / a.gradient / 10
	if size := vec.Norm(a.current.x); size > 0 && !(a.radius > 0 && a.radius < size) {
		a.radius = size
	} else if !(a.radius > 0 && core.Finite(a.radius)) {
		a.radius = 1
	}
}

// descend tries one move.
func (a *Solver) descend() error {
	from, to := a.current, a.trial
	length, slope := a.propose()
	peaks := a.tracker.peaks
	failure := a.settle(a.shrink)
	// If only the correction to f says that φ has fallen, make it smaller first.
	for try := 0; try < 3 && failure == nil && to.phi < from.phi && to.f > from.phi+a.noise(); try++ {
		failure = a.tracker.settle(to, a.shrink)
	}
	if err := a.tracker.oracle.Halted(); err != nil {
		return err
	}
	fall := from.phi - to.phi
	if failure == nil && slope > 0 && descends(fall, slope, -vec.Dot(to.h, a.move), 1e-4, a.peakPhi) {
		a.keep(length, slope, fall)
		return nil
	}

	a.tracker.peaks = peaks // a wild move says nothing of the problem's scales
	return a.retreat(length, slope, fall, failure)
}

// keep accepts a move that lowered φ, and learns from it.
func (a *Solver) keep(length, slope, fall float64) {
	from, to := a.current, a.trial
	vec.Combine(a.change, 1, to.h, -1, from.h)
	a.bounds.Project(a.change, from.x, from.h)
	a.radius = 4 * max(length, a.radius/8)
	// f − phi is the error that y's lag puts into f. Once it outweighs the
	// progress, y has fallen behind.
	factor := 1.5
	if math.Abs(to.f-to.phi) > max(fall, slope/2) {
		factor = 0.5
	}
	if !a.model.remember(&a.move, &a.change) {
		a.model.count, factor = 0, 0.25
	}
	if a.travel += length; a.stats.Iterations >= warmup && a.ceiling > careful {
		a.ceiling *= 0.9
	}
	a.shrink = min(max(factor*a.shrink, tightest), a.ceiling)
	a.accept()
	a.watch()
}

// retreat takes back a move that did not lower φ, or that ended in failure.
func (a *Solver) retreat(length, slope, fall float64, failure error) error {
	from, to := a.current, a.trial
	seen, share := 0.0, 0.1
	if failure == nil {
		share = backtrack(fall, slope)
		if length <= vec.Norm(from.x) {
			seen = vec.Norm(to.h)
		}
	} else if share*length <= core.Roundoff*vec.Norm(from.x) || a.idle == maxIdle-1 {
		return failure // backing off has not helped
	}
	// If the slopes agree that the move overshot, the estimates are not to blame.
	if overshot := failure == nil && fall < 0 && vec.Dot(to.h, a.move) > slope && a.idle < 2; !overshot {
		shrink := max(a.shrink/10, tightest)
		kernel.Copy(to.x, from.x)
		if err := a.settle(shrink); err != nil {
			return err
		}
		a.adopt()
		a.shrink = shrink
	}
	a.radius = share * length
	a.peakGradient = max(a.peakGradient, seen)
	a.stats.Rejected++
	a.watch()
	return nil
}

// noise is a change in φ that may be rounding error.
func (a *Solver) noise() float64 { return 1e-12 * a.peakPhi }

// propose writes the next x into trial and the way there into move. It returns
// the move's length, and the fall in φ that the gradient predicts.
func (a *Solver) propose() (length, slope float64) {
	from, d := a.current, a.move
	for _, modelled := range [...]bool{a.model.count > 0, false} {
		kernel.Copy(d, from.h)
		a.bounds.Project(d, from.x, from.h)
		scale := a.radius / a.gradient
		if modelled {
			a.model.apply(d)
			a.bounds.Project(d, from.x, from.h)
			scale = min(1, a.radius/vec.Norm(d))
		}
		vec.Combine(a.trial.x, 1, from.x, -scale, d)
		a.bounds.Clamp(a.trial.x)
		length = vec.CombineNorm(d, 1, a.trial.x, -1, from.x)
		// Clamping can turn the model's direction uphill, but never the gradient's.
		if slope = -vec.Dot(from.h, d); slope > 0 {
			break
		}
	}
	return length, slope
}

// adopt accepts a trial with the same x and better y and v. It reports whether
// the gradient was wrong by a good part of itself, and then forgets the model
// built on it.
func (a *Solver) adopt() (wasWrong bool) {
	vec.Combine(a.change, 1, a.trial.h, -1, a.current.h)
	a.bounds.Project(a.change, a.trial.x, a.trial.h)
	a.accept()
	if wasWrong = vec.Norm(a.change) > a.gradient/2; wasWrong {
		a.model.count = 0
		if !a.flat() { // the records came from the same poor estimates
			a.bestGradient, a.bestPhi = max(a.bestGradient, a.gradient), a.current.phi
		}
	}
	return wasWrong
}

func (a *Solver) warmStart() {
	kernel.Copy(a.trial.y, a.current.y)
	kernel.Copy(a.trial.v, a.current.v)
}

func (a *Solver) settle(shrink float64) error {
	a.warmStart()
	return a.tracker.settle(a.trial, shrink)
}

// accept makes the trial current.
func (a *Solver) accept() {
	a.current, a.trial = a.trial, a.current
	at := a.current
	kernel.Copy(a.change, at.h)
	a.bounds.Project(a.change, at.x, at.h)
	a.gradient = vec.Norm(a.change)
	a.peakGradient, a.peakPhi = max(a.peakGradient, a.gradient), max(a.peakPhi, math.Abs(at.phi))
}

// Transfer moves all but x, y and v, which are the Solver's.
func (a *Solver) Transfer(c *envelope.Codec) {
	envelope.Count(c, &a.stage, 2)
	envelope.Count(c, &a.status, core.Stalled)
	envelope.Count(c, &a.idle, math.MaxInt32/2)
	envelope.Count(c, &a.model.count, history)
	at, peaks := a.current, &a.tracker.peaks
	c.Float(&a.shrink, &a.ceiling, &a.radius, &a.gradient, &a.peakGradient, &a.peakPhi, &a.startSize, &a.bestGradient, &a.bestPhi,
		&peaks.lower, &peaks.inner, &peaks.b, &at.f, &at.phi, &at.terms, &a.model.flattest, &a.suspect, &a.travel)
	c.Require((a.status == 0 || a.status >= core.Converged) && a.shrink > 0 && a.shrink <= loosest && a.ceiling > 0 && a.ceiling <= loosest,
		errors.New("the state of its solver is invalid"))
	c.Floats(at.h)
	for i := range a.model.count {
		c.Float(&a.model.su[i])
		c.Floats(a.model.s[i])
		c.Floats(a.model.u[i])
	}
}
