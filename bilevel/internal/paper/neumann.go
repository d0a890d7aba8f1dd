package paper

import (
	"math/rand/v2"

	"github.com/lancbio/lancbio/bilevel/internal/core"
	"github.com/lancbio/lancbio/internal/engine"
)

// neumann truncates the series A⁻¹b = η Σ (I − ηA)ⁱb, afresh in each iteration.
// stocBiO sums the terms i = 0, …, I. TTSA takes I times one term, drawn from
// i = 0, …, I − 1, whose mean is the sum of those.
type neumann struct {
	oracle  *core.Oracle
	linear  Linear
	rng     *rand.Rand // a view of the oracle's source for TTSA; nil for stocBiO
	v       pair
	product engine.Vector
}

func newStocBiO(p *core.Oracle, _, v engine.Vector, o Settings) estimator {
	return &neumann{oracle: p, linear: o.Linear, v: pair{v, p.NewY()}, product: p.NewY()}
}

func newTTSA(p *core.Oracle, y, v engine.Vector, o Settings) estimator {
	n := newStocBiO(p, y, v, o).(*neumann)
	n.rng = rand.New(&p.Source)
	return n
}

func (n *neumann) estimate(correction []float64, at point) (engine.Vector, error) {
	eta, last, weight := n.linear.Step, n.linear.Iters, n.linear.Step
	v := n.v.other(at.v)
	term, next := v, at.b // b's storage is free once the first term is in v
	sampled := n.rng != nil
	if sampled {
		last, weight, next = n.rng.IntN(n.linear.Iters), eta*float64(n.linear.Iters), v
	}
	if !core.Finite(v.CombineNorm(weight, at.b, 0, at.b)) {
		if !core.FiniteY(at.b) {
			return nil, core.NotFinite(core.FromUpper)
		}
		return nil, errLinearStep
	}
	n.oracle.Linearize(at.x, at.y)
	for range last {
		n.oracle.MulVec(n.product, term)
		if !(next.CombineNorm(1, term, -eta, n.product) < core.Huge) {
			if !core.FiniteY(n.product) {
				return nil, core.NotFinite(core.FromMulVec)
			}
			return nil, errLinearStep
		}
		term = next
		if !sampled {
			v.Axpy(1, term)
		}
	}
	n.oracle.Cross(correction, v)
	return v, nil
}
