package quasinewton

import (
	"math"

	"github.com/lancbio/lancbio/bilevel/internal/core"
	"github.com/lancbio/lancbio/vec"
)

// This file decides when the solver has finished.
//
// A gradient that is small beside the first one proves little. What is left of it
// may point along a valley that no move has explored, and that leads far. So the
// first sign of convergence only starts a confirmation, in which the gradient must
// shrink by the factor proof again while x stays still.
const proof = 1e-3

// watch counts the iterations in which neither φ nor the gradient sets a record.
func (a *Solver) watch() {
	a.idle++
	if phi := a.current.phi; phi < a.bestPhi-1e-12*math.Abs(phi) {
		a.bestPhi, a.idle = phi, 0
	}
	if a.gradient < 0.9*a.bestGradient && (!a.flat() || a.still()) {
		a.bestGradient, a.idle = a.gradient, 0
	}
}

// stuck reports whether x can go no further.
func (a *Solver) stuck() bool {
	return a.idle >= maxIdle || a.idle >= maxIdle/3 && a.still() || a.gradient == 0 || a.radius <= 0x1p-52*vec.Norm(a.current.x)
}

// flat reports whether the gradient is within tolerance.
func (a *Solver) flat() bool {
	return a.gradient <= a.tolerance*max(a.peakGradient, a.current.terms)
}

// reach is the distance in x that counts as none.
func (a *Solver) reach() float64 {
	return math.Sqrt(a.tolerance) / 10 * max(vec.Norm(a.current.x), core.Roundoff*a.startSize)
}

// near reports whether x is flat, and also within reach of the minimum by the
// least curvature seen of late.
func (a *Solver) near() bool { return a.flat() && a.gradient <= a.reach()*a.model.flattest }

// still reports whether x is under confirmation, and has not moved since that began.
func (a *Solver) still() bool { return a.travel <= a.reach() }

// due reports whether it is time for verify.
func (a *Solver) due() bool {
	return a.stuck() || a.near() && (!a.still() || a.gradient <= proof*a.suspect)
}

// verify solves for y and v as well as possible before any verdict, since a
// gradient that looks small, or leads nowhere, may only be a poor estimate.
func (a *Solver) verify() error {
	if err := a.settle(tightest); err != nil {
		return err
	}
	accurate, err := a.tracker.accurate(a.trial, a.tolerance)
	if err != nil {
		return err
	}
	stuck, retried := a.stuck(), a.ceiling == tightest
	wasWrong := a.adopt()
	switch {
	case accurate && a.near() && a.still() && (stuck || a.gradient <= 2*proof*a.suspect),
		accurate && a.flat() && stuck && retried:
		a.status = core.Converged
	case stuck && retried:
		a.status = core.Stalled
	case stuck:
		a.ceiling = tightest
		a.restart()
	case accurate && a.near() && !a.still():
		a.ceiling, a.suspect, a.travel = min(a.ceiling, careful), a.gradient, 0
		a.idle, a.bestGradient = 0, a.gradient
	case wasWrong || !accurate:
		a.ceiling = min(a.ceiling, max(a.shrink/100, tightest))
		a.idle++
	}
	a.shrink = min(a.shrink, a.ceiling)
	return nil
}
