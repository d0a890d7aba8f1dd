package lanczos

import (
	"github.com/lancbio/lancbio/internal/engine"
	"github.com/lancbio/lancbio/internal/krylov"
	"github.com/lancbio/lancbio/tridiag"
)

// MINRES solves symmetric systems, definite or not, by minimising the residual
// over a growing Krylov subspace (Paige and Saunders). For a singular system
// without a solution it stops at a least-squares solution, in general not the
// shortest. It stores seven vectors, and its first solve with a preconditioner
// allocates three more. The residual that it minimises is then in the norm of M⁻¹.
type MINRES struct {
	driver driver
	rec    *krylov.Recurrence
	w1, w2 engine.Vector
}

// NewMINRES returns a reusable solver for systems of n unknowns.
func NewMINRES(n int) *MINRES {
	d := newDriver(n)
	return &MINRES{driver: d, rec: krylov.NewRecurrence(d.engine, n), w1: d.vector(), w2: d.vector()}
}

// Solve solves A·x = b, with the same contract as [CG.Solve].
func (s *MINRES) Solve(x []float64, a Operator, b []float64, set Settings) (Result, error) {
	return s.driver.solve(s, x, a, b, set)
}

func (s *MINRES) cycle(x engine.Vector, sys system, r engine.Vector, rnorm, shrink float64, limit int) (int, Status) {
	// The iterate is x + Q·R⁻¹·rhs. R has three diagonals, so each column of
	// Q·R⁻¹ follows from the two before and Q need not be kept. w1 and w2 are
	// those two columns times their diagonal entries d1 and d2 of R, which
	// saves a sweep and makes them independent of the scale of A.
	w1, w2 := s.w1, s.w2
	d1, d2 := 1.0, 1.0
	w1.Clear()
	w2.Clear()
	var qr tridiag.Givens
	rec := s.rec
	rec.Use(sys.m)
	size := rec.Start(r)
	if rec.Exhausted() { // r is finite and not zero, so M is at fault
		return 0, breakdown(rec.Indefinite() || size == 0)
	}
	for k := range limit {
		alpha, beta := rec.Step(sys.a)
		if !finite(alpha) || !finite(beta) {
			return k + 1, breakdown(rec.Indefinite())
		}
		col, ok := qr.Append(alpha, beta)
		if !ok {
			return k + 1, Singular
		}

		// w ← q − (R[k−2][k]/d2)·w2 − (R[k−1][k]/d1)·w1, stored over w2
		w2.Combine(1, rec.Vector(k), -col.Super2/d2, w2)
		w2.Axpy(-col.Super1/d1, w1)
		w1, w2, d1, d2 = w2, w1, col.Diag, d1
		x.Axpy(size*col.RHS/d1, w1)

		left := qr.Residual()
		if sys.m != nil { // the tolerance is in the plain norm, so keep r itself (Choi)
			sine := beta / d1
			left = r.CombineNorm(sine*sine, r, -size*col.RHS/d1, rec.Dual(k+1)) / rnorm
		}
		if left <= shrink || rec.Exhausted() {
			return k + 1, Converged
		}
	}
	return limit, IterationLimit
}

// breakdown names the cause of a recurrence that has produced NaN.
func breakdown(indefinite bool) Status {
	if indefinite {
		return NotPositiveDefinite
	}
	return NotFinite
}
