package lanczos

import (
	"github.com/lancbio/lancbio/internal/kernel"
	"github.com/lancbio/lancbio/tridiag"
	"github.com/lancbio/lancbio/vec"
)

// MINRES solves symmetric systems, definite or not, by minimising the residual
// over a growing Krylov subspace (Paige and Saunders). For a singular system
// without a solution it stops at a least-squares solution, in general not the
// shortest. It stores seven vectors, and its first solve with a preconditioner
// allocates three more. The residual that it minimises is then in the norm of M⁻¹.
type MINRES struct {
	driver  driver
	process *Process
	w1, w2  []float64
}

// NewMINRES returns a reusable solver for systems of n unknowns.
func NewMINRES(n int) *MINRES {
	v := newVectors(4, n)
	return &MINRES{driver: driver{r: v[0], saved: v[1]}, process: NewProcess(n), w1: v[2], w2: v[3]}
}

// Solve solves A·x = b, with the same contract as [CG.Solve].
func (s *MINRES) Solve(x []float64, a Operator, b []float64, set Settings) (Result, error) {
	return s.driver.solve(s, x, a, b, set)
}

func (s *MINRES) cycle(x []float64, sys system, r []float64, rnorm, shrink float64, limit int) (int, Status) {
	// The iterate is x + Q·R⁻¹·rhs. R has three diagonals, so each column of
	// Q·R⁻¹ follows from the two before and Q need not be kept. w1 and w2 are
	// those two columns times their diagonal entries d1 and d2 of R, which
	// saves a sweep and makes them independent of the scale of A.
	w1, w2 := s.w1, s.w2
	d1, d2 := 1.0, 1.0
	kernel.Clear(w1)
	kernel.Clear(w2)
	var qr tridiag.Givens
	rec := &s.process.rec
	rec.precondition(sys.m)
	size := rec.start(r)
	if !rec.alive { // r is finite and not zero, so M is at fault
		return 0, breakdown(rec.indefinite || size == 0)
	}
	for k := range limit {
		alpha, beta, q := s.process.Step(sys.a)
		if !finite(alpha) || !finite(beta) {
			return k + 1, breakdown(rec.indefinite)
		}
		col, ok := qr.Append(alpha, beta)
		if !ok {
			return k + 1, Singular
		}

		// w ← q − (R[k−2][k]/d2)·w2 − (R[k−1][k]/d1)·w1, stored over w2
		vec.Combine(w2, 1, q, -col.Super2/d2, w2)
		vec.Axpy(w2, -col.Super1/d1, w1)
		w1, w2, d1, d2 = w2, w1, col.Diag, d1
		vec.Axpy(x, size*col.RHS/d1, w1)

		left := qr.Residual()
		if sys.m != nil { // the tolerance is in the plain norm, so keep r itself (Choi)
			sine := beta / d1
			left = vec.CombineNorm(r, sine*sine, r, -size*col.RHS/d1, rec.dual(k+1)) / rnorm
		}
		if left <= shrink || s.process.Exhausted() {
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
