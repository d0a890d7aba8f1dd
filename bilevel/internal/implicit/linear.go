package implicit

import (
	"errors"
	"fmt"
	"math"

	"github.com/lancbio/lancbio/bilevel/internal/core"
	"github.com/lancbio/lancbio/internal/cg"
	"github.com/lancbio/lancbio/internal/engine"
	"github.com/lancbio/lancbio/internal/envelope"
)

// linear solves systems in the problem's A, which stays fixed during a solve.
// Sizes of residuals are in the norm of M⁻¹, where M is the problem's
// preconditioner, the kept factorisation or the identity.
type linear struct {
	oracle *core.Oracle
	*cg.Recurrence
	// A renewal goes into the factor that was not in use at the last commit, so an
	// iteration that is abandoned can be taken back. Both are nil without a basis.
	factors [2]*factor
	costs   costs
	learnt
	committed learnt

	energy float64 // rᵀA⁻¹r, as far as the last solve has found it
	slack  float64 // how much more rough products may falsify the residual of the solve under way
}

// learnt is what a linear carries from one solve to the next, besides its factors.
type learnt struct {
	ledger
	softest    float64 // the largest 1/curvature that the last solve has met or assumed
	peakG      float64 // the largest |g| of the run
	indefinite bool    // whether any solve has met curvature that is not positive
}

func newLinear(o *core.Oracle, basis bool) linear {
	l := linear{oracle: o, Recurrence: cg.New(o.Engine, o.NY), costs: costsOf(o.NY)}
	if basis {
		scratch, coefficients := o.NewY(), o.NewY()
		l.factors = [2]*factor{newFactor(scratch, coefficients), newFactor(scratch, coefficients)}
	}
	l.choose()
	return l
}

func (l *linear) choose() {
	switch {
	case l.oracle.Fused:
		l.UseFused(l.oracle.Problem)
	case l.oracle.Preconditioned:
		l.Use(l.oracle)
	case l.inUse > 0:
		l.Use(l.factors[l.inUse-1])
	default:
		l.Use(nil)
	}
}

func (l *linear) commit() { l.committed = l.learnt }

func (l *linear) rollback() {
	l.learnt = l.committed
	l.choose()
}

// renewable reports whether a factorisation is possible and due.
func (l *linear) renewable() bool { return l.factors[0] != nil && l.due(l.costs) }

// renew factorises the current A, if that is due.
func (l *linear) renew() error {
	if !l.renewable() {
		return nil
	}
	if !l.settle(l.costs) {
		l.choose()
		return nil
	}
	var last *factor
	if l.inUse > 0 {
		last = l.factors[l.inUse-1]
	}
	next := l.committed.inUse % 2
	f := l.factors[next]
	err := f.build(l.oracle, last)
	if err == nil && !f.balanced() { // but it has learnt the scales
		err = f.build(l.oracle, f)
	}
	if err != nil {
		l.inUse = 0 // the factor that was in use may be overwritten
		l.choose()
		return err
	}
	l.inUse = next + 1
	l.choose()
	return nil
}

// inspect makes the factorisation due if A has drifted too far from it.
func (l *linear) inspect() {
	if l.inUse > 0 && !l.renewable() && l.factors[l.inUse-1].drifted(l.oracle) {
		l.wasted = overdue
	}
}

// measure returns the size of r, and leaves it ready for solve.
func (l *linear) measure(r engine.Vector, source string) (float64, error) {
	if err := l.oracle.Halted(); err != nil && l.oracle.Fused { // which the oracle does not guard
		return 0, err
	}
	l.Start(r)
	return l.Size(), l.check(r, source)
}

// check explains a size that is not finite.
func (l *linear) check(r engine.Vector, source string) error {
	switch {
	case core.Finite(l.Size()):
		return nil
	case !core.FiniteY(r):
		return core.NotFinite(source)
	case !l.oracle.Preconditioned:
	case !l.oracle.Fused && !core.FiniteY(l.AP):
		return core.NotFinite(core.FromPrecondition)
	case l.Square() < 0:
		return fmt.Errorf("%w: Precondition is not positive definite", core.ErrDerivative)
	}
	return fmt.Errorf("%w: %s is too large to square", core.ErrDiverged, source)
}

// An outcome is why a solve has ended.
type outcome int

const (
	solved    outcome = iota
	cutShort          // the factorisation is due, or the limit on products is met
	notConvex         // the direction P has no positive curvature
)

// solve adds A⁻¹r to x, if x is not nil, until r, which has just been measured, has shrunk by the
// given factor and √(rᵀA⁻¹r) seems to be at most decrement. It never shrinks r by
// more than the factor least.
func (l *linear) solve(x, r engine.Vector, shrink, decrement, least float64) (outcome, error) {
	first := l.Size()
	// A solve may end before it has met the soft directions. A factorisation knows
	// them, and otherwise the last solves have seen some.
	l.energy, l.softest = 0, 0.9*l.softest
	if l.inUse > 0 {
		l.softest = 1
	}
	l.slack = roughShare * shrink * first
	// Rounding makes an ill-conditioned system take many times its size.
	for k := range 20*min(r.Len(), 5000) + 100 {
		if size := l.Size(); size <= least*first || size <= shrink*first && l.decrement(size) <= decrement {
			return solved, nil
		}
		if k > 0 && l.renewable() {
			break
		}
		pap := l.multiply()
		if !core.Finite(pap) {
			return cutShort, core.NotFinite(core.FromMulVec)
		}
		alpha := l.Square() / pap
		if pap <= 0 || !core.Finite(alpha) {
			l.indefinite = true
			return notConvex, nil
		}
		l.energy += alpha * l.Square()
		l.softest = max(l.softest, 1/l.Curvature(), l.energy/first/first)
		if x != nil {
			x.Axpy(alpha, l.P)
		}
		before := l.Size()
		l.Advance(r, alpha)
		l.charge(l.costs, k, l.Size()/before)
		if err := l.check(r, core.FromMulVec); err != nil {
			return cutShort, err
		}
	}
	return cutShort, nil
}

// roughShare is the part of the wanted residual that rough products may falsify.
const roughShare = 0.1

// multiply is Multiply, with a rough product while the solve can afford one. A step
// αp moves the true residual away from the recurrence's by α times the product's error
// (Simoncini and Szyld, 2003). One that would overdraw the slack is made again exactly,
// and so is one that fails, or any that finds curvature that is not positive.
func (l *linear) multiply() (pap float64) {
	e, size := l.oracle.Engine, l.Size()
	// A step is seldom shorter than the residual, and float32 has a narrow range.
	if e.Roughness > 0 && e.Roughness*size < l.slack && size > 1e-12 && size < 1e12 {
		e.Rough = true
		pap = l.Multiply(l.oracle)
		e.Rough = false
		if l.slack -= e.Roughness * max(l.Stiffest(), 1) * l.Length() * l.Square() / pap; pap > 0 && l.slack >= 0 {
			return pap
		}
		l.slack = 0
	}
	return l.Multiply(l.oracle)
}

// decrement estimates √(rᵀA⁻¹r) for an r of the given size, as if all of it lay
// along the softest direction of the last solve.
func (l *linear) decrement(size float64) float64 { return size * math.Sqrt(l.softest) }

// maxRenewals limits the factorisations within one solve. The first learns the
// scales of y, with which the second is as good as any.
const maxRenewals = 3

// finish is solve, carried on through renewals. It reports false if it met a
// direction without positive curvature.
func (l *linear) finish(x, r engine.Vector, shrink float64, source string) (convex bool, err error) {
	for range maxRenewals + 1 {
		if err := l.renew(); err != nil {
			return false, err
		}
		before, err := l.measure(r, source)
		if err != nil {
			return false, err
		}
		end, err := l.solve(x, r, shrink, math.Inf(1), shrink)
		if err != nil || end != cutShort || !l.renewable() {
			return end != notConvex, err
		}
		shrink = min(shrink*max(before/l.Size(), 1), loosest)
	}
	return true, nil
}

// probe looks for negative curvature in all directions, and overwrites r.
// Conjugate gradients cannot shrink the part of r along an eigenvector whose
// eigenvalue is negative without meeting one, and a generic r has a part along each.
func (l *linear) probe(r engine.Vector) (convex bool, err error) {
	core.Generic(r.Write(), 0)
	if l.inUse > 0 { // in the units that suit y
		l.factors[l.inUse-1].unscale(r.Edit())
	}
	// That part is about 1/√n of the whole.
	return l.finish(nil, r, 1e-2/math.Sqrt(float64(r.Len())), core.FromMulVec)
}

// transfer moves the ledger and the factor in use. A solver without a basis
// reads one and drops it.
func (l *linear) transfer(c *envelope.Codec) {
	kept := l.inUse > 0
	c.Bool(&kept)
	c.Bool(&l.indefinite)
	c.Float(&l.wasted, &l.spent, &l.gained, &l.plainRate, &l.softest, &l.peakG)
	envelope.Count(c, &l.doublings, maxDoublings)
	c.Require(!kept || l.P.Len() <= MaxBasis, errors.New("its factorisation is too large"))
	switch {
	case !kept || !c.OK():
	case !c.Reading():
		l.factors[l.inUse-1].transfer(c)
	case l.factors[0] == nil:
		newFactor(l.P, l.AP).transfer(c)
	default:
		l.factors[0].transfer(c)
		l.inUse = 1
	}
	l.choose()
	l.commit()
}
