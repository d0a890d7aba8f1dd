package vec

import (
	"math"

	"github.com/lancbio/lancbio/internal/cpu"
)

// Norm returns the Euclidean norm of x, without needless overflow or
// underflow. It is NaN if any element is, and otherwise +Inf if any is infinite.
func Norm(x []float64) float64 { return root(squares(x), x) }

// CombineNorm computes dst = a·x + b·y and returns Norm(dst) from the same sweep.
func CombineNorm(dst []float64, a float64, x []float64, b float64, y []float64) float64 {
	return root(combineSquares(dst, a, x, b, y), dst)
}

// root returns the norm of x, given the plain sum of its squares. That sum is
// nearly always good: a square that underflowed is below 2⁻¹⁰²², so even 2⁶⁴ of
// them are lost in the rounding of a sum above 2⁻⁹⁰⁰.
func root(sum float64, x []float64) float64 {
	switch {
	case sum < 0x1p-900:
		return scaledNorm(x, 0x1p600)
	case sum > math.MaxFloat64:
		return scaledNorm(x, 0x1p-600)
	}
	return math.Sqrt(sum)
}

// scaledNorm sums the squares of scale·x. The scale is a power of two, so it
// adds no rounding.
func scaledNorm(x []float64, scale float64) float64 {
	var buf [256]float64
	var sum float64
	for i, j := range pieces(len(x), len(buf)) {
		Scale(buf[:j-i], scale, x[i:j])
		sum += squares(buf[:j-i])
	}
	return math.Sqrt(sum) / scale
}

func squares(x []float64) float64 {
	n := len(x)
	switch {
	case n < short || !cpu.SIMD:
		return dotGo(x, x)
	case n <= piece:
		return squaresAsm(&x[0], n)
	}
	var sum float64
	for i, j := range pieces(n, piece) {
		sum += squares(x[i:j])
	}
	return sum
}

func combineSquares(dst []float64, a float64, x []float64, b float64, y []float64) float64 {
	n := len(dst)
	switch {
	case len(x) != n || len(y) != n:
		panic(badLength)
	case n < short || !cpu.SIMD:
		combineGo(dst, a, x, b, y)
		return dotGo(dst, dst)
	case n <= piece:
		return combineSquaresAsm(&dst[0], &x[0], &y[0], a, b, n)
	}
	var sum float64
	for i, j := range pieces(n, piece) {
		sum += combineSquares(dst[i:j], a, x[i:j], b, y[i:j])
	}
	return sum
}
