package lanczos

import (
	"github.com/lancbio/lancbio/internal/kernel"
	"github.com/lancbio/lancbio/vec"
)

// CG solves symmetric positive definite systems by conjugate gradients
// (Hestenes and Stiefel). It stores four vectors.
type CG struct {
	driver driver
	p, ap  []float64
}

// NewCG returns a reusable solver for systems of n unknowns.
func NewCG(n int) *CG {
	v := newVectors(4, n)
	return &CG{driver: driver{r: v[0], saved: v[1]}, p: v[2], ap: v[3]}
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

func (s *CG) cycle(x []float64, a Operator, r []float64, rnorm, shrink float64, limit int) (int, Status) {
	// With r scaled to unit length, the squares below stay in range.
	normalize(r, r, rnorm)
	kernel.Copy(s.p, r)
	rr, pp := 1.0, 1.0 // ‖r‖², ‖p‖²
	stiffest := 0.0    // the largest curvature seen, a lower bound on ‖A‖
	for k := range limit {
		a.MulVec(s.ap, s.p)
		pap := vec.Dot(s.p, s.ap)
		if !finite(pap) {
			return k + 1, NotFinite
		}
		stiffest = max(stiffest, pap/pp)
		if pap/pp <= epsilon*stiffest {
			return k + 1, NotPositiveDefinite
		}

		alpha := rr / pap                              // α = rᵀr / pᵀAp
		vec.Axpy(x, alpha*rnorm, s.p)                  // x ← x + αp
		norm := vec.CombineNorm(r, 1, r, -alpha, s.ap) // r ← r − αAp
		if norm <= shrink {
			return k + 1, Converged
		}
		beta := norm * norm / rr
		vec.Combine(s.p, 1, r, beta, s.p) // p ← r + βp
		rr = norm * norm
		pp = rr + beta*beta*pp // r is orthogonal to the old p
	}
	return limit, IterationLimit
}
