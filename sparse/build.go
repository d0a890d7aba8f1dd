package sparse

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/lancbio/lancbio/internal/kernel"
)

// maxDim bounds both dimensions: indices are stored in 32 bits, and Transpose
// counts two places past the last column.
const maxDim = math.MaxInt32 - 2

// New builds a matrix from the usual three arrays: row i holds the columns
// idx[ptr[i]:ptr[i+1]] and the values at the same places of val. Columns may be
// unsorted, and repeated ones are summed. The arrays are copied.
func New(rows, cols int, ptr, idx []int, val []float64) (*CSR, error) {
	switch {
	case rows < 0 || len(ptr)-1 != rows:
		return nil, fmt.Errorf("sparse: %d row pointers for %d rows; want one more than the rows", len(ptr), rows)
	case len(idx) != len(val):
		return nil, fmt.Errorf("sparse: %d column indices but %d values", len(idx), len(val))
	case ptr[0] != 0 || ptr[rows] != len(idx):
		return nil, fmt.Errorf("sparse: row pointers run from %d to %d; want 0 to %d", ptr[0], ptr[rows], len(idx))
	}
	var b Builder
	for i := range rows {
		if ptr[i+1] < ptr[i] || ptr[i+1] > len(idx) {
			return nil, fmt.Errorf("sparse: row %d spans entries %d to %d of %d", i, ptr[i], ptr[i+1], len(idx))
		}
		for p := ptr[i]; p < ptr[i+1]; p++ {
			b.Add(idx[p], val[p])
		}
		b.EndRow()
	}
	return b.Build(cols)
}

// A Builder assembles a matrix row by row. The zero value is ready to use.
// It must not be copied once used.
type Builder struct {
	ends []int // of the finished rows
	idx  []int32
	val  []float64
	open []entry // the unfinished row
	err  error
}

type entry struct {
	col int
	val float64
}

// Grow makes room for n more entries.
func (b *Builder) Grow(n int) { b.idx, b.val = slices.Grow(b.idx, n), slices.Grow(b.val, n) }

// Add adds v at the given column of the current row. Columns may come in any
// order, and repeated ones are summed.
func (b *Builder) Add(col int, v float64) { b.open = append(b.open, entry{col, v}) }

// EndRow finishes the current row, which may be empty.
func (b *Builder) EndRow() {
	byColumn := func(a, b entry) int { return cmp.Compare(a.col, b.col) }
	if !slices.IsSortedFunc(b.open, byColumn) {
		slices.SortStableFunc(b.open, byColumn)
	}
	for p, e := range b.open {
		switch {
		case e.col < 0 || e.col >= maxDim:
			if b.err == nil {
				b.err = fmt.Errorf("sparse: row %d: column %d is out of range", len(b.ends), e.col)
			}
		case p > 0 && e.col == b.open[p-1].col:
			b.val[len(b.val)-1] += e.val
		default:
			b.idx, b.val = append(b.idx, int32(e.col)), append(b.val, e.val)
		}
	}
	b.ends, b.open = append(b.ends, len(b.idx)), b.open[:0]
}

// Build returns the rows as a matrix with the given number of columns and
// empties b. Entries added since the last EndRow form a last row.
func (b *Builder) Build(cols int) (*CSR, error) {
	if len(b.open) > 0 {
		b.EndRow()
	}
	err := b.err
	m := b.finish(cols)
	if err != nil {
		return nil, err
	}
	if cols < 0 || cols > maxDim || m.raw.Rows() > maxDim {
		return nil, fmt.Errorf("sparse: size %d × %d is outside 0 to %d", m.raw.Rows(), cols, maxDim)
	}
	if !slices.IsSorted(m.raw.Ptr) || m.raw.Ptr[m.raw.Rows()] != m.NNZ() {
		panic("sparse: a Builder was copied")
	}
	// Every entry is checked here, in the matrix's own arrays, because the
	// assembly will not check them again.
	for i := range m.raw.Rows() {
		for j := range m.Row(i) {
			if j >= cols {
				return nil, fmt.Errorf("sparse: row %d: column %d is out of range for %d columns", i, j, cols)
			}
		}
	}
	return m, nil
}

// finish moves the finished rows into a matrix. Copying them drops the spare
// capacity, and leaves no other reference to the arrays.
func (b *Builder) finish(cols int) *CSR {
	m := &CSR{kernel.CSR[float64]{
		Cols: cols, Ptr: append([]int{0}, b.ends...), Idx: slices.Clone(b.idx), Val: slices.Clone(b.val),
	}}
	*b = Builder{}
	return m
}
