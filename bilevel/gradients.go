package bilevel

import "github.com/lancbio/lancbio/bilevel/internal/core"

// Gradients is a [Problem] without second derivatives.
type Gradients interface {
	Dims() (nx, ny int)
	Upper(gradX, gradY, x, y []float64) float64
	Lower(gradY, x, y []float64) float64
	LowerGradXer
}

// FromGradients completes p with second derivatives by central differences:
//
//	A v ≈ (∇y g(x, y + δv) − ∇y g(x, y − δv)) / 2δ
//	J v ≈ (∇x g(x, y + δv) − ∇x g(x, y − δv)) / 2δ
//
// Each product costs two gradients and is good to about ten digits. δv has the
// length 6e-6·max(1, s), where s is the root mean square of y, so rescale a y
// whose entries are far below 1. The result has none of p's optional abilities
// but LowerGradX.
func FromGradients(p Gradients) Problem {
	nx, ny := p.Dims()
	return &differenced{Gradients: p, differences: core.NewDifferences(p, max(nx, 0), max(ny, 0), 0)}
}

type differenced struct {
	Gradients
	differences *core.Differences
}

func (d *differenced) Linearize(x, y []float64) Curvature {
	d.differences.Linearize(x, y)
	return d.differences
}
