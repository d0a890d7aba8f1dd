package bilevel

// hjfDelta is δ, the step of HJFBiO's differences, as in the LancBiO paper.
const hjfDelta = 1e-5

// newHJFBiO returns SOBA with differences of gradients for its products.
func newHJFBiO(p *oracle, _, v []float64, o Options) estimator {
	nx, ny := p.problem.Dims()
	return descendOn(newDifferences(p, nx, ny, hjfDelta), "the difference of gradients from Lower", v, o.Linear)
}
