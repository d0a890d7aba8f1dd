package bilevel

import (
	"math"

	"github.com/lancbio/lancbio/vec"
)

// This file decides when the automatic rule has finished.

// watch counts the iterations in which neither φ nor the gradient sets a record.
func (a *auto) watch() {
	a.idle++
	if phi := a.current.phi; phi < a.bestPhi-1e-12*math.Abs(phi) {
		a.bestPhi, a.idle = phi, 0
	}
	if a.gradient < 0.9*a.bestGradient && !a.flat() {
		a.bestGradient, a.idle = a.gradient, 0
	}
}

// stuck reports whether x can go no further.
func (a *auto) stuck() bool {
	return a.idle >= maxIdle || a.gradient == 0 || a.radius <= 0x1p-52*vec.Norm(a.current.x)
}

// flat reports whether the gradient is within tolerance.
func (a *auto) flat() bool {
	return a.gradient <= a.tolerance*max(a.peakGradient, a.current.terms)
}

// near reports whether x is flat, and also close to the minimum by the least
// curvature seen of late. A distant start makes any later gradient look small.
func (a *auto) near() bool {
	size := max(vec.Norm(a.current.x), roundoff*a.startSize)
	return a.flat() && a.gradient <= math.Sqrt(a.tolerance)/10*size*a.model.flattest
}

// verify solves for y and v as well as possible before any verdict, since a
// gradient that looks small, or leads nowhere, may only be a poor estimate.
func (a *auto) verify() error {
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
	case accurate && (a.near() || stuck && retried && a.flat()):
		a.status = Converged
	case stuck && retried:
		a.status = Stalled
	case stuck:
		a.ceiling = tightest
		a.restart()
	case wasWrong || !accurate:
		a.ceiling = max(a.shrink/100, tightest)
		a.idle++
	}
	a.shrink = min(a.shrink, a.ceiling)
	return nil
}
