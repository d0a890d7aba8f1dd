package bilevel

import (
	"github.com/lancbio/lancbio/bilevel/internal/core"
	"github.com/lancbio/lancbio/internal/engine"
)

// linearized is a Problem that keeps its last Curvature, as the solvers want it.
type linearized struct {
	Problem
	Curvature
}

func (l *linearized) Linearize(x, y []float64) { l.Curvature = l.Problem.Linearize(x, y) }

// unfused is the Preconditioner of a problem that has one only in its engine.
type unfused struct{ engine.Fused }

func (m unfused) Precondition(dst, r []float64) {
	m.Step(r, 0, nil)
	m.Turn(dst, 0, r)
}

// changed tells p, or the problem that it differences, that its data may have changed.
func changed(p Problem) {
	if d, ok := p.(interface{ source() Gradients }); ok {
		engine.Changed(d.source())
	}
	engine.Changed(p)
}

// newOracle returns p, with its optional abilities, as the solvers see it.
func newOracle(p Problem) core.Oracle {
	o := core.Oracle{Problem: &linearized{Problem: p}, Engine: engine.Of(p)}
	o.Regrader, _ = p.(Regrader)
	o.Batcher, _ = p.(Batcher)
	o.GradXer, _ = p.(LowerGradXer)
	o.Preconditioner, _ = p.(Preconditioner)
	if o.Preconditioner == nil && o.Engine.Fused != nil {
		o.Preconditioner = unfused{o.Engine.Fused}
	}
	o.Failer, _ = p.(Failer)
	o.Clock, _ = p.(Clock)
	if d, ok := p.(interface{ source() Gradients }); ok {
		o.Batcher, _ = d.source().(Batcher)
		o.Failer, _ = d.source().(Failer)
		o.Clock, _ = d.source().(Clock)
	}
	return o
}
