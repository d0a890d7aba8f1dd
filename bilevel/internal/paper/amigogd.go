package paper

import (
	"github.com/lancbio/lancbio/bilevel/internal/core"
	"github.com/lancbio/lancbio/internal/engine"
)

// amigoGD takes I steps v ← v + η(b − A v) from the last v. With I = 1 it is
// SOBA, and with differences for products it is HJFBiO.
type amigoGD struct {
	products multiplier
	source   string // what errors call a product
	linear   Linear
	v        pair
	r        engine.Vector
}

// A multiplier multiplies by A and by J at the point given to linearize.
type multiplier interface {
	Linearize(x []float64, y engine.Vector)
	MulVec(dst, v engine.Vector)
	Cross(dst []float64, v engine.Vector)
}

func newAmIGOGD(p *core.Oracle, _, v engine.Vector, o Settings) estimator {
	return descendOn(p, p, core.FromMulVec, v, o.Linear)
}

func descendOn(p *core.Oracle, products multiplier, source string, v engine.Vector, linear Linear) *amigoGD {
	return &amigoGD{products: products, source: source, linear: linear, v: pair{v, p.NewY()}, r: p.NewY()}
}

func (a *amigoGD) estimate(correction []float64, at point) (engine.Vector, error) {
	a.products.Linearize(at.x, at.y)
	v, next := at.v, a.v.other(at.v)
	for range a.linear.Iters {
		a.products.MulVec(a.r, v)
		if _, err := core.Residual(a.r, at.b, a.r, a.source); err != nil {
			return nil, err
		}
		if !(next.CombineNorm(1, v, a.linear.Step, a.r) < core.Huge) {
			return nil, errLinearStep
		}
		v = next
	}
	a.products.Cross(correction, v)
	return v, nil
}
