// Package krylov is the Lanczos process on an engine's vectors. Package lanczos offers it
// on slices, and documents it for users.
package krylov

import (
	"math"

	"github.com/lancbio/lancbio/internal/engine"
)

// negligible is the size, relative to the entries of T, below which a computed
// number is taken for rounding error: 64 units in the last place.
const negligible = 0x1p-46

// A Recurrence is the three-term Lanczos recurrence
//
//	βⱼ₊₁qⱼ₊₁ = A·qⱼ − αⱼqⱼ − βⱼqⱼ₋₁
//
// on a ring of vectors. A ring of three forgets the basis; a longer one keeps it.
//
// With a preconditioner M the basis is orthonormal in M's inner product, and the
// recurrence runs on uⱼ = M·qⱼ:
//
//	βⱼ₊₁uⱼ₊₁ = A·qⱼ − αⱼuⱼ − βⱼuⱼ₋₁,  qⱼ₊₁ = M⁻¹uⱼ₊₁.
type Recurrence struct {
	engine     *engine.Engine
	ring       []engine.Vector
	m          engine.Preconditioner // nil for the identity
	duals      []engine.Vector       // a ring of three u, once there has been a preconditioner
	breakdown  float64               // a β this small against scale ends the process
	steps      int
	beta       float64 // the norm of the newest vector
	scale      float64 // the largest entry of T; NaN or +Inf if one is not finite
	unit       bool    // whether the newest vector has been divided by beta
	indefinite bool
	alive      bool // whether another step is possible
}

// NewRecurrence returns one that forgets its basis, for vectors of length n.
func NewRecurrence(e *engine.Engine, n int) *Recurrence {
	return &Recurrence{engine: e, ring: vectors(e, 3, n), breakdown: negligible}
}

func vectors(e *engine.Engine, count, n int) []engine.Vector {
	all := make([]engine.Vector, count)
	for i := range all {
		all[i] = e.Vector(n)
	}
	return all
}

// Dim returns the number of steps since Start.
func (l *Recurrence) Dim() int { return l.steps }

// Exhausted reports whether no step can follow.
func (l *Recurrence) Exhausted() bool { return !l.alive }

// Indefinite reports whether M has proved not to be positive definite.
func (l *Recurrence) Indefinite() bool { return l.indefinite }

// Vector returns the storage of basis vector j, counted from 0.
func (l *Recurrence) Vector(j int) engine.Vector { return l.ring[j%len(l.ring)] }

// Dual returns the storage of uⱼ, which without a preconditioner is qⱼ.
func (l *Recurrence) Dual(j int) engine.Vector {
	if l.m == nil {
		return l.Vector(j)
	}
	return l.duals[j%len(l.duals)]
}

// Use sets M, which may be nil, for the next Start. Its first M allocates.
func (l *Recurrence) Use(m engine.Preconditioner) {
	if l.m = m; m != nil && l.duals == nil {
		l.duals = vectors(l.engine, 3, l.ring[0].Len())
	}
}

// lift sets qⱼ = M⁻¹uⱼ and returns its norm, which is NaN if M is indefinite.
func (l *Recurrence) lift(j int) float64 {
	l.m.Precondition(l.Vector(j), l.Dual(j))
	square := l.Vector(j).Dot(l.Dual(j))
	l.indefinite = square < 0
	return math.Sqrt(square)
}

// divide scales qⱼ and uⱼ by 1/norm.
func (l *Recurrence) divide(j int, norm float64) {
	if l.m == nil {
		Normalize(l.Vector(j), l.Vector(j), norm)
		return
	}
	l.Vector(j).Scale(1/norm, l.Vector(j))
	l.Dual(j).Scale(1/norm, l.Dual(j))
}

// Start returns the norm of r, in M⁻¹'s inner product if there is an M.
func (l *Recurrence) Start(r engine.Vector) (norm float64) {
	norm = r.Norm()
	l.steps, l.beta, l.scale, l.unit, l.indefinite = 0, 0, 0, true, false
	l.alive = norm > 0 && finite(norm)
	if l.alive {
		Normalize(l.Dual(0), r, norm)
	}
	if l.alive && l.m != nil {
		size := l.lift(0)
		l.divide(0, size)
		norm, l.alive = norm*size, size > 0 && finite(size)
	}
	return norm
}

// Step takes one product and three sweeps. It leaves the new vector for the
// next step to normalise, so the last step of a run does not pay for that.
func (l *Recurrence) Step(a engine.Operator) (alpha, beta float64) {
	if !l.alive {
		panic("lanczos: Step on an exhausted process")
	}
	q, next := l.Vector(l.steps), l.Dual(l.steps+1)
	var last engine.Vector
	if l.steps > 0 {
		if last = l.Dual(l.steps - 1); !l.unit {
			l.divide(l.steps, l.beta)
		}
	}
	a.MulVec(next, q)
	// Taking α after qⱼ₋₁ is removed keeps neighbours orthogonal.
	alpha, beta = next.Orthogonalize(l.beta, last, q, l.Dual(l.steps))
	if l.m != nil {
		beta = l.lift(l.steps + 1)
	}

	l.record(alpha, beta)
	return alpha, beta
}

// record does the bookkeeping of a step.
func (l *Recurrence) record(alpha, beta float64) {
	l.steps, l.unit = l.steps+1, false
	l.beta, l.scale = beta, max(l.scale, math.Abs(alpha), beta)
	l.alive = beta > l.breakdown*l.scale // false too if anything is not finite
}

// Normalize computes dst = x/norm, where norm = ‖x‖ is positive and finite.
func Normalize(dst, x engine.Vector, norm float64) {
	// At the ends of the range 1/norm overflows or loses digits, and a subnormal
	// norm has few to begin with. Move to the middle exactly and measure again.
	if norm < 0x1p-1000 || norm > 0x1p1000 {
		_, exp := math.Frexp(norm)
		dst.Scale(math.Ldexp(1, -exp/2), x)
		x, norm = dst, dst.Norm()
	}
	dst.Scale(1/norm, x)
}

func finite(x float64) bool { return !math.IsNaN(x) && !math.IsInf(x, 0) }
