// Package testkit holds what the tests of several packages need.
package testkit

import (
	"math"
	"math/big"
	"math/rand/v2"
	"testing"

	"github.com/lancbio/lancbio/internal/cpu"
)

// EachKernel runs test with every kernel set that the processor has, the Go
// twins included. It switches a global, so the test must not be parallel.
func EachKernel(t *testing.T, test func(t *testing.T)) {
	WithEachKernel(func() { t.Run(cpu.Kernel(), test) })
}

// WithEachKernel is EachKernel without subtests, which are too slow for a fuzzer.
func WithEachKernel(check func()) {
	defer cpu.Use(cpu.Kernel())
	for _, set := range cpu.Sets {
		cpu.Use(set)
		check()
	}
}

// Rand returns a seeded generator.
func Rand(seed uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, 0)) }

// Normal returns n standard normal numbers.
func Normal(rng *rand.Rand, n int) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = rng.NormFloat64()
	}
	return x
}

// ExactDot returns x·y rounded once, and a bound on the error of computing it
// in float64 in any order. The elements must be finite.
func ExactDot(x, y []float64) (dot, bound float64) {
	const precision = 4400 // spans every product of two float64 values
	sum, term := new(big.Float).SetPrec(precision), new(big.Float).SetPrec(106)
	for i := range x {
		sum.Add(sum, term.Mul(big.NewFloat(x[i]), big.NewFloat(y[i])))
		bound += math.Abs(x[i] * y[i])
	}
	dot, _ = sum.Float64()
	return dot, float64(len(x)+1) * (0x1p-53*bound + math.SmallestNonzeroFloat64)
}
