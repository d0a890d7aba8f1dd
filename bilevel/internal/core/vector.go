package core

import (
	"github.com/lancbio/lancbio/internal/kernel"
	"github.com/lancbio/lancbio/vec"
)

const (
	// Roundoff is the relative size below which a computed number is taken for
	// rounding error: 64 units in the last place.
	Roundoff = 0x1p-46
	// Tiny is the norm below which a vector counts as zero, since the reciprocal
	// that would normalise it is about to overflow.
	Tiny = 0x1p-1000
	// Huge is the norm beyond which squares overflow.
	Huge = 0x1p511
)

// Vector allocates a vector of a solver.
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

// Residual computes dst = b − av and returns its norm. dst may be av but not b.
// source names where av came from.
func Residual(dst, b, av []float64, source string) (float64, error) {
	norm := vec.CombineNorm(dst, 1, b, -1, av)
	switch {
	case Finite(norm):
		return norm, nil
	case !AllFinite(b):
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
