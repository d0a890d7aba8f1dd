// Package sparse provides matrices in compressed sparse row (CSR) form and
// their products with vectors and blocks of vectors.
//
// A [CSR] is validated when it is built and cannot be changed afterwards. That
// is what lets the assembly kernels follow its indices without checking them,
// and lets goroutines share one matrix.
package sparse

import "iter"

// CSR is an immutable sparse matrix. The columns of each row are sorted and
// distinct. The zero value is a 0 × 0 matrix.
type CSR struct {
	rows, cols int
	ptr        []int // row i holds the entries ptr[i]:ptr[i+1]
	idx        []int32
	val        []float64
}

// Dims returns the numbers of rows and columns.
func (m *CSR) Dims() (rows, cols int) { return m.rows, m.cols }

// NNZ returns the number of stored entries.
func (m *CSR) NNZ() int { return len(m.val) }

// Row yields the column and value of each entry of row i, by rising column.
func (m *CSR) Row(i int) iter.Seq2[int, float64] {
	if i < 0 || i >= m.rows {
		panic("sparse: row out of range")
	}
	return func(yield func(int, float64) bool) {
		for p := m.ptr[i]; p < m.ptr[i+1]; p++ {
			if !yield(int(m.idx[p]), m.val[p]) {
				return
			}
		}
	}
}

// Transpose returns mᵀ as a new matrix.
func (m *CSR) Transpose() *CSR {
	t := &CSR{
		rows: m.cols, cols: m.rows,
		ptr: make([]int, m.cols+2),
		idx: make([]int32, len(m.idx)),
		val: make([]float64, len(m.val)),
	}
	// A counting sort. Counts sit two places to the right, so that ptr[j+1]
	// serves as the cursor of row j and ends up as the start of row j+1.
	for _, j := range m.idx {
		t.ptr[int(j)+2]++
	}
	for j := 2; j < len(t.ptr); j++ {
		t.ptr[j] += t.ptr[j-1]
	}
	for i := range m.rows {
		for j, v := range m.Row(i) {
			p := t.ptr[j+1]
			t.idx[p], t.val[p] = int32(i), v
			t.ptr[j+1]++
		}
	}
	t.ptr = t.ptr[:m.cols+1]
	return t
}

// SelectRows returns the matrix whose row i is row rows[i] of m.
func (m *CSR) SelectRows(rows []int) *CSR {
	var b Builder
	for _, i := range rows {
		for j, v := range m.Row(i) {
			b.Add(j, v)
		}
		b.EndRow()
	}
	return b.finish(m.cols)
}

// SelectColumns returns the matrix whose column j is column cols[j] of m.
func (m *CSR) SelectColumns(cols []int) *CSR {
	return m.Transpose().SelectRows(cols).Transpose()
}
