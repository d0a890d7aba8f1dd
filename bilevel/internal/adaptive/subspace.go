package adaptive

import (
	"math"

	"github.com/lancbio/lancbio/bilevel/internal/core"
	"github.com/lancbio/lancbio/internal/krylov"
)

// This file holds LancBiO's estimate of v. An epoch fixes v̄ and w = A v̄. Each of its
// iterations extends Q and T by one Lanczos step with the current A, and sets
// v = v̄ + Q T⁻¹ Qᵀ(b − w), or the least-squares solution if T is not positive definite.

// An epoch describes the Lanczos process under way.
type epoch struct {
	open     bool // whether the next iteration continues it
	dim      int
	start    float64 // the norm of b − w when it began
	residual float64 // of the least-squares solution, as a share of that
	// T's extreme Ritz values in absolute value, and those of the last epoch, which
	// stand in while this one is too short to have found its own.
	lo, hi, lastLo, lastHi float64
	indefinite             bool // whether T is, and was in the last epoch
	wasIndefinite          bool
	solved                 bool    // whether v̄ was accurate enough for a verdict
	peakB                  float64 // the largest ‖b‖, against which one that vanishes is measured
}

const (
	// batchShare is the part of its correction that an epoch on mini-batches makes, so
	// that v averages over some ten epochs.
	batchShare = 0.1
	// enough is the residual that ends an epoch early.
	enough = 1e-3
)

// improveV takes one Lanczos step, and one product more if it starts an epoch.
func (a *Solver) improveV(it *iterate) error {
	if !it.open {
		if err := a.startEpoch(it); err != nil {
			return err
		}
	}
	a.process.Step(&a.Oracle)
	if !a.process.Finite() {
		return core.NotFinite(core.FromMulVec)
	}
	// Noise in A is amplified by T⁻¹ far more than by the least-squares solve.
	if a.Batch > 0 {
		a.process.LeastSquares(it.v, a.base, batchShare*it.start)
	} else if a.z.Combine(1, it.b, -1, a.firstB); !a.process.Track(it.v, a.base, it.start, a.z) {
		a.process.LeastSquares(it.v, a.base, it.start)
	}
	if !core.FiniteY(it.v) {
		return core.NotFinite(core.EstimateOfV)
	}
	lo, hi := a.process.Ritz()
	it.indefinite, it.lo, it.hi = lo <= 0, max(lo, 0), max(hi, -lo)
	residual := a.process.Residual()
	it.lagV *= residual / it.residual
	it.dim, it.residual = a.process.Dim(), residual
	// An epoch that has solved its system has nothing more to learn of a b that drifts.
	it.open = !a.process.Exhausted() && residual > enough
	if a.process.Exhausted() && it.dim < a.settings.Dim || it.start == 0 {
		it.lagV = 0
	}
	return nil
}

// startEpoch fixes v̄, and starts the process from b − A v̄.
func (a *Solver) startEpoch(it *iterate) error {
	r := a.z
	a.base.Copy(a.now.v)
	a.firstB.Copy(it.b)
	a.MulVec(r, a.base)
	// An old v that is far worse than none is dropped: ½vᵀA v − bᵀv is 0 at 0.
	if a.base.Dot(r) > 4*math.Abs(a.base.Dot(it.b)) && a.Batch == 0 {
		a.base.Clear()
		r.Clear()
	}
	norm, err := core.Residual(r, it.b, r, core.FromMulVec)
	if err != nil {
		return err
	}
	it.lastLo, it.lastHi, it.wasIndefinite, it.residual = it.lo, it.hi, it.indefinite, 1
	size := it.b.Norm()
	it.peakB = max(it.peakB, size)
	it.solved = norm <= a.settings.Tolerance*(10*size+it.peakB)
	if it.start = 0; norm < core.Tiny { // v̄ is exact, but y still needs the Ritz values
		core.Generic(r.Write(), uint64(it.age))
		a.process.Start(r)
	} else {
		it.start = a.process.Start(r)
	}
	if a.process.Exhausted() {
		return core.NotFinite(core.FromPrecondition)
	}
	return nil
}

// rewind takes back the Lanczos step of an iteration that has been abandoned. If
// that began an epoch, the next begins it again.
func (a *Solver) rewind() {
	if was := a.now; was.open && a.process.Dim() > was.dim {
		a.process.Seek(krylov.Position{Dim: was.dim, Unit: true})
	}
}
