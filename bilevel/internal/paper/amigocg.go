package paper

import (
	"github.com/lancbio/lancbio/bilevel/internal/core"
	"github.com/lancbio/lancbio/internal/cg"
	"github.com/lancbio/lancbio/internal/engine"
)

// amigoCG takes I conjugate-gradient steps from the last v. Unlike lanczos.CG it
// promises no tolerance, so it spends no product on verifying the residual.
type amigoCG struct {
	oracle *core.Oracle
	iters  int
	v      pair
	cg     *cg.Recurrence
	patience
}

func newAmIGOCG(p *core.Oracle, _, v engine.Vector, o Settings) estimator {
	return &amigoCG{oracle: p, iters: o.Linear.Iters, v: pair{v, p.NewY()}, cg: cg.New(p.Engine, p.NY)}
}

func (a *amigoCG) estimate(correction []float64, at point) (engine.Vector, error) {
	a.oracle.Linearize(at.x, at.y)
	v, err := a.solve(at)
	if err == nil {
		a.oracle.Cross(correction, v)
	}
	return v, err
}

func (a *amigoCG) solve(at point) (engine.Vector, error) {
	c := a.cg
	a.oracle.MulVec(c.AP, at.v)
	scale, err := core.Residual(c.AP, at.b, c.AP, core.FromMulVec)
	if err != nil {
		return nil, err
	}
	if scale < core.Tiny {
		a.accept()
		return at.v, nil
	}
	// With the residual scaled to unit length, the recurrence's squares stay in range.
	r := at.b
	r.Scale(1/scale, c.AP)
	c.Start(r)
	v, next := at.v, a.v.other(at.v)
	for i := 1; ; i++ {
		pap := c.Multiply(a.oracle)
		if !core.Finite(pap) {
			return nil, core.NotFinite(core.FromMulVec)
		}
		if c.Flat(core.Roundoff) {
			return at.v, a.reject(&a.oracle.Stats, c.Curvature())
		}
		alpha := c.Square() / pap
		if !core.Finite(next.CombineNorm(1, v, alpha*scale, c.P)) { // v ← v + αp
			return nil, core.NotFinite(core.EstimateOfV)
		}
		if i == a.iters {
			break
		}
		if c.Advance(r, alpha); c.Size() <= core.Roundoff {
			break
		}
		v = next
	}
	a.accept()
	return next, nil
}
