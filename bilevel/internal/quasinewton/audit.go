package quasinewton

import (
	"fmt"
	"math"
	"slices"

	"github.com/lancbio/lancbio/bilevel/internal/core"
	"github.com/lancbio/lancbio/bilevel/internal/implicit"
	"github.com/lancbio/lancbio/internal/engine"
	"github.com/lancbio/lancbio/internal/kernel"
	"github.com/lancbio/lancbio/vec"
)

// Moves rest on estimates of their errors, which soft directions of A can deceive.
// This file holds the audit, which solves to rounding before each survey and takes
// the run back to its best verified point if it has been misled.

var (
	errUnsolvable = fmt.Errorf("%w: A is too ill-conditioned for the rounding of its products", core.ErrInaccurate)
	errFold       = fmt.Errorf("%w: y's minimum is about to vanish, and φ is far higher at the next", core.ErrNotConvex)
)

// An anchor is the best point that has been verified, or else the start.
type anchor struct {
	x []float64
	y engine.Vector
	implicit.Values
	fall float64 // progress.gained there
}

// unsolved returns what y's error does to the values. With a preconditioner, Error leaves out the part that Phi corrects.
func unsolved(at implicit.Values) float64 { return max(at.Error, math.Abs(at.F-at.Phi)) }

// bounds returns values that φ surely lies between, apart from its rounding.
func bounds(at implicit.Values) (low, high float64) {
	if at.Unsolvable {
		return math.Inf(-1), math.Inf(1)
	}
	doubt := 10 * max(unsolved(at)-8*core.Epsilon*math.Abs(at.Phi), 0)
	return at.Phi - doubt, at.Phi + doubt
}

// above reports whether φ may be higher at a point than the given value, by enough to matter.
func (a *Solver) above(at *implicit.Point, value float64) bool {
	_, high := bounds(at.Values)
	return high > value+2*a.rounding(at)+a.negligible()
}

// below reports whether φ is surely lower at a point than at another.
func (a *Solver) below(at *implicit.Point, other implicit.Values) bool {
	low, _ := bounds(other)
	_, high := bounds(at.Values)
	return high < low-2*a.rounding(at)-a.negligible()
}

// excused returns how much error a solve that rounding has ended may leave in a minimum.
func (a *Solver) excused(negligible float64) float64 {
	rounding := a.rounding(a.current)
	return max(polish*negligible, a.settings.Tolerance*a.gained/100, min(1000*rounding, 10*rounding+loud*math.Abs(a.current.Phi)))
}

// stuck reports whether rounding keeps y from being solved at a point.
func (a *Solver) stuck(at *implicit.Point) bool {
	return at.Unsolvable || at.Limited && unsolved(at.Values) > a.excused(a.negligible())
}

// moor makes the current point the anchor.
func (a *Solver) moor() {
	kernel.Copy(a.anchor.x, a.current.X)
	a.anchor.y.Copy(a.current.Y)
	a.anchor.Values, a.anchor.fall = a.current.Values, a.gained
}

// secure makes the current point, which is solved to rounding, the anchor unless that is better.
func (a *Solver) secure() {
	_, here := bounds(a.current.Values)
	if _, there := bounds(a.anchor.Values); here <= there+2*a.rounding(a.current) {
		a.moor()
	}
}

// audit solves at x to rounding, into spare, and reports whether a survey may start
// from there. If not, it has been the whole iteration.
func (a *Solver) audit() (passed bool, err error) {
	failure := a.reevaluate(a.certain())
	if a.broken(failure) {
		return false, failure
	}
	low, high := bounds(a.anchor.Values)
	moored := slices.Equal(a.anchor.x, a.current.X)
	if failure == nil && moored && a.surveys > 0 && a.anchor.fall > 0 && a.below(a.current, a.spare.Values) && a.spare.Phi > high+a.anchor.fall/2 {
		failure = errFold
	}
	suspect := failure != nil || !a.strict() && a.stuck(a.spare) || a.above(a.spare, low)
	contested := suspect && !moored
	if contested {
		switch err := a.revisit(); {
		case a.broken(err):
			return false, err
		case err == nil && (failure != nil || a.outdone()):
			a.retreat()
			return false, nil
		}
	}
	if failure != nil {
		a.status, a.reason = core.Stalled, core.LowerFailed
		a.state.Last = core.Event{Outcome: core.SolveFailed, Failure: failure}
		return false, nil
	}
	was := a.current
	misled := math.Abs(a.spare.Phi-was.Phi) > 10*(was.Error+a.rounding(was))+a.negligible()
	if !misled && !contested {
		return true, nil
	}
	a.adopt()
	a.moor()
	a.state.Last = core.Event{Outcome: core.Solved}
	if misled { // y was not where it seemed, so the model is wrong too
		a.model.count, a.fruitless = 0, 0
		if a.resume(); a.status == core.Stalled && unsolved(a.current.Values) > loud*math.Abs(a.current.Phi) {
			a.reason = core.LowerFailed // rounding keeps y from being solved here
		}
	}
	return false, nil
}

// outdone reports whether the anchor, in trial, is a better point than x, in spare.
func (a *Solver) outdone() bool {
	if _, high := bounds(a.trial.Values); a.above(a.spare, high) {
		return true
	}
	// On the edge of what can be solved, an anchor that was verified may fail a second test.
	verified := a.surveys > 0 && !a.anchor.Unsolvable
	return a.spare.Unsolvable && verified || !a.strict() && a.stuck(a.spare) && !a.stuck(a.trial)
}

// certain returns the accuracy that verifies a point.
func (a *Solver) certain() implicit.Accuracy {
	want := implicit.Certain
	want.Shrink, want.Verify = min(want.Shrink, a.forcing()), true
	return want
}

// revisit solves at the anchor, into trial.
func (a *Solver) revisit() error {
	kernel.Copy(a.trial.X, a.anchor.x)
	a.trial.Y.Copy(a.anchor.y)
	a.trial.V.Clear()
	a.trial.Values = a.anchor.Values
	return a.eval.Evaluate(a.trial, a.certain())
}

// strict reports whether every move is verified, as it is once an audit has failed.
func (a *Solver) strict() bool { return a.retreats > 0 }

// maxRetreats ends a run that keeps finding its way to where y cannot be solved.
const maxRetreats = 4

// retreat goes back to the anchor, which trial holds.
func (a *Solver) retreat() {
	a.state.Last = core.Event{Outcome: core.Retreated, Move: vec.CombineNorm(a.move, 1, a.trial.X, -1, a.current.X)}
	a.current, a.trial = a.trial, a.current
	a.gained, a.lowest, a.model.count = a.anchor.fall, a.current.Phi, 0
	a.surveyed = min(a.surveyed, a.gained)
	a.moor()
	if a.retreats++; a.retreats == 1 { // the way back may be long, so nothing on it counts
		a.restarting, a.products, a.noise, a.rise, a.bestGain = true, 0, 0, 0, 0
		kernel.Clear(a.radius)
	}
	if a.resume(); a.status == core.Stalled || a.retreats >= maxRetreats {
		a.status, a.reason = core.Stalled, core.LowerFailed
	}
	a.due = !a.restarting
}

// confirm verifies the move that a survey from spare has found, or drops it.
func (a *Solver) confirm(found *findings) error {
	want := a.certain()
	want.Again, want.Near = true, true
	err := a.eval.Evaluate(a.trial, want)
	if _, high := bounds(a.spare.Values); err != nil || a.above(a.trial, high) || a.strict() && a.trial.Unsolvable {
		found.promise, found.gain = max(found.promise, found.gain), 0
		found.blocked = found.blocked || err != nil || a.stuck(a.trial)
	}
	return a.state.Halted()
}

// lookBack solves at the start, which is still the anchor, to see whether spare lies below it.
func (a *Solver) lookBack(found *findings) error {
	found.rose = a.revisit() == nil && a.below(a.spare, a.trial.Values)
	return a.state.Halted()
}
