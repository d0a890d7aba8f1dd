package quasinewton

import "github.com/lancbio/lancbio/bilevel/internal/core"

// loops holds the arguments of the loops over x that the problem's workers share, so that
// none is allocated.
type loops struct {
	clipping   clipping
	projecting projecting
	resizing   resizing
	rescaling  rescaling
}

// project is [core.Bounds.Project].
func (a *Solver) project(dst, x, grad []float64) {
	if a.state.Bounds.Set() {
		a.loops.projecting = projecting{a.state.Bounds, dst, x, grad}
		a.state.Engine.Share(len(dst), &a.loops.projecting)
	}
}

type projecting struct {
	bounds       core.Bounds
	dst, x, grad []float64
}

func (p *projecting) Over(lo, hi int) {
	b := p.bounds
	if b.Min != nil {
		b.Min = b.Min[lo:hi]
	}
	if b.Max != nil {
		b.Max = b.Max[lo:hi]
	}
	b.Project(p.dst[lo:hi], p.x[lo:hi], p.grad[lo:hi])
}
