package kernel

import (
	"github.com/lancbio/lancbio/internal/cpu"
	"github.com/lancbio/lancbio/vec"
)

// rowsPiece is about the most elements that one assembly call sees. A call
// cannot be preempted, and this keeps it to some tens of microseconds. A longer row
// is taken in parts.
const rowsPiece = 16 << 10

// ScaleRows sets row i of dst to d[i] times row i of x. Rows have k elements.
func ScaleRows(dst, d, x []float64, k int) {
	checkRows(dst, x, len(d), k)
	for n := max(rowsPiece/k, 1); len(d) > n; dst, d, x = dst[n*k:], d[n:], x[n*k:] {
		ScaleRows(dst, d[:n], x, k)
	}
	for ; k > rowsPiece && len(d) > 0; dst, x, k = dst[rowsPiece:], x[rowsPiece:], k-rowsPiece {
		ScaleRows(dst, d, x, rowsPiece)
	}
	if cpu.SIMD && len(d) > 0 {
		scaleRowsAsm(&dst[0], &d[0], &x[0], len(d), k)
		return
	}
	for i, s := range d {
		for c, v := range x[i*k:][:k] {
			dst[i*k+c] = s * v
		}
	}
}

// BlendRows sets row i of dst to a times itself, plus d[i] times row i of x.
func BlendRows(dst []float64, a float64, d, x []float64, k int) {
	checkRows(dst, x, len(d), k)
	for n := max(rowsPiece/k, 1); len(d) > n; dst, d, x = dst[n*k:], d[n:], x[n*k:] {
		BlendRows(dst, a, d[:n], x, k)
	}
	for ; k > rowsPiece && len(d) > 0; dst, x, k = dst[rowsPiece:], x[rowsPiece:], k-rowsPiece {
		BlendRows(dst, a, d, x, rowsPiece)
	}
	if cpu.SIMD && len(d) > 0 {
		blendRowsAsm(&dst[0], &d[0], &x[0], len(d), k, a)
		return
	}
	for i, s := range d {
		for c, v := range x[i*k:][:k] {
			dst[i*k+c] = a*dst[i*k+c] + s*v
		}
	}
}

// StepRows computes dst += a·x, and returns the sum of d[i] times the squares of its row i.
func StepRows(dst []float64, a float64, x, d []float64, k int) (sum float64) {
	checkRows(dst, x, len(d), k)
	for n := max(rowsPiece/k, 1); len(d) > n; dst, d, x = dst[n*k:], d[n:], x[n*k:] {
		sum += StepRows(dst, a, x, d[:n], k)
	}
	for ; k > rowsPiece && len(d) > 0; dst, x, k = dst[rowsPiece:], x[rowsPiece:], k-rowsPiece {
		sum += StepRows(dst, a, x, d, rowsPiece)
	}
	if cpu.SIMD && len(d) > 0 {
		return sum + stepRowsAsm(&dst[0], &d[0], &x[0], len(d), k, a)
	}
	for i, s := range d {
		for c, v := range x[i*k:][:k] {
			dst[i*k+c] += a * v
			sum += s * dst[i*k+c] * dst[i*k+c]
		}
	}
	return sum
}

// DotRows sets dst[i] to the dot product of row i of x and of y. Rows have k elements.
func DotRows(dst, x, y []float64, k int) {
	if checkRows(x, y, len(dst), k); k == 1 {
		vec.Mul(dst, x[:len(dst)], y[:len(dst)])
		return
	}
	for n := max(rowsPiece/k, 1); len(dst) > n; dst, x, y = dst[n:], x[n*k:], y[n*k:] {
		DotRows(dst[:n], x, y, k)
	}
	if k > rowsPiece && len(dst) > 0 {
		dst[0] = vec.Dot(x[:k], y[:k])
		return
	}
	if cpu.SIMD && len(dst) > 0 {
		dotRowsAsm(&dst[0], &x[0], &y[0], len(dst), k)
		return
	}
	for i := range dst {
		var sum float64
		for c, v := range x[i*k:][:k] {
			sum += v * y[i*k+c]
		}
		dst[i] = sum
	}
}

func checkRows(a, b []float64, rows, k int) {
	if !fits(min(len(a), len(b)), rows, k, k) {
		panic(badShape)
	}
}
