// Package cg holds the recurrence of conjugate gradients (Hestenes and Stiefel),
// with an optional preconditioner M. Its users differ in when they stop and in
// what they make of curvature that is not positive, so the loop is theirs:
//
//	c.Start(r)
//	for c.Size() > goal {
//		alpha := c.Square() / c.Multiply(a) // α = rᵀM⁻¹r / pᵀAp
//		x.Axpy(alpha, c.P)                  // x ← x + αp
//		c.Advance(r, alpha)                 // r ← r − αAp
//	}
package cg

import (
	"math"

	"github.com/lancbio/lancbio/internal/engine"
)

// Recurrence is the state of one solve, apart from x and the residual r. It
// squares r, so a caller whose r may be extreme should scale it first.
type Recurrence struct {
	// P is the search direction and AP its product, from Multiply until Advance.
	// Both are free for other uses between solves.
	P, AP engine.Vector

	m     engine.Halves
	plain plain

	r        engine.Vector // if the next direction is still to be made from it
	beta     float64
	size     float64
	rz, pp   float64 // rᵀM⁻¹r and pᵀMp
	pap      float64
	stiffest float64 // the largest curvature seen, a lower bound on ‖M⁻¹A‖
}

// New returns a recurrence for n unknowns, which stores two vectors. M is the identity.
func New(e *engine.Engine, n int) *Recurrence {
	c := &Recurrence{P: e.Vector(n), AP: e.Vector(n)}
	c.Use(nil)
	return c
}

// Use sets M, which is nil for the identity. Start and Advance then leave M⁻¹r in AP.
func (c *Recurrence) Use(m engine.Preconditioner) { c.m, c.plain = &c.plain, plain{m, c.AP} }

// UseFused sets an M that does the recurrence's sweeps in the course of its own.
func (c *Recurrence) UseFused(m engine.Halves) { c.m = m }

// Start begins a solve from the residual r, which must stay as it is until Multiply.
func (c *Recurrence) Start(r engine.Vector) {
	c.r, c.rz = r, c.m.Step(r, 0, nil)
	c.beta, c.size, c.pp, c.stiffest = 0, math.Sqrt(c.rz), 0, 0
}

// Square returns rᵀM⁻¹r, which is negative only if M is not positive definite.
func (c *Recurrence) Square() float64 { return c.rz }

// Size returns the root of Square.
func (c *Recurrence) Size() float64 { return c.size }

// Multiply makes the next direction, takes its one product and returns pᵀAp.
func (c *Recurrence) Multiply(a engine.Operator) float64 {
	if c.r != nil {
		c.m.Turn(c.P, c.beta, c.r)
		c.r, c.pp = nil, c.rz+c.beta*c.beta*c.pp // r is orthogonal to the old p
	}
	a.MulVec(c.AP, c.P)
	c.pap = c.P.Dot(c.AP)
	c.stiffest = max(c.stiffest, c.Curvature())
	return c.pap
}

// Curvature returns pᵀAp / pᵀMp for the last direction.
func (c *Recurrence) Curvature() float64 { return c.pap / c.pp }

// Length returns √(pᵀMp) for the last direction.
func (c *Recurrence) Length() float64 { return math.Sqrt(c.pp) }

// Stiffest returns the largest Curvature yet.
func (c *Recurrence) Stiffest() float64 { return c.stiffest }

// Flat reports whether Curvature is at most the given share of the largest yet.
func (c *Recurrence) Flat(share float64) bool { return c.Curvature() <= share*c.stiffest }

// Advance computes r ← r − αAp. r must then stay as it is until Multiply.
func (c *Recurrence) Advance(r engine.Vector, alpha float64) {
	before := c.rz
	c.r, c.rz = r, c.m.Step(r, -alpha, c.AP)
	c.beta, c.size = c.rz/before, math.Sqrt(c.rz)
}

// plain is the [engine.Halves] of any preconditioner, or of none.
type plain struct {
	m engine.Preconditioner
	z engine.Vector // M⁻¹r, between the halves
}

func (h *plain) Step(r engine.Vector, a float64, x engine.Vector) float64 {
	switch {
	case h.m == nil && x == nil:
		return r.Dot(r)
	case h.m == nil:
		norm := r.CombineNorm(1, r, a, x)
		return norm * norm
	case x != nil:
		r.Axpy(a, x)
	}
	h.m.Precondition(h.z, r)
	return r.Dot(h.z)
}

func (h *plain) Turn(p engine.Vector, beta float64, r engine.Vector) {
	if h.m != nil {
		r = h.z
	}
	if beta == 0 {
		p.Copy(r)
	} else {
		p.Combine(1, r, beta, p)
	}
}
