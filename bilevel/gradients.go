package bilevel

import (
	"math"

	"github.com/lancbio/lancbio/vec"
)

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
	return &differenced{Gradients: p, differences: newDifferences(p, max(nx, 0), max(ny, 0), 0)}
}

type differenced struct {
	Gradients
	differences *differences
}

func (d *differenced) Linearize(x, y []float64) Curvature {
	d.differences.linearize(x, y)
	return d.differences
}

// firstOrder is the part of a problem that differences need.
type firstOrder interface {
	Lower(gradY, x, y []float64) float64
	LowerGradXer
}

// differences is a Curvature made of gradients.
type differences struct {
	problem          firstOrder
	delta            float64 // 0 to fit δ to y and v
	x, y             []float64
	shifted          []float64 // y ± δv
	behindX, behindY []float64 // the gradients at y − δv
}

func newDifferences(p firstOrder, nx, ny int, delta float64) *differences {
	return &differences{problem: p, delta: delta, shifted: vector(ny), behindX: vector(nx), behindY: vector(ny)}
}

func (d *differences) linearize(x, y []float64) { d.x, d.y = x, y }

func (d *differences) step(v []float64) float64 {
	if d.delta != 0 {
		return d.delta
	}
	// The cube root of the rounding unit balances rounding against truncation.
	return 6e-6 * max(1, vec.Norm(d.y)/math.Sqrt(float64(len(d.y)))) / max(vec.Norm(v), 1e-200)
}

func (d *differences) shift(by float64, v []float64) []float64 {
	vec.Combine(d.shifted, 1, d.y, by, v)
	return d.shifted
}

// MulVec computes dst ≈ A v, and leaves a NaN in it if y ± δv is outside the
// domain of g.
func (d *differences) MulVec(dst, v []float64) {
	delta := d.step(v)
	if !finite(d.problem.Lower(dst, d.x, d.shift(delta, v))) || !finite(d.problem.Lower(d.behindY, d.x, d.shift(-delta, v))) {
		dst[0] = math.NaN()
		return
	}
	scaledDifference(dst, 0.5/delta, d.behindY)
}

// Cross computes dst ≈ J v.
func (d *differences) Cross(dst, v []float64) {
	delta := d.step(v)
	d.problem.LowerGradX(dst, d.x, d.shift(delta, v))
	d.problem.LowerGradX(d.behindX, d.x, d.shift(-delta, v))
	scaledDifference(dst, 0.5/delta, d.behindX)
}

// scaledDifference computes dst = c·(dst − u). Subtracting first is exact for
// close values, and gives zero for equal ones, which c·dst − c·u with a fused
// multiply-add does not.
func scaledDifference(dst []float64, c float64, u []float64) {
	vec.Axpy(dst, -1, u)
	vec.Scale(dst, c, dst)
}
