// Package cg holds the recurrence of conjugate gradients (Hestenes and Stiefel),
// with an optional preconditioner M. Its users differ in when they stop and in
// what they make of curvature that is not positive, so the loop is theirs:
//
//	c.Start(r)
//	for c.Size() > goal {
//		alpha := c.Square() / c.Multiply(a) // α = rᵀM⁻¹r / pᵀAp
//		vec.Axpy(x, alpha, c.P)             // x ← x + αp
//		c.Advance(r, alpha)                 // r ← r − αAp
//	}
package cg

import (
	"math"

	"github.com/lancbio/lancbio/internal/engine"
	"github.com/lancbio/lancbio/internal/kernel"
)

// Operator is a symmetric matrix A.
type Operator interface{ MulVec(dst, v []float64) }

// Preconditioner applies M⁻¹, for a symmetric positive definite M.
type Preconditioner interface{ Precondition(dst, r []float64) }

// Recurrence is the state of one solve, apart from x and the residual r. It
// squares r, so a caller whose r may be extreme should scale it first.
type Recurrence struct {
	M     Preconditioner // nil for the identity
	Fused engine.Fused   // if not nil, it stands in for M, and P is not made until Multiply
	Team  *engine.Engine // shares the sweeps
	// P is the search direction, and AP its product from Multiply until Advance.
	// Both are free for other uses between solves.
	P, AP []float64

	z        []float64 // M⁻¹r, or r for Fused, if the next direction is still to be made from it
	beta     float64
	size     float64
	rz, pp   float64 // rᵀM⁻¹r and pᵀMp
	pap      float64
	stiffest float64 // the largest curvature seen, a lower bound on ‖M⁻¹A‖
}

// New returns a recurrence for n unknowns, which stores two vectors.
func New(n int) Recurrence {
	return Recurrence{Team: engine.New(nil, n), P: kernel.Aligned[float64](n), AP: kernel.Aligned[float64](n)}
}

// Start begins a solve from the residual r, with p = M⁻¹r.
func (c *Recurrence) Start(r []float64) {
	if c.Fused != nil {
		c.rz = c.Fused.Step(r, 0, nil)
		c.z, c.beta, c.size, c.pp, c.stiffest = r, 0, math.Sqrt(c.rz), 0, 0
		return
	}
	if c.M == nil {
		c.Team.Copy(c.P, r)
	} else {
		c.M.Precondition(c.P, r)
	}
	c.rz = c.Team.Dot(r, c.P)
	c.z, c.size, c.pp, c.stiffest = nil, math.Sqrt(c.rz), c.rz, 0
}

// Square returns rᵀM⁻¹r, which is negative only if M is not positive definite.
func (c *Recurrence) Square() float64 { return c.rz }

// Size returns the root of Square.
func (c *Recurrence) Size() float64 { return c.size }

// Multiply makes the next direction, takes its one product and returns pᵀAp.
func (c *Recurrence) Multiply(a Operator) float64 {
	if c.z != nil {
		if c.Fused != nil {
			c.Fused.Turn(c.P, c.beta, c.z)
		} else {
			c.Team.Combine(c.P, 1, c.z, c.beta, c.P) // p ← z + βp
		}
		c.pp = c.rz + c.beta*c.beta*c.pp // r is orthogonal to the old p
		c.z = nil
	}
	a.MulVec(c.AP, c.P)
	c.pap = c.Team.Dot(c.P, c.AP)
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
func (c *Recurrence) Advance(r []float64, alpha float64) {
	before := c.rz
	switch {
	case c.Fused != nil:
		c.z, c.rz = r, c.Fused.Step(r, -alpha, c.AP)
		c.size = math.Sqrt(c.rz)
	case c.M == nil:
		c.z, c.size = r, c.Team.CombineNorm(r, 1, r, -alpha, c.AP)
		c.rz = c.size * c.size
	default:
		c.Team.Axpy(r, -alpha, c.AP)
		c.M.Precondition(c.AP, r)
		c.z, c.rz = c.AP, c.Team.Dot(r, c.AP)
		c.size = math.Sqrt(c.rz)
	}
	c.beta = c.rz / before
}
