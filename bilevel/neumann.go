package bilevel

import (
	"math/rand/v2"

	"github.com/lancbio/lancbio/vec"
)

// neumann truncates the series A⁻¹b = η Σ (I − ηA)ⁱb, afresh in each iteration.
// stocBiO sums the terms i = 0, …, I. TTSA takes I times one term, drawn from
// i = 0, …, I − 1, whose mean is the sum of those.
type neumann struct {
	oracle  *oracle
	linear  Linear
	rng     *rand.Rand // a view of the oracle's source for TTSA; nil for stocBiO
	v       pair
	product []float64
}

func newNeumann(p *oracle, _, v []float64, o Options) estimator {
	n := &neumann{oracle: p, linear: o.Linear, v: newPair(v), product: vector(len(v))}
	if o.Method == TTSA {
		n.rng = rand.New(&p.source)
	}
	return n
}

func (n *neumann) estimate(correction []float64, at point) ([]float64, error) {
	eta, last, weight := n.linear.Step, n.linear.Iters, n.linear.Step
	v := n.v.other(at.v)
	term, next := v, at.b // b's storage is free once the first term is in v
	sampled := n.rng != nil
	if sampled {
		last, weight, next = n.rng.IntN(n.linear.Iters), eta*float64(n.linear.Iters), v
	}
	if !finite(vec.CombineNorm(v, weight, at.b, 0, at.b)) {
		if !allFinite(at.b) {
			return nil, notFinite(fromUpper)
		}
		return nil, errLinearStep
	}
	n.oracle.linearize(at.x, at.y)
	for range last {
		n.oracle.MulVec(n.product, term)
		if !(vec.CombineNorm(next, 1, term, -eta, n.product) < huge) {
			if !allFinite(n.product) {
				return nil, notFinite(fromMulVec)
			}
			return nil, errLinearStep
		}
		term = next
		if !sampled {
			vec.Axpy(v, 1, term)
		}
	}
	n.oracle.Cross(correction, v)
	return v, nil
}
