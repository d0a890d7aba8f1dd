package paper

import "github.com/lancbio/lancbio/bilevel/internal/core"

// hjfDelta is δ, the step of HJFBiO's differences, as in the LancBiO paper.
const hjfDelta = 1e-5

// newHJFBiO returns SOBA with differences of gradients for its products.
func newHJFBiO(p *core.Oracle, _, v []float64, o Settings) estimator {
	nx, ny := p.Problem.Dims()
	return descendOn(core.NewDifferences(p, nx, ny, hjfDelta), "the difference of gradients from Lower", v, o.Linear)
}
