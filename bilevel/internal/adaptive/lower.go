package adaptive

import (
	"fmt"
	"math"

	"github.com/lancbio/lancbio/bilevel/internal/core"
)

// This file holds the steps on y: Nesterov's accelerated gradient method, in the
// norm of the problem's preconditioner.

// descent is the state of those steps, besides the momentum itself.
type descent struct {
	// caution multiplies the largest Ritz value, which may be short of A's, or stale.
	caution float64
	run     int     // steps since the momentum was last dropped
	creep   float64 // a plain step on y, relative to y
}

// leastCaution allows for a Ritz value that is a little short.
const leastCaution = 1.05

func newDescent() descent { return descent{caution: leastCaution} }

// brake answers a step that has failed. The first suspect is the momentum.
func (d *descent) brake() {
	if d.run == 0 {
		d.caution = min(4*d.caution, core.Huge)
	}
	d.run = 0
}

// precondition sets a.z = M⁻¹∇y g, and returns the gradient's size in that norm.
func (a *Solver) precondition(it *iterate) (float64, error) {
	if !a.Preconditioned {
		a.z.Copy(it.grad)
		if size := it.grad.Norm(); core.Finite(size) {
			return size, nil
		}
		return 0, core.NotFinite(core.FromLower)
	}
	a.Precondition(a.z, it.grad)
	switch size := math.Sqrt(a.z.Dot(it.grad)); {
	case core.Finite(size):
		return size, nil
	case !core.FiniteY(it.grad):
		return 0, core.NotFinite(core.FromLower)
	}
	return 0, core.NotFinite(core.FromPrecondition)
}

// improveY tries InnerIters steps, and keeps those that lower g.
func (a *Solver) improveY(it *iterate) error {
	size, err := a.precondition(it)
	if err != nil {
		return err
	}
	for t := 0; t < a.settings.InnerIters && size > 0; t++ {
		length, beta := a.rates(it)
		// The gradient is taken where the momentum leads.
		start := -a.trialY.Accelerate(it.y, beta, it.momentum, length, a.z, it.grad)
		g := a.Lower(a.trialGrad, it.x, a.trialY)
		end := -a.trialGrad.Dot(a.z)
		before := size
		if !lowers(it.g, g, start, end) {
			it.brake()
			it.momentum.Clear()
		} else {
			it.y, a.trialY, it.grad, a.trialGrad, it.g = a.trialY, it.y, a.trialGrad, it.grad, g
			it.run++
			if end > start/2 { // well short of the minimum along it
				it.caution = max(it.caution/2, leastCaution)
			}
		}
		if size, err = a.precondition(it); err != nil {
			return err
		}
		it.lagY *= size / before
	}
	if size == 0 {
		it.lagY = 0
	}
	norm := it.y.Norm()
	if it.creep = a.z.Norm() / max(it.hi, it.lastHi) / max(norm, core.Tiny); size == 0 {
		it.creep = 0
	}
	if it.creep <= rounded/10 {
		it.lagY = 0
	}
	if !(norm < core.Runaway) {
		return errUnboundedBelow
	}
	return nil
}

// lowers judges a step by the values of g before and after it, and by its slopes
// downhill at the two ends. Those decide where the values differ only by noise: that
// of a sum of many terms or, if the slopes are those of a convex g, of a float32.
func lowers(before, after, start, end float64) bool {
	const usual, most = 1e-12, 1e-6
	switch rise, size := after-before, math.Abs(before); {
	case !core.Finite(after) || !core.Finite(end):
		return false
	case rise <= -usual*size:
		return true
	case rise <= usual*size:
		return start+end >= 0
	default:
		return rise <= most*size && start+end >= 0 && end <= start
	}
}

// rounded is the creep of a y that is solved to its last digits.
const rounded = 1e-14

var errUnboundedBelow = fmt.Errorf("%w: g seems to have no minimum", core.ErrNotConvex)

// rates returns the length of a step and its momentum.
func (a *Solver) rates(it *iterate) (length, beta float64) {
	hi, lo := max(it.hi, it.lastHi), it.lo
	if it.lastHi > 0 {
		lo = min(lo, it.lastLo)
	}
	if !(hi > 0) { // no curvature at all: only trial and error can find a length
		hi = a.z.Norm()
	}
	length = 1 / (it.caution * hi)
	if a.Batch > 0 {
		// Noise piles up under momentum, and averages out only as the steps shorten.
		const settling = 100 // iterations, in which y comes near from its start
		return length / math.Sqrt(1+float64(it.age)/settling), 0
	}
	if it.run == 0 {
		return length, 0
	}
	// A short epoch does not see the least eigenvalue, but a long descent proves it small.
	root, run := math.Sqrt(lo*length), float64(it.run)
	return length, max((1-root)/(1+root), run/(run+3))
}
