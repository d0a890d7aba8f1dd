package bilevel

import (
	"math"

	"github.com/lancbio/lancbio/vec"
)

// hjfDelta is δ, the step of HJFBiO's differences, as in the LancBiO paper.
const hjfDelta = 1e-5

// differences is a multiplier that needs only gradients:
//
//	A v ≈ (∇y g(x, y + δv) − ∇y g(x, y − δv)) / 2δ
//	J v ≈ (∇x g(x, y + δv) − ∇x g(x, y − δv)) / 2δ
type differences struct {
	oracle           *oracle
	x, y             []float64
	shifted          []float64 // y ± δv
	behindX, behindY []float64 // the gradients at y − δv
}

func newHJFBiO(p *oracle, _, v []float64, o Options) estimator {
	nx, ny := p.problem.Dims()
	d := &differences{oracle: p, shifted: vector(ny), behindX: vector(nx), behindY: vector(ny)}
	return descendOn(d, "the difference of gradients from Lower", v, o.Linear)
}

func (d *differences) linearize(x, y []float64) { d.x, d.y = x, y }

func (d *differences) shift(by float64, v []float64) []float64 {
	vec.Combine(d.shifted, 1, d.y, by, v)
	return d.shifted
}

// MulVec computes dst ≈ A v, and leaves a NaN in it if y ± δv is outside the
// domain of g.
func (d *differences) MulVec(dst, v []float64) {
	if d.oracle.lower(dst, d.x, d.shift(hjfDelta, v)) != nil ||
		d.oracle.lower(d.behindY, d.x, d.shift(-hjfDelta, v)) != nil {
		dst[0] = math.NaN()
		return
	}
	scaledDifference(dst, 0.5/hjfDelta, d.behindY)
}

func (d *differences) cross(dst, v []float64) {
	d.oracle.lowerGradX(dst, d.x, d.shift(hjfDelta, v))
	d.oracle.lowerGradX(d.behindX, d.x, d.shift(-hjfDelta, v))
	scaledDifference(dst, 0.5/hjfDelta, d.behindX)
}

// scaledDifference computes dst = c·(dst − u). Subtracting first is exact for
// close values, and gives zero for equal ones, which c·dst − c·u with a fused
// multiply-add does not.
func scaledDifference(dst []float64, c float64, u []float64) {
	vec.Axpy(dst, -1, u)
	vec.Scale(dst, c, dst)
}
