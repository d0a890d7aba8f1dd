package paper

import (
	"math"

	"github.com/lancbio/lancbio/bilevel/internal/core"
	"github.com/lancbio/lancbio/internal/engine"
)

// subBiO minimises ½vᵀA v − bᵀv over span{b, u}, where u = (I − ηA)vₖ₋₁. It
// works in an orthonormal basis q₁, q₂ of that plane: the 2 × 2 system in b and u
// themselves loses all its digits as they approach parallel.
type subBiO struct {
	oracle  *core.Oracle
	eta     float64
	v       pair
	product engine.Vector
	patience
}

func newSubBiO(p *core.Oracle, _, v engine.Vector, o Settings) estimator {
	return &subBiO{oracle: p, eta: o.Linear.Step, v: pair{v, p.NewY()}, product: p.NewY()}
}

func (s *subBiO) estimate(correction []float64, at point) (engine.Vector, error) {
	s.oracle.Linearize(at.x, at.y)
	v, err := s.solve(at)
	if err == nil {
		s.oracle.Cross(correction, v)
	}
	return v, err
}

func (s *subBiO) solve(at point) (engine.Vector, error) {
	v := s.v.other(at.v)
	q1, q2 := at.b, v
	bNorm := at.b.Norm()
	if !core.Finite(bNorm) {
		return nil, core.NotFinite(core.FromUpper)
	}
	if bNorm < core.Tiny {
		v.Clear()
		s.accept()
		return v, nil
	}
	q1.Scale(1/bNorm, at.b)

	s.oracle.MulVec(s.product, at.v)
	uNorm := q2.CombineNorm(1, at.v, -s.eta, s.product)
	if !core.Finite(uNorm) {
		if !core.FiniteY(s.product) {
			return nil, core.NotFinite(core.FromMulVec)
		}
		return nil, errLinearStep
	}
	across := q2.CombineNorm(1, q2, -q1.Dot(q2), q1)

	s.oracle.MulVec(s.product, q1)
	a11 := q1.Dot(s.product)
	if !core.Finite(a11) {
		return nil, core.NotFinite(core.FromMulVec)
	}
	if a11 <= 0 {
		return at.v, s.reject(&s.oracle.Stats, a11)
	}
	c1, c2 := bNorm/a11, 0.0
	// If u is zero or parallel to b, the plane is a line and c₂ stays 0.
	if across > max(core.Roundoff*uNorm, core.Tiny) {
		q2.Scale(1/across, q2)
		a12 := q2.Dot(s.product)
		s.oracle.MulVec(s.product, q2)
		a22 := q2.Dot(s.product)
		if !core.Finite(a22) {
			return nil, core.NotFinite(core.FromMulVec)
		}
		l := a12 / a11
		pivot := a22 - l*a12
		if pivot <= core.Roundoff*math.Abs(a22) {
			return at.v, s.reject(&s.oracle.Stats, pivot)
		}
		// Rounding leaves q₂ᵀb short of zero when u is nearly parallel to b.
		c2 = bNorm * (q2.Dot(q1) - l) / pivot
		c1 -= l * c2
	}
	if !core.Finite(v.CombineNorm(c1, q1, c2, q2)) {
		return nil, core.NotFinite(core.EstimateOfV)
	}
	s.accept()
	return v, nil
}
