package paper

import (
	"github.com/lancbio/lancbio/bilevel/internal/core"
	"github.com/lancbio/lancbio/internal/engine"
	"github.com/lancbio/lancbio/vec"
)

// amigoGD takes I steps v ← v + η(b − A v) from the last v. With I = 1 it is
// SOBA, and with differences for products it is HJFBiO.
type amigoGD struct {
	engine   *engine.Engine
	products multiplier
	source   string // what errors call a product
	linear   Linear
	v        pair
	r        []float64
}

// A multiplier multiplies by A and by J at the point given to linearize.
type multiplier interface {
	Linearize(x, y []float64)
	MulVec(dst, v []float64)
	Cross(dst, v []float64)
}

func newAmIGOGD(p *core.Oracle, _, v []float64, o Settings) estimator {
	return descendOn(p, core.FromMulVec, v, o.Linear)
}

func descendOn(products multiplier, source string, v []float64, linear Linear) *amigoGD {
	return &amigoGD{engine: engine.New(nil, len(v)), products: products, source: source, linear: linear, v: newPair(v), r: core.Vector(len(v))}
}

func (a *amigoGD) estimate(correction []float64, at point) ([]float64, error) {
	a.products.Linearize(at.x, at.y)
	v, next := at.v, a.v.other(at.v)
	for range a.linear.Iters {
		a.products.MulVec(a.r, v)
		if _, err := core.Residual(a.engine, a.r, at.b, a.r, a.source); err != nil {
			return nil, err
		}
		if !(vec.CombineNorm(next, 1, v, a.linear.Step, a.r) < core.Huge) {
			return nil, errLinearStep
		}
		v = next
	}
	a.products.Cross(correction, v)
	return v, nil
}
