package bilevel

import (
	"fmt"

	"github.com/lancbio/lancbio/internal/kernel"
	"github.com/lancbio/lancbio/vec"
)

// This file holds what the estimators of v = A⁻¹b share.

const (
	// roundoff is the relative size below which a computed number is taken for
	// rounding error: 64 units in the last place.
	roundoff = 0x1p-46
	// tiny is the norm below which a vector counts as zero, since the reciprocal
	// that would normalise it is about to overflow.
	tiny = 0x1p-1000
	// huge is the norm beyond which squares overflow.
	huge = 0x1p511
)

// vector allocates a vector of the solver.
func vector(n int) []float64 { return kernel.Aligned[float64](n) }

// clone is slices.Clone with preemption points, so that a long copy does not
// hold up the collector.
func clone(v []float64) []float64 {
	if v == nil {
		return nil
	}
	c := make([]float64, len(v))
	kernel.Copy(c, v)
	return c
}

// pair is two vectors that take turns, so that a new value is built without
// touching or copying the old one.
type pair [2][]float64

func newPair(v []float64) pair { return pair{v, vector(len(v))} }

// other returns the vector that is not v.
func (p *pair) other(v []float64) []float64 {
	if &p[0][0] == &v[0] {
		return p[1]
	}
	return p[0]
}

// residual computes dst = b − av and returns its norm. dst may be av but not b.
// source names where av came from.
func residual(dst, b, av []float64, source string) (float64, error) {
	norm := vec.CombineNorm(dst, 1, b, -1, av)
	switch {
	case finite(norm):
		return norm, nil
	case !allFinite(b):
		return 0, notFinite(fromUpper)
	}
	return 0, notFinite(source)
}

// The sources of the vectors in A v = b, as errors name them.
const (
	fromUpper  = "the gradient in y from Upper"
	fromLower  = "the gradient from Lower"
	fromMulVec = "the product from MulVec"
)

// errLinearStep reports steps of size η that blew up.
var errLinearStep = fmt.Errorf("%w: v overflowed; try a smaller Linear.Step", ErrDiverged)

// patience is the number of solves that may still be rejected in a row. After a
// solve meets non-positive curvature, the last good v serves in its place. But
// with no good v, or none for many iterations, going on would pass off a guess
// as a hyper-gradient.
type patience int

// A patient is an estimator that can reject a solve. It embeds a patience.
type patient interface{ counter() *patience }

func (p *patience) counter() *patience { return p }

// maxRejected is how many iterations in a row may go on with an old v.
const maxRejected = 20

// accept records a good solve.
func (p *patience) accept() { *p = maxRejected }

// reject records a solve that met the given curvature, and returns an error if
// the iteration cannot go on.
func (p *patience) reject(stats *Stats, curvature float64) error {
	if *p == 0 {
		return fmt.Errorf("%w: the linear solve met curvature %.3g", ErrNotConvex, curvature)
	}
	*p--
	stats.Rejected++
	return nil
}
