package core

import (
	"math"
	"math/rand/v2"

	"github.com/lancbio/lancbio/internal/engine"
	"github.com/lancbio/lancbio/internal/envelope"
	"github.com/lancbio/lancbio/internal/kernel"
	"github.com/lancbio/lancbio/vec"
)

const (
	// Epsilon is the spacing of float64 at 1.
	Epsilon = 0x1p-52
	// Roundoff is the relative size below which a computed number is taken for
	// rounding error: 64 units in the last place.
	Roundoff = 0x1p-46
	// Tiny is the norm below which a vector counts as zero, since the reciprocal
	// that would normalise it is about to overflow.
	Tiny = 0x1p-1000
	// Huge is the norm beyond which squares overflow.
	Huge = 0x1p511
	// Runaway is a norm of an iterate whose cube is about to overflow.
	Runaway = 1e100
)

// Vector allocates a vector in host memory, such as one of x's length.
func Vector(n int) []float64 { return kernel.Aligned[float64](n) }

// Clone is slices.Clone with preemption points, so that a long copy does not
// hold up the collector.
func Clone(v []float64) []float64 {
	if v == nil {
		return nil
	}
	c := make([]float64, len(v))
	kernel.Copy(c, v)
	return c
}

// AllFinite costs a sweep. The solvers watch norms that their updates return
// anyway, and call this only to find the culprit once one of them is bad.
func AllFinite(v []float64) bool { return Finite(vec.Norm(v)) }

// FiniteY is AllFinite for a vector of y's length.
func FiniteY(v engine.Vector) bool { return Finite(v.Norm()) }

// Residual computes dst = b − av and returns its norm. dst may be av but not b.
// source names where av came from.
func Residual(dst, b, av engine.Vector, source string) (float64, error) {
	norm := dst.CombineNorm(1, b, -1, av)
	switch {
	case Finite(norm):
		return norm, nil
	case !FiniteY(b):
		return 0, NotFinite(FromUpper)
	}
	return 0, NotFinite(source)
}

// ScaledDifference computes dst = c·(dst − u). Subtracting first is exact for
// close values, and gives zero for equal ones, which c·dst − c·u with a fused
// multiply-add does not.
func ScaledDifference(dst []float64, c float64, u []float64) {
	vec.Axpy(dst, -1, u)
	vec.Scale(dst, c, dst)
}

// Generic fills dst with numbers from ±[1, 2) that depend on seed alone, and so
// have no relation to any problem.
func Generic(dst []float64, seed uint64) {
	var source rand.PCG
	source.Seed(seed, 0x67656e65726963)
	for i := range dst {
		dst[i] = math.Float64frombits(source.Uint64()&^(0x7ff<<52) | 0x3ff<<52)
	}
}

// Backtrack returns the share of a refused step that minimises the parabola
// through its fall and its starting slope times its length, from 1/64 to 1/2. It
// is a power of two, so that the rounding of the fall does not steer a run.
func Backtrack(fall, slope float64) float64 {
	share := slope / (2 * (slope - fall))
	if !(share > 1.0/64) {
		return 1.0 / 64
	}
	return math.Exp2(math.Round(math.Log2(min(share, 0.5))))
}

// Transfer writes or reads vectors of y's length.
func Transfer(c *envelope.Codec, vectors ...engine.Vector) {
	for _, v := range vectors {
		if c.Reading() {
			c.Floats(v.Edit())
		} else {
			c.Floats(v.Read())
		}
	}
}
