package sparse

import "github.com/lancbio/lancbio/internal/kernel"

// MulVec computes dst = m·x. dst must not overlap x.
func (m *CSR) MulVec(dst, x []float64) { m.MulBlock(dst, x, 1) }

// MulTransVec computes dst = mᵀ·x. dst must not overlap x.
func (m *CSR) MulTransVec(dst, x []float64) { m.MulTransBlock(dst, x, 1) }

// MulBlock computes dst = m·x, where dst and x are row-major matrices of k
// columns. dst must not overlap x.
func (m *CSR) MulBlock(dst, x []float64, k int) {
	rows, cols := m.Dims()
	prepare(dst, rows, x, cols, k)
	m.raw.Gather(dst, x, k, 0, rows)
}

// MulTransBlock computes dst = mᵀ·x, where dst and x are row-major matrices of
// k columns. dst must not overlap x. For many products with a dst that is too
// large for the cache, MulBlock on the [CSR.Transpose] is faster.
func (m *CSR) MulTransBlock(dst, x []float64, k int) {
	rows, cols := m.Dims()
	prepare(dst, cols, x, rows, k)
	m.raw.Scatter(dst, x, k, 0, rows)
}

// prepare checks the shapes of a product and clears its destination.
func prepare(dst []float64, dstRows int, x []float64, xRows, k int) {
	if k < 1 || len(dst)%k != 0 || len(dst)/k != dstRows || len(x)%k != 0 || len(x)/k != xRows {
		panic("sparse: slice lengths do not match the matrix")
	}
	kernel.Clear(dst)
}
