// Package vec provides the vector kernels of the solvers, in AVX-512, AVX2 and NEON
// with a Go twin for every other processor and for the purego build tag.
//
// Destinations come first. All slices of a call must have one length, or the
// call panics. A destination may be the same slice as a source, but must not
// otherwise overlap one. Nothing allocates.
//
// Sums are taken in an order that depends on the length and the kernel set
// alone. Long vectors are cut into pieces, so that no call delays the garbage
// collector by more than some tens of microseconds.
package vec

import "github.com/lancbio/lancbio/internal/cpu"

const (
	// piece is the most elements that one assembly call sees. Go cannot
	// preempt assembly, and a loop that only calls assembly has no safe point
	// either. Each function therefore calls itself on the pieces: the stack
	// check in its prologue is where the goroutine can be stopped.
	piece = 16 << 10

	// short is the length below which a Go loop beats the call to assembly.
	short = 8

	badLength = "vec: slice lengths differ"
)

// Kernel names the kernel set in use: "avx512", "avx2", "neon" or "go". It is the
// widest that the processor has, unless the environment variable LANCBIO_KERNEL
// names a narrower one when the program starts.
func Kernel() string { return cpu.Kernel() }

// Dot returns x·y.
func Dot(x, y []float64) float64 {
	n := len(x)
	switch {
	case len(y) != n:
		panic(badLength)
	case n < short || !cpu.SIMD:
		return dotGo(x, y)
	case n <= piece:
		return dotAsm(&x[0], &y[0], n)
	}
	var sum float64
	for i, j := range pieces(n, piece) {
		sum += Dot(x[i:j], y[i:j])
	}
	return sum
}

// Axpy computes dst += a·x.
func Axpy(dst []float64, a float64, x []float64) {
	switch n := len(dst); {
	case len(x) != n:
		panic(badLength)
	case n < short || !cpu.SIMD:
		axpyGo(dst, a, x)
	case n <= piece:
		axpyAsm(&dst[0], &x[0], a, n)
	default:
		for i, j := range pieces(n, piece) {
			Axpy(dst[i:j], a, x[i:j])
		}
	}
}

// Scale computes dst = a·x.
func Scale(dst []float64, a float64, x []float64) {
	switch n := len(dst); {
	case len(x) != n:
		panic(badLength)
	case n < short || !cpu.SIMD:
		scaleGo(dst, a, x)
	case n <= piece:
		scaleAsm(&dst[0], &x[0], a, n)
	default:
		for i, j := range pieces(n, piece) {
			Scale(dst[i:j], a, x[i:j])
		}
	}
}

// Mul computes dst[i] = x[i]·y[i].
func Mul(dst, x, y []float64) {
	switch n := len(dst); {
	case len(x) != n || len(y) != n:
		panic(badLength)
	case n < short || !cpu.SIMD:
		mulGo(dst, x, y)
	case n <= piece:
		mulAsm(&dst[0], &x[0], &y[0], n)
	default:
		for i, j := range pieces(n, piece) {
			Mul(dst[i:j], x[i:j], y[i:j])
		}
	}
}

// Combine computes dst = a·x + b·y.
func Combine(dst []float64, a float64, x []float64, b float64, y []float64) {
	switch n := len(dst); {
	case len(x) != n || len(y) != n:
		panic(badLength)
	case n < short || !cpu.SIMD:
		combineGo(dst, a, x, b, y)
	case n <= piece:
		combineAsm(&dst[0], &x[0], &y[0], a, b, n)
	default:
		for i, j := range pieces(n, piece) {
			Combine(dst[i:j], a, x[i:j], b, y[i:j])
		}
	}
}

// AxpyDot computes dst += a·x and returns the new dst·y from the same sweep.
func AxpyDot(dst []float64, a float64, x, y []float64) float64 {
	n := len(dst)
	switch {
	case len(x) != n || len(y) != n:
		panic(badLength)
	case n < short || !cpu.SIMD:
		axpyGo(dst, a, x)
		return dotGo(dst, y)
	case n <= piece:
		return axpyDotAsm(&dst[0], &x[0], &y[0], a, n)
	}
	var sum float64
	for i, j := range pieces(n, piece) {
		sum += AxpyDot(dst[i:j], a, x[i:j], y[i:j])
	}
	return sum
}

// pieces yields the bounds of consecutive pieces of a vector of length n.
func pieces(n, size int) func(yield func(i, j int) bool) {
	return func(yield func(i, j int) bool) {
		for i := 0; i < n && yield(i, min(i+size, n)); {
			i += size
		}
	}
}
