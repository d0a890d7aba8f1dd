package bilevel

import (
	"github.com/lancbio/lancbio/bilevel/internal/core"
	"github.com/lancbio/lancbio/internal/engine"
)

// onHost runs a Problem, which takes slices, on an engine's vectors.
type onHost struct {
	problem        Problem
	curvature      Curvature // the last
	regrader       Regrader
	gradXer        LowerGradXer
	preconditioner Preconditioner
	fused          engine.Fused
}

// optional returns the entries of a gradient, which may be nil.
func optional(grad engine.Vector) []float64 {
	if grad == nil {
		return nil
	}
	return grad.Write()
}

func (h *onHost) Upper(gradX []float64, gradY engine.Vector, x []float64, y engine.Vector) float64 {
	return h.problem.Upper(gradX, optional(gradY), x, y.Read())
}

func (h *onHost) Lower(gradY engine.Vector, x []float64, y engine.Vector) float64 {
	return h.problem.Lower(optional(gradY), x, y.Read())
}

func (h *onHost) LowerGradX(gradX, x []float64, y engine.Vector) {
	h.gradXer.LowerGradX(gradX, x, y.Read())
}

func (h *onHost) Linearize(x []float64, y engine.Vector) {
	h.curvature = h.problem.Linearize(x, y.Read())
}

func (h *onHost) MulVec(dst, v engine.Vector)              { h.curvature.MulVec(dst.Write(), v.Read()) }
func (h *onHost) Cross(dst []float64, v engine.Vector)     { h.curvature.Cross(dst, v.Read()) }
func (h *onHost) Regrade(gradY engine.Vector, x []float64) { h.regrader.Regrade(gradY.Write(), x) }

func (h *onHost) Precondition(dst, r engine.Vector) {
	if h.preconditioner != nil {
		h.preconditioner.Precondition(dst.Write(), r.Read())
		return
	}
	h.fused.Step(r.Read(), 0, nil)
	h.fused.Turn(dst.Write(), 0, r.Read())
}

func (h *onHost) Step(r engine.Vector, a float64, x engine.Vector) float64 {
	if x == nil {
		return h.fused.Step(r.Read(), 0, nil)
	}
	return h.fused.Step(r.Edit(), a, x.Read())
}

func (h *onHost) Turn(p engine.Vector, beta float64, r engine.Vector) {
	h.fused.Turn(p.Edit(), beta, r.Read())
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
	e := engine.Of(p)
	h := &onHost{problem: p, fused: e.Fused}
	if h.regrader, _ = p.(Regrader); h.regrader == nil {
		h.regrader = e.Regrader
	}
	h.gradXer, _ = p.(LowerGradXer)
	h.preconditioner, _ = p.(Preconditioner)
	o := core.Oracle{Problem: h, Engine: e}
	if e.Device != nil {
		o.Problem = e.Device
	}
	o.NX, o.NY = p.Dims()
	o.Regrades, o.Fused = h.regrader != nil, e.Fused != nil
	o.Preconditioned = h.preconditioner != nil || o.Fused
	o.Batcher, _ = p.(Batcher)
	o.Failer, _ = p.(Failer)
	o.Clock, _ = p.(Clock)
	if d, ok := p.(interface{ source() Gradients }); ok {
		o.Batcher, _ = d.source().(Batcher)
		o.Failer, _ = d.source().(Failer)
		o.Clock, _ = d.source().(Clock)
	}
	return o
}
