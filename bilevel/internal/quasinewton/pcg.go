package quasinewton

import (
	"fmt"
	"math"

	"github.com/lancbio/lancbio/bilevel/internal/core"
	"github.com/lancbio/lancbio/internal/cg"
	"github.com/lancbio/lancbio/vec"
)

// pcg solves with the problem's A, which stays fixed during a solve. It keeps no
// basis, so it never has to restart, which is what an ill-conditioned A needs.
// Sizes of residuals are in the norm of M⁻¹.
type pcg struct {
	oracle *core.Oracle
	cg.Recurrence
}

func newPCG(o *core.Oracle, n int) pcg {
	c := pcg{o, cg.New(n)}
	if o.Preconditioner != nil {
		c.M = o
	}
	return c
}

// measure returns the size of r, and leaves it ready for solve.
func (c *pcg) measure(r []float64, source string) (float64, error) {
	c.Start(r)
	return c.Size(), c.check(r, c.P, source)
}

// check explains a size that is not finite, given z = M⁻¹r.
func (c *pcg) check(r, z []float64, source string) error {
	switch {
	case core.Finite(c.Size()):
		return nil
	case !core.AllFinite(r):
		return core.NotFinite(source)
	case !core.AllFinite(z):
		return core.NotFinite("the result of Precondition")
	case c.Square() < 0:
		return fmt.Errorf("%w: Precondition is not positive definite", core.ErrDerivative)
	}
	return fmt.Errorf("%w: %s is too large to square", core.ErrDiverged, source)
}

// solve adds A⁻¹r to x until r, which has just been measured, is down to the
// size goal. It reports false if it met a direction without positive curvature.
// It has then moved along that direction as if the curvature were positive,
// which lowers ½xᵀAx − rᵀx all the more.
func (c *pcg) solve(x, r []float64, goal float64) (convex bool, err error) {
	for range c.limit() {
		if c.Size() <= goal {
			break
		}
		pap := c.Multiply(c.oracle)
		if !core.Finite(pap) {
			return false, core.NotFinite(core.FromMulVec)
		}
		alpha := c.Square() / math.Abs(pap)
		if !core.Finite(alpha) { // flat: only a line search can tell how far to go
			alpha, pap = 1/vec.Norm(c.P), 0
		}
		vec.Axpy(x, alpha, c.P)
		if pap <= 0 {
			return false, nil
		}
		c.Advance(r, alpha)
		if err := c.check(r, c.AP, core.FromMulVec); err != nil {
			return false, err
		}
	}
	return true, nil
}

// limit is the most products of one solve. Rounding makes an ill-conditioned
// system take many times its size.
func (c *pcg) limit() int { return 20*min(len(c.P), 5000) + 100 }
