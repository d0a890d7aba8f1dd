package core

import (
	"math"

	"github.com/lancbio/lancbio/vec"
)

// FirstOrder is the part of a problem that differences need.
type FirstOrder interface {
	Lower(gradY, x, y []float64) float64
	LowerGradX(gradX, x, y []float64)
}

// Differences multiplies by the second derivatives of g through its gradients.
type Differences struct {
	problem          FirstOrder
	delta            float64 // 0 to fit δ to y and v
	x, y             []float64
	shifted          []float64 // y ± δv
	behindX, behindY []float64 // the gradients at y − δv
}

// NewDifferences returns differences with the step delta, or if that is 0 with one that fits y and v.
func NewDifferences(p FirstOrder, nx, ny int, delta float64) *Differences {
	return &Differences{problem: p, delta: delta, shifted: Vector(ny), behindX: Vector(nx), behindY: Vector(ny)}
}

// Linearize fixes the point.
func (d *Differences) Linearize(x, y []float64) { d.x, d.y = x, y }

func (d *Differences) step(v []float64) float64 {
	if d.delta != 0 {
		return d.delta
	}
	// The cube root of the rounding unit balances rounding against truncation.
	return 6e-6 * max(1, vec.Norm(d.y)/math.Sqrt(float64(len(d.y)))) / max(vec.Norm(v), 1e-200)
}

func (d *Differences) shift(by float64, v []float64) []float64 {
	vec.Combine(d.shifted, 1, d.y, by, v)
	return d.shifted
}

// MulVec computes dst ≈ A v, and leaves a NaN in it if y ± δv is outside the
// domain of g.
func (d *Differences) MulVec(dst, v []float64) {
	delta := d.step(v)
	if !Finite(d.problem.Lower(dst, d.x, d.shift(delta, v))) || !Finite(d.problem.Lower(d.behindY, d.x, d.shift(-delta, v))) {
		dst[0] = math.NaN()
		return
	}
	ScaledDifference(dst, 0.5/delta, d.behindY)
}

// Cross computes dst ≈ J v.
func (d *Differences) Cross(dst, v []float64) {
	delta := d.step(v)
	d.problem.LowerGradX(dst, d.x, d.shift(delta, v))
	d.problem.LowerGradX(d.behindX, d.x, d.shift(-delta, v))
	ScaledDifference(dst, 0.5/delta, d.behindX)
}
