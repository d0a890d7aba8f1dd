package lanczos

import (
	"github.com/lancbio/lancbio/internal/cg"
	"github.com/lancbio/lancbio/internal/engine"
	"github.com/lancbio/lancbio/internal/krylov"
)

// CG solves symmetric positive definite systems by conjugate gradients
// (Hestenes and Stiefel). It stores four vectors.
type CG struct {
	driver driver
	rec    *cg.Recurrence
}

// NewCG returns a reusable solver for systems of n unknowns.
func NewCG(n int) *CG {
	d := newDriver(n)
	return &CG{driver: d, rec: cg.New(d.engine, n)}
}

// Solve solves A·x = b. x holds the start on entry and the answer on return,
// and must not overlap b. If b is zero, so is the answer.
//
// An error means bad settings, or a b or start that is not finite, and leaves x
// untouched. Otherwise check the Status: only [Converged] promises a solution.
// x is always finite, and except at the [IterationLimit] its residual is no
// larger than the start's.
func (s *CG) Solve(x []float64, a Operator, b []float64, set Settings) (Result, error) {
	return s.driver.solve(s, x, a, b, set)
}

func (s *CG) cycle(x engine.Vector, sys system, r engine.Vector, rnorm, shrink float64, limit int) (int, Status) {
	// With r scaled to unit length, the squares of the recurrence stay in range.
	krylov.Normalize(r, r, rnorm)
	c := s.rec
	c.Use(sys.m)
	c.Start(r)
	for k := range limit {
		pap := c.Multiply(sys.a)
		switch {
		case !finite(pap):
			return k + 1, NotFinite
		case c.Square() <= 0 || c.Flat(epsilon):
			return k + 1, NotPositiveDefinite
		}
		alpha := c.Square() / pap
		x.Axpy(alpha*rnorm, c.P)
		c.Advance(r, alpha)
		norm := c.Size()
		if sys.m != nil { // the tolerance is in the plain norm
			norm = r.Norm()
		}
		if norm <= shrink {
			return k + 1, Converged
		}
	}
	return limit, IterationLimit
}
