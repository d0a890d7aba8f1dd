package bilevel

import (
	"fmt"
	"math"

	"github.com/lancbio/lancbio/internal/kernel"
	"github.com/lancbio/lancbio/vec"
)

// pcg is the preconditioned Lanczos process for a fixed A, in its short
// conjugate-gradient form. It keeps no basis, so it never has to restart, which
// is what an ill-conditioned A needs. Sizes of residuals are in the norm of M⁻¹.
type pcg struct {
	oracle *oracle
	p, z   []float64
	size   float64 // of the current residual
	rz     float64 // its square
}

// measure returns the size of r, and leaves it ready for solve.
func (c *pcg) measure(r []float64, source string) (float64, error) {
	z := c.oracle.precondition(c.p, r)
	if &z[0] != &c.p[0] {
		kernel.Copy(c.p, z)
	}
	err := c.resize(r, z, source)
	return c.size, err
}

func (c *pcg) resize(r, z []float64, source string) error {
	c.rz = vec.Dot(r, z)
	c.size = math.Sqrt(c.rz)
	switch {
	case finite(c.size):
		return nil
	case !allFinite(r):
		return notFinite(source)
	case !allFinite(z):
		return notFinite("the result of Precondition")
	case c.rz < 0:
		return fmt.Errorf("%w: Precondition is not positive definite", ErrDerivative)
	}
	return fmt.Errorf("%w: %s is too large to square", ErrDiverged, source)
}

// solve adds A⁻¹r to x until r, which has just been measured, is down to the
// size goal. It reports false if it met a direction without positive curvature.
// It has then moved along that direction as if the curvature were positive,
// which lowers ½xᵀAx − rᵀx all the more.
func (c *pcg) solve(x, r []float64, goal float64) (convex bool, err error) {
	for range c.limit() {
		if c.size <= goal {
			break
		}
		ap, rz := c.z, c.rz
		c.oracle.MulVec(ap, c.p)
		pap := vec.Dot(c.p, ap)
		if !finite(pap) {
			return false, notFinite(fromMulVec)
		}
		alpha := rz / math.Abs(pap)
		if !finite(alpha) { // flat: only a line search can tell how far to go
			alpha, pap = 1/vec.Norm(c.p), 0
		}
		vec.Axpy(x, alpha, c.p)
		if pap <= 0 {
			return false, nil
		}
		vec.Axpy(r, -alpha, ap)
		z := c.oracle.precondition(c.z, r)
		if err := c.resize(r, z, fromMulVec); err != nil {
			return false, err
		}
		vec.Combine(c.p, 1, z, c.rz/rz, c.p)
	}
	return true, nil
}

// limit is the most products of one solve. Rounding makes an ill-conditioned
// system take many times its size.
func (c *pcg) limit() int { return 20*min(len(c.p), 5000) + 100 }
