package lower

import (
	"math"

	"github.com/lancbio/lancbio/internal/kernel"
	"github.com/lancbio/lancbio/vec"
)

// A triangle is the lower half of a square matrix that is stored by rows.
type triangle struct {
	data []float64
	n    int
}

func newTriangle(n int) triangle { return triangle{kernel.Aligned[float64](n * n), n} }

// row returns row i, as far as the diagonal.
func (t triangle) row(i int) []float64 { return t.data[i*t.n:][:i+1] }

// factorise replaces a positive semidefinite A by the Cholesky factor L of A + shift·I. It raises the
// diagonal by a little of itself too, in case A is singular and shift is lost in its rounding.
func (t triangle) factorise(shift float64) {
	const margin = 1e-12
	for i := range t.n {
		row := t.row(i)
		t.solve(row[:i])
		row[i] = math.Sqrt(max(row[i]-vec.Dot(row[:i], row[:i]), 0) + shift + margin*row[i])
	}
}

// solve multiplies x by the inverse of the leading part of L.
func (t triangle) solve(x []float64) {
	for i := range x {
		row := t.row(i)
		x[i] = (x[i] - vec.Dot(x[:i], row[:i])) / row[i]
	}
}

// solveTransposed multiplies x by L⁻ᵀ.
func (t triangle) solveTransposed(x []float64) {
	for i := t.n - 1; i >= 0; i-- {
		row := t.row(i)
		x[i] /= row[i]
		vec.Axpy(x[:i], -x[i], row[:i])
	}
}

// invert writes L⁻¹ to dst, a whole square.
func (t triangle) invert(dst []float64) {
	clear(dst)
	for i := range t.n {
		row, inverse := t.row(i), dst[i*t.n:][:i+1]
		inverse[i] = 1
		for j, e := range row[:i] {
			vec.Axpy(inverse[:j+1], -e, dst[j*t.n:][:j+1])
		}
		vec.Scale(inverse, 1/row[i], inverse)
	}
}
