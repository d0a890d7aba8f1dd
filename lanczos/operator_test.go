package lanczos_test

import (
	"math"
	"math/rand/v2"

	"github.com/lancbio/lancbio/lanczos"
)

// The references here use plain loops, so they do not depend on package vec.

type diagonal []float64

func (a diagonal) MulVec(dst, v []float64) {
	for i := range v {
		dst[i] = a[i] * v[i]
	}
}

// rotated is H·D·H for the reflection H along u: dense, with D's spectrum.
type rotated struct {
	d diagonal
	u []float64
}

func (a rotated) MulVec(dst, v []float64) {
	copy(dst, v)
	add(dst, -2*dot(a.u, dst)/dot(a.u, a.u), a.u)
	a.d.MulVec(dst, dst)
	add(dst, -2*dot(a.u, dst)/dot(a.u, a.u), a.u)
}

// counted counts products, and returns NaN from product number failFrom on.
type counted struct {
	lanczos.Operator
	calls, failFrom int
}

func (a *counted) MulVec(dst, v []float64) {
	a.Operator.MulVec(dst, v)
	if a.calls++; a.failFrom > 0 && a.calls >= a.failFrom {
		dst[0] = math.NaN()
	}
}

func dot(x, y []float64) (sum float64) {
	for i, v := range x {
		sum += v * y[i]
	}
	return sum
}

func add(dst []float64, a float64, x []float64) {
	for i, v := range x {
		dst[i] += a * v
	}
}

func scaled(a float64, x []float64) []float64 {
	dst := make([]float64, len(x))
	add(dst, a, x)
	return dst
}

func normal(seed uint64, n int) []float64 {
	rng := rand.New(rand.NewPCG(seed, 1))
	x := make([]float64, n)
	for i := range x {
		x[i] = rng.NormFloat64()
	}
	return x
}

func spaced(lo, hi float64, n int) diagonal {
	d := make(diagonal, n)
	for i := range d {
		d[i] = lo + (hi-lo)*float64(i)/float64(n-1)
	}
	return d
}

func residual(a lanczos.Operator, x, b []float64) []float64 {
	ax, r := make([]float64, len(b)), scaled(1, b)
	a.MulVec(ax, x)
	add(r, -1, ax)
	return r
}

func relativeResidual(a lanczos.Operator, x, b []float64) float64 {
	var rnorm, bnorm float64
	for i, r := range residual(a, x, b) {
		rnorm, bnorm = math.Hypot(rnorm, r), math.Hypot(bnorm, b[i])
	}
	return rnorm / bnorm
}
