// Package sparse provides matrices in compressed sparse row (CSR) form and
// their products with vectors and blocks of vectors.
//
// A [CSR] is validated when it is built and cannot be changed afterwards. That
// is what lets the assembly kernels follow its indices without checking them,
// and lets goroutines share one matrix.
package sparse

import (
	"iter"

	"github.com/lancbio/lancbio/internal/kernel"
)

// CSR is an immutable sparse matrix. The columns of each row are sorted and
// distinct. The zero value is a 0 × 0 matrix.
type CSR struct{ raw kernel.CSR[float64] }

// Dims returns the numbers of rows and columns.
func (m *CSR) Dims() (rows, cols int) { return m.raw.Rows(), m.raw.Cols }

// NNZ returns the number of stored entries.
func (m *CSR) NNZ() int { return len(m.raw.Val) }

// Row yields the column and value of each entry of row i, by rising column.
func (m *CSR) Row(i int) iter.Seq2[int, float64] {
	if i < 0 || i >= m.raw.Rows() {
		panic("sparse: row out of range")
	}
	return func(yield func(int, float64) bool) {
		for p := m.raw.Ptr[i]; p < m.raw.Ptr[i+1]; p++ {
			if !yield(int(m.raw.Idx[p]), m.raw.Val[p]) {
				return
			}
		}
	}
}

// Transpose returns mᵀ as a new matrix.
func (m *CSR) Transpose() *CSR { return &CSR{m.raw.Transpose()} }

// SelectRows returns the matrix whose row i is row rows[i] of m.
func (m *CSR) SelectRows(rows []int) *CSR {
	from, ptr := &m.raw, make([]int, len(rows)+1)
	starts := make([]int, len(rows))
	for k, i := range rows {
		if i < 0 || i >= from.Rows() {
			panic("sparse: row out of range")
		}
		starts[k], ptr[k+1] = from.Ptr[i], ptr[k]+from.Ptr[i+1]-from.Ptr[i]
	}
	idx, val := make([]int32, ptr[len(rows)]), make([]float64, ptr[len(rows)])
	for k, start := range starts {
		copy(idx[ptr[k]:ptr[k+1]], from.Idx[start:])
		copy(val[ptr[k]:ptr[k+1]], from.Val[start:])
	}
	return &CSR{kernel.CSR[float64]{Cols: from.Cols, Ptr: ptr, Idx: idx, Val: val}}
}

// SelectColumns returns the matrix whose column j is column cols[j] of m.
func (m *CSR) SelectColumns(cols []int) *CSR {
	return m.Transpose().SelectRows(cols).Transpose()
}
