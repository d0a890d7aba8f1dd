package bilevel

import (
	"github.com/lancbio/lancbio/bilevel/internal/core"
	"github.com/lancbio/lancbio/internal/assist"
)

// linearized is a Problem that keeps its last Curvature, as the solvers want it.
type linearized struct {
	Problem
	Curvature
}

func (l *linearized) Linearize(x, y []float64) { l.Curvature = l.Problem.Linearize(x, y) }

// newOracle returns p, with its optional abilities, as the solvers see it.
func newOracle(p Problem) core.Oracle {
	o := core.Oracle{Problem: &linearized{Problem: p}, Terms: assist.Of(p)}
	o.Regrader, _ = p.(Regrader)
	o.Batcher, _ = p.(Batcher)
	o.GradXer, _ = p.(LowerGradXer)
	o.Preconditioner, _ = p.(Preconditioner)
	o.Failer, _ = p.(Failer)
	o.Clock, _ = p.(Clock)
	if d, ok := p.(interface{ source() Gradients }); ok {
		o.Batcher, _ = d.source().(Batcher)
		o.Failer, _ = d.source().(Failer)
		o.Clock, _ = d.source().(Clock)
	}
	return o
}
