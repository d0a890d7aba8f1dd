package fuzz

import (
	"math"
	"math/big"
	"slices"
	"testing"

	"github.com/lancbio/lancbio/internal/cpu"
	"github.com/lancbio/lancbio/internal/kernel"
	"github.com/lancbio/lancbio/internal/testkit"
)

const epsilon = 0x1p-52

// A sum of products is what nearly every kernel leaves in an element.
type sum struct{ x, y []float64 }

func (s *sum) add(x, y float64) { s.x, s.y = append(s.x, x), append(s.y, y) }

// startingAt returns sums whose first terms are the given values.
func startingAt[T kernel.Float](values []T) []sum {
	sums := make([]sum, len(values))
	for i, v := range values {
		sums[i].add(1, float64(v))
	}
	return sums
}

// checkSums requires each element to be its exact sum, but for rounding in any
// order. A term that is not finite must spoil its own sum and no other.
func checkSums[T kernel.Float](t *testing.T, name string, got []T, want []sum) {
	slack := 1.0
	if float64(T(1+epsilon)) == 1 {
		slack = 0x1p29
	}
	spoilt := func(v float64) bool { return !finite(v) }
	for i, s := range want {
		v := float64(got[i])
		if slices.ContainsFunc(s.x, spoilt) || slices.ContainsFunc(s.y, spoilt) {
			if finite(v) {
				t.Fatalf("%s in %s: element %d is %v, though a term is not finite", name, cpu.Kernel(), i, v)
			}
			continue
		}
		// Past this bound on the error, a partial sum may overflow.
		if exact, bound := testkit.ExactDot(s.x, s.y); bound < 0x1p970 && !(math.Abs(v-exact) <= slack*bound) {
			t.Fatalf("%s in %s: element %d of %d is %v, want %v ± %v", name, cpu.Kernel(), i, len(got), v, exact, slack*bound)
		}
	}
}

// precise returns v with enough bits that later rounding does not matter.
func precise(v float64) *big.Float { return new(big.Float).SetPrec(256).SetFloat64(v) }

func exactNorm(x []float64) float64 {
	squares, special := precise(0), 0.0
	for _, v := range x {
		if !finite(v) {
			special += math.Abs(v)
			continue
		}
		square := precise(v)
		squares.Add(squares, square.Mul(square, square))
	}
	norm, _ := squares.Sqrt(squares).Float64()
	return norm + special
}

// exactExp takes Taylor's series at x/2³⁰, and squares it 30 times.
func exactExp(x float64) float64 {
	e, one, small := precise(1), precise(1), precise(x/0x1p30)
	for k := 6.0; k > 0; k-- {
		e.Add(one, e.Quo(e.Mul(e, small), precise(k)))
	}
	for range 30 {
		e.Mul(e, e)
	}
	v, _ := e.Float64()
	return v
}

// A matrix is dense, and stored by rows.
type matrix [][]float64

func newMatrix(rows, cols int) matrix {
	m := make(matrix, rows)
	for i := range m {
		m[i] = make([]float64, cols)
	}
	return m
}

func (m matrix) MulVec(dst, v []float64) {
	for i, row := range m {
		dst[i] = 0
		for j, e := range row {
			dst[i] += e * v[j]
		}
	}
}

// norm is Frobenius's.
func (m matrix) norm() float64 { return exactNorm(slices.Concat(m...)) }

// residual returns b − m·x with each element rounded once, and a bound on the
// norm of the error of computing it in float64.
func (m matrix) residual(x, b []float64) (r []float64, bound float64) {
	r, x = make([]float64, len(m)), append(slices.Clone(x), -1)
	for i, row := range m {
		dot, e := testkit.ExactDot(append(slices.Clone(row), b[i]), x)
		r[i], bound = -dot, bound+e
	}
	return r, bound
}

// atMost fails on NaN too.
func atMost(t *testing.T, name string, got, limit float64) {
	if !(got <= limit) {
		t.Helper()
		t.Fatalf("%s is %v, want at most %v", name, got, limit)
	}
}
