package paper

import (
	"math"

	"github.com/lancbio/lancbio/bilevel/internal/core"
	"github.com/lancbio/lancbio/internal/engine"
)

// hjfDelta is δ, the step of HJFBiO's differences, as in the LancBiO paper.
const hjfDelta float64 = 1e-5

// newHJFBiO returns SOBA with differences of gradients for its products.
func newHJFBiO(p *core.Oracle, _, v engine.Vector, o Settings) estimator {
	d := &differences{oracle: p, shifted: p.NewY(), behindY: p.NewY(), behindX: core.Vector(p.NX)}
	return descendOn(p, d, "the difference of gradients from Lower", v, o.Linear)
}

// differences is a multiplier by central differences of gradients.
type differences struct {
	oracle              *core.Oracle
	x, behindX          []float64
	y, shifted, behindY engine.Vector
}

func (d *differences) Linearize(x []float64, y engine.Vector) { d.x, d.y = x, y }

func (d *differences) shift(by float64, v engine.Vector) engine.Vector {
	d.shifted.Combine(1, d.y, by, v)
	return d.shifted
}

// MulVec leaves NaN in dst if y ± δv is outside the domain of g.
func (d *differences) MulVec(dst, v engine.Vector) {
	scale := 0.5 / hjfDelta
	if !core.Finite(d.oracle.Lower(dst, d.x, d.shift(hjfDelta, v))) || !core.Finite(d.oracle.Lower(d.behindY, d.x, d.shift(-hjfDelta, v))) {
		scale = math.NaN()
	}
	dst.Axpy(-1, d.behindY)
	dst.Scale(scale, dst)
}

func (d *differences) Cross(dst []float64, v engine.Vector) {
	d.oracle.LowerGradX(dst, d.x, d.shift(hjfDelta, v))
	d.oracle.LowerGradX(d.behindX, d.x, d.shift(-hjfDelta, v))
	core.ScaledDifference(dst, 0.5/hjfDelta, d.behindX)
}
