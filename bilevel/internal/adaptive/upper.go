package adaptive

import (
	"cmp"
	"fmt"
	"math"

	"github.com/lancbio/lancbio/bilevel/internal/core"
	"github.com/lancbio/lancbio/internal/kernel"
	"github.com/lancbio/lancbio/vec"
)

// This file holds the steps on x. Each entry moves against its slope by a length of
// its own, which grows while the slope keeps its sign and halves when it flips
// (Riedmiller and Braun's Rprop). Only signs and ratios of slopes matter, so neither
// the scale of f nor the units of x do, and no plateau slows it down.

// entries holds what is known of each entry of x.
type entries struct {
	step  []float64 // the length of its next move
	slope []float64 // at its last move; 0 after a flip
	peak  []float64 // its steepest slope
	last  []float64 // its last move
	span  []float64 // its longest move
	gone  []float64 // how far it has moved since its slope last flipped
}

func newEntries(n int) entries {
	return entries{core.Vector(n), core.Vector(n), core.Vector(n), core.Vector(n), core.Vector(n), core.Vector(n)}
}

// unit returns the scale of entry i as the user gave it.
func (a *Solver) unit(i int) float64 {
	if a.settings.Scale == nil {
		return 1
	}
	return a.settings.Scale[i]
}

// firstSteps gives each entry a modest step.
func (a *Solver) firstSteps(it *iterate) {
	for i, x := range it.x {
		// A quarter suits a logarithm or a start at zero, and a share of its size a
		// quantity in other units.
		it.step[i] = a.unit(i) / 4
		if a.settings.Scale == nil && x != 0 {
			it.step[i] = max(min(math.Abs(x), 1)/4, math.Abs(x)/32)
		}
	}
}

// size returns what the moves of entry i are measured against. Near zero that comes
// from its longest move, but no long journey may coarsen it beyond the entry's unit.
func (a *Solver) size(it *iterate, i int) float64 {
	return max(math.Abs(it.x[i]), min(it.span[i], a.unit(i))/1e4)
}

// moveX moves x, and evaluates g there. It takes back a move that g does not bear out.
func (a *Solver) moveX(it *iterate) (core.Event, error) {
	a.Cross(a.cross, it.v)
	if !core.Finite(vec.CombineNorm(a.h, 1, it.gradX, -1, a.cross)) {
		return core.Event{}, core.NotFinite(core.FromCross)
	}
	a.Bounds.Project(a.h, it.x, a.h)
	it.gradient = vec.Norm(a.h)
	it.started = true
	before := it.v.Dot(it.grad)
	misled := a.Batch == 0 && a.review(it, it.f-before)
	if settled := a.stepEntries(it, misled); settled && a.Batch == 0 {
		a.conclude(it, before)
	}
	a.Bounds.Clamp(it.x)
	event := core.Event{Outcome: core.Stepped, Move: vec.CombineNorm(a.moved, 1, it.x, -1, a.now.x)}
	kernel.Copy(it.last, a.moved)
	it.promised = -vec.Dot(a.h, a.moved)
	if !(vec.Norm(it.x) < core.Runaway) {
		if it.f > it.lowest {
			return event, errAstray
		}
		return event, core.ErrUnbounded
	}

	g, err := a.CheckedLower(it.grad, it.x, it.y)
	switch after := it.v.Dot(it.grad); {
	case err != nil || !core.Finite(after):
		event.Outcome, event.Failure = core.SolveFailed, cmp.Or(err, core.NotFinite(core.FromLower))
	case a.Batch == 0 && a.overreached(it, after-before):
		event.Outcome = core.Overreached
	default:
		it.g = g
		return event, nil
	}
	a.takeBack(it)
	return event, nil
}

var errAstray = fmt.Errorf("%w: f has risen, as if y could not follow x; give a Preconditioner, or use the default solver", core.ErrDiverged)

// overreached reports whether a long move has changed vᵀ∇y g quite otherwise than J v
// predicts, as one does that takes a logarithm in small units onto its plateau.
func (a *Solver) overreached(it *iterate, change float64) bool {
	long, terms := false, 0.0
	for i, s := range a.moved {
		long = long || math.Abs(s) > math.Abs(a.now.x[i])/2 && math.Abs(s) > a.now.span[i]*1.5
		terms += math.Abs(s * a.cross[i])
	}
	predicted := vec.Dot(a.moved, a.cross)
	// A change of exactly nothing is rounding, on a plateau that x is leaving.
	return long && terms > 0 && change != 0 && math.Abs(change-predicted) > 0.75*terms && terms > core.Roundoff*math.Abs(it.f)
}

// takeBack undoes the move of x, and shortens the steps of the entries that made it.
func (a *Solver) takeBack(it *iterate) {
	was := a.now
	for i, x := range was.x {
		if it.x[i] != x {
			it.step[i] = max(math.Abs(it.x[i]-x)/8, core.Tiny)
		}
		it.x[i], it.slope[i], it.span[i] = x, 0, was.span[i]
	}
	it.atMove = math.NaN()
	it.lagY, it.lagV, it.status, it.reason = 0, 0, 0, 0
}

// stepEntries adapts each entry's step to its slope in a.h, and takes it. It reports
// whether all have come to rest. No step grows after slopes that have misled.
func (a *Solver) stepEntries(it *iterate, misled bool) (settled bool) {
	spent := it.negligible(a.settings.Tolerance) / float64(len(it.x))
	pace := a.pace()
	settled = true
	for i, h := range a.h {
		if h == 0 { // at a bound, or not in the batch
			continue
		}
		step, ratio, size := it.step[i], h/it.slope[i], a.size(it, i)
		it.peak[i] = max(it.peak[i], math.Abs(h))
		switch {
		case it.slope[i] == 0:
			it.gone[i] = 0
		case ratio < 0:
			it.step[i], it.slope[i] = max(step*shrink, core.Epsilon*size, core.Tiny), 0
			settled = settled && step <= a.settings.Tolerance*size
			continue
		case step > sliding*size && it.gone[i] > 4*step && 4*math.Abs(h)*step < spent && ratio <= 1.01:
			it.slope[i] = h // on an asymptote, with nothing left to gain
			continue
		case misled:
		case math.Abs(ratio-1) < 0.05 && it.gone[i] > 2*step:
			// So straight that the step is far too short. Before the entry is past the
			// point of its last flip, doubling would only undo the halving, for ever.
			step *= 2
		case ratio > 1/math.E && ratio < math.E: // beyond that it is an exponential, and fast enough
			step *= grow
		}
		if a.settings.MaxMove > 0 {
			step = min(step, a.settings.MaxMove*a.unit(i))
		}
		if a.Batch > 0 {
			step = min(step, pace*max(a.unit(i), math.Abs(it.x[i])/32))
		}
		settled = settled && step <= a.settings.Tolerance*size
		it.x[i] -= math.Copysign(step, h)
		it.gone[i] += step
		it.step[i], it.slope[i], it.span[i] = step, h, max(it.span[i], step)
	}
	return settled
}

// pace returns the longest step on mini-batches, in units. There x cannot wait for v, so
// it must go slower than v forgets, or a penalty exp(x) outgrows v's decay and both run
// away. An entry that is in few batches may go further in each.
func (a *Solver) pace() float64 {
	moving := 0
	for _, h := range a.h {
		if h != 0 {
			moving++
		}
	}
	forgetting := batchShare / float64(a.settings.Dim) // in an iteration
	return forgetting / 2 * float64(len(a.h)) / float64(max(moving, 1))
}

// grow and shrink are Riedmiller and Braun's factors.
const grow, shrink = 1.2, 0.5

// sliding is a step, relative to its entry, that is not one of closing in on a minimum.
const sliding = 1e-3
