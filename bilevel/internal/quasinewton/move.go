package quasinewton

import (
	"errors"
	"math"

	"github.com/lancbio/lancbio/bilevel/internal/core"
	"github.com/lancbio/lancbio/bilevel/internal/implicit"
	"github.com/lancbio/lancbio/internal/kernel"
	"github.com/lancbio/lancbio/vec"
)

// This file holds the ordinary iteration, which tries one move.

// A proposal describes the move in Solver.move, which leads to Solver.trial.X.
type proposal struct {
	slope    float64 // the fall in φ that the gradient predicts
	length   float64 // the largest share of its radius that an entry moves
	share    float64 // of the model's step
	modelled bool    // whether curvature has shaped it
	cut      bool    // whether the trust radius has shortened it
}

func (a *Solver) propose() (p proposal) {
	from, d := a.current, a.move
	// Bounds can turn the model's direction uphill, but never the gradient's.
	for count := a.model.count; ; count = 0 {
		a.model.apply(a.projected(d, from), a.change, count)
		a.project(d, from.X, from.H)
		a.project(d, from.X, d)
		if count > 0 {
			a.clip(d)
		}
		p.share, p.modelled = a.trim/a.extent(d), count > 0
		if p.cut = !p.modelled || p.share < 1; !p.cut {
			p.share = 1
		} else if !core.Finite(p.share) { // there is no gradient
			p.share = 0
		}
		p.slope = a.place(from, -p.share, d)
		p.length = a.extent(a.move)
		if p.slope > 0 || count == 0 || p.length == 0 && a.refusals == 0 {
			return p
		}
	}
}

// place sets trial.X to from.X + share·d within the bounds, and move to the way
// there. It returns the fall in φ that the gradient predicts. d may be move.
func (a *Solver) place(from *implicit.Point, share float64, d []float64) (slope float64) {
	vec.Combine(a.trial.X, 1, from.X, share, d)
	a.state.Bounds.Clamp(a.trial.X)
	vec.Combine(a.move, 1, a.trial.X, -1, from.X)
	return -vec.Dot(from.H, a.move)
}

// stride returns the most that move changes an entry of x, relative to its size.
func (a *Solver) stride(x []float64) (most float64) {
	for i, s := range a.move {
		if size := max(math.Abs(x[i]), a.radius[i]); math.Abs(s) > most*size {
			most = math.Abs(s) / size
		}
	}
	return most
}

// near is a stride that leaves A as it was.
const near = 0.01

// The share of its predicted fall that a move must gain. A jump far out on a
// plateau does lower φ, but by next to none of that. At the minimum of a parabola
// the share is a half.
const (
	modelledShare = 0.05
	blindShare    = 0.2
)

// errorShare is the part of a move's predicted fall that the solves aim to leave as error.
const errorShare = 0.15

// descend tries one move.
func (a *Solver) descend() error {
	p := a.propose()
	if !(p.slope > 0) || a.arrived(p) {
		return a.inspect()
	}
	refined, c, failure := a.evaluate(p)
	if err := a.state.Halted(); err != nil {
		return err
	}
	outcome := core.SolveFailed
	if failure == nil {
		a.learnRounding(&c)
		outcome = a.judge(p, c, refined)
	}
	// Unless the slopes agree that the move overshot, the fault may lie where it
	// began: in a rough gradient, or in a problem that has broken.
	overshot := failure == nil && c.end < 0 && a.refusals < 2
	if outcome != core.Kept && !overshot && (a.forcing() > careful || failure != nil && a.refusals == 0) {
		shrink := max(a.forcing()/10, careful)
		if !refined {
			err := a.reevaluate(implicit.Accuracy{Shrink: shrink, Error: math.Inf(1)})
			if a.broken(err) {
				return err
			}
			refined = err == nil
		}
		a.shrink = shrink
	}

	if refined {
		a.adopt()
	}
	a.state.Last = core.Event{Outcome: outcome, Move: vec.Norm(a.move), Failure: failure}
	if outcome == core.Kept {
		a.keep(p, c)
	} else {
		a.refuse(p, c, outcome)
	}
	a.observe()
	return nil
}

// broken reports whether an error at an x that has been solved at before must end
// the run. Any other only means that x is too hard to solve any better.
func (a *Solver) broken(err error) bool {
	return a.state.Cause != nil || errors.Is(err, core.ErrNotFinite)
}

// judge says what becomes of a move that has been evaluated.
func (a *Solver) judge(p proposal, c comparison, refined bool) core.Outcome {
	share := blindShare
	if p.modelled {
		share = modelledShare
	}
	// Moves that only their slopes vouch for must not add up to a rise.
	crept := !refined && a.trial.Phi > a.lowest+2*c.uncertainty()
	switch gain := c.gain(); {
	case !c.decided():
		return core.Uncertain
	case c.fall < -c.uncertainty() && (c.end > c.start/2 || c.jumped() && a.stride(a.current.X) < near):
		return core.Contradicted
	case gain <= 0 || crept:
		return core.Rose
	case gain < share*c.start || c.start <= 0:
		return core.GainedLittle
	}
	return core.Kept
}

// evaluate solves at the proposed x, and then at either end of the move until
// their values can be compared. It reports whether spare holds the current x,
// solved better.
func (a *Solver) evaluate(p proposal) (refined bool, c comparison, err error) {
	// Each round gains a digit or so, and a move that stays in doubt is not worth more.
	const rounds = 4
	from, to := a.current, a.trial
	a.eval.WarmStart(to, from)
	want := implicit.Accuracy{Shrink: a.forcing(), Error: max(errorShare*p.slope, a.rounding(from)/2), Near: a.stride(from.X) < near}
	want.Certify, want.Verify = (a.strict() || a.eval.Cheap()) && !want.Near, a.strict()
	if err = a.eval.Evaluate(to, want); err != nil {
		return false, c, err
	}
	for round := 0; ; round++ {
		if to.Unsolvable {
			return false, c, errUnsolvable
		}
		if c = a.compare(from); c.decided() || round == rounds {
			return refined, c, nil
		}
		want.Near, want.Certify, want.Again = true, false, true
		want.Error = max(min(max(math.Abs(c.fall), p.slope/20)/4, c.inexact/4), c.rounding/4)
		switch {
		case from.Limited || !to.Limited && to.Error > from.Error:
			err = a.eval.Evaluate(to, want)
		case refined:
			err = a.eval.Evaluate(from, want)
		default:
			err, from, refined = a.reevaluate(want), a.spare, true
		}
		if err != nil {
			return false, c, err
		}
	}
}

// keep accepts a move, and learns from it.
func (a *Solver) keep(p proposal, c comparison) {
	from, to := a.current, a.trial
	a.resize(p, c)
	if c.gain() > a.bestGain {
		a.bestGain = c.gain()
		kernel.Copy(a.heading, a.move)
	}
	vec.Combine(a.change, 1, to.H, -1, from.H)
	a.project(a.change, from.X, from.H)
	a.rescale()
	// Powell's damping: if φ has not curved upwards, the
	// model's curvature along the move falls by this factor and no more.
	const damping = 0.1
	if modelled, seen := p.share*c.start, c.start-c.end; p.modelled && seen <= 0 {
		theta := (1 - damping) * modelled / (modelled - seen)
		vec.Combine(a.change, theta, a.change, -(1-theta)*p.share, from.H)
		a.project(a.change, from.X, from.H)
	}
	if a.advance(c.gain()); a.strict() {
		a.secure()
	}
	// The solves may loosen while the moves make sense, and tighten when one does not.
	factor := 1.5
	if !a.model.remember(&a.move, &a.change) {
		a.model.count, factor = 0, 0.25
	}
	if a.state.Stats.Iterations >= warmup && a.ceiling > careful {
		a.ceiling *= 0.9
	}
	a.shrink = min(max(factor*a.shrink, careful), a.ceiling)
	if c.gain() > 100*a.noise { // it may have shrunk with φ
		a.noise /= 2
	}
}

// advance makes trial current, after a move that has gained so much.
func (a *Solver) advance(gain float64) {
	a.current, a.trial = a.trial, a.current
	// More than the values of f allow is an error of the solves, and would make any later fall look small.
	gain = min(gain, math.Abs(a.current.F)+math.Abs(a.trial.F))
	a.gained += gain
	a.lowest = min(a.lowest, a.current.Phi)
	a.refusals, a.trim = 0, 1
	if a.rise > 0 && vec.Norm(a.projected(a.trial.H, a.current)) < a.riseGradient/10 {
		a.rise = 0
	}
	a.window.gain += gain
	a.window.travel += a.stride(a.current.X)
}

// refuse takes back a move, and makes the next shorter.
func (a *Solver) refuse(p proposal, c comparison, why core.Outcome) {
	// A failure gives no value to interpolate, and a first steep rise is more often
	// the wall of an exponential than a parabola's.
	share := 1.0 / 8
	if why != core.SolveFailed {
		if parabola := core.Backtrack(c.gain(), p.slope); a.refusals > 0 || parabola > share {
			share = parabola
		}
	}
	// A short move that fails or jumps has met a cliff. Closing in on one leads to
	// where y is about to lose its minimum, so a survey takes over.
	if stride := a.stride(a.current.X); stride < near && (why == core.SolveFailed || why != core.Uncertain && c.jumped()) {
		a.cliffs, a.cliff, a.due = a.cliffs+1, -c.fall, stride < near*near
		if why == core.SolveFailed {
			a.cliff = math.Inf(1)
		}
	}
	if why == core.Contradicted && -c.fall > a.rise && a.stride(a.current.X) < near {
		a.rise, a.riseGradient = -c.fall, a.state.Stats.Hypergradient
	}
	a.refusals, a.refused = a.refusals+1, true
	a.refusal, a.trim = why, share*p.length
	a.state.Stats.Rejected++
	if a.refusals == modelRefusals {
		a.model.count = 0
	}
}

// After modelRefusals in a row, the fault is in the model's direction and not its length.
const modelRefusals = 6
