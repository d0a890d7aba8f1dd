package dataset

import (
	"errors"
	"fmt"
	"iter"
	"slices"

	"github.com/lancbio/lancbio/internal/kernel"
	"github.com/lancbio/lancbio/internal/rawcsr"
	"github.com/lancbio/lancbio/internal/view"
	"github.com/lancbio/lancbio/internal/watch"
	"github.com/lancbio/lancbio/sparse"
)

// Matrix holds one example in each row and one feature in each column. [Dense]
// and [*github.com/lancbio/lancbio/sparse.CSR] satisfy it.
type Matrix interface {
	// Dims returns the numbers of rows and columns.
	Dims() (rows, cols int)
	// Row yields the column and value of each non-zero of row i, by rising column.
	Row(i int) iter.Seq2[int, float64]
}

// Dense is a row-major matrix whose element (i, j) is Data[i*Stride+j]. It has
// the fields of gonum's blas64.General, so either converts to the other without
// a copy.
type Dense struct {
	Rows, Cols int
	Data       []float64
	Stride     int
}

func newDense(rows, cols int) Dense {
	return Dense{Rows: rows, Cols: cols, Data: make([]float64, rows*cols), Stride: cols}
}

// Dims returns the numbers of rows and columns.
func (d Dense) Dims() (rows, cols int) { return d.Rows, d.Cols }

// Row yields the column and value of each non-zero of row i, by rising column.
func (d Dense) Row(i int) iter.Seq2[int, float64] { return view.Nonzeros(d.row(i)) }

func (d Dense) row(i int) []float64 {
	if i < 0 || i >= d.Rows {
		panic("dataset: row out of range")
	}
	if d.Cols == 0 {
		return nil
	}
	return d.Data[i*d.Stride:][:d.Cols]
}

// checkShape reports whether every row lies inside Data. It divides where a
// product could overflow.
func (d Dense) checkShape() error {
	switch {
	case d.Rows < 0 || d.Cols < 0:
		return fmt.Errorf("dataset: the size %d × %d is negative", d.Rows, d.Cols)
	case d.Stride < d.Cols:
		return fmt.Errorf("dataset: the stride %d is less than the %d columns", d.Stride, d.Cols)
	case d.Rows > 0 && d.Cols > 0 && (len(d.Data) < d.Cols || (len(d.Data)-d.Cols)/d.Stride < d.Rows-1):
		return fmt.Errorf("dataset: %d values are too few for %d × %d with stride %d", len(d.Data), d.Rows, d.Cols, d.Stride)
	}
	return nil
}

// sparseDensity is the share of non-zeros under which a matrix is kept as CSR.
// An entry then takes 12 bytes against 8, and its products run slower, so CSR
// has to skip well over half the entries to gain.
const sparseDensity = 0.4

// sparseEntries reports whether some rows of x are best copied as CSR, and if so about how
// many entries they have.
func sparseEntries(x Matrix, rows []int) (entries int, ok bool) {
	switch x := watch.Unwrap(x).(type) {
	case *sparse.CSR:
		return x.NNZ(), true
	case Dense, *Dense, view.Rows:
		return 0, false
	}
	_, cols := x.Dims()
	for _, i := range rows {
		for range x.Row(i) {
			entries++
		}
		if float64(entries) >= sparseDensity*float64(len(rows))*float64(cols) {
			return 0, false
		}
	}
	return entries, len(rows) > 0
}

// csrArrays returns those of x, or nil if it is not a CSR.
func csrArrays(x Matrix) *kernel.CSR[float64] {
	m, _ := watch.Unwrap(x).(*sparse.CSR)
	return rawcsr.Of(m)
}

func stackSparse(top, bottom *kernel.CSR[float64]) *sparse.CSR {
	m := &kernel.CSR[float64]{Cols: top.Cols, Ptr: make([]int, 1, 1+top.Rows()+bottom.Rows()), Idx: slices.Concat(top.Idx, bottom.Idx), Val: slices.Concat(top.Val, bottom.Val)}
	for i := range top.Rows() {
		m.Ptr = append(m.Ptr, top.Ptr[i+1])
	}
	for i := range bottom.Rows() {
		m.Ptr = append(m.Ptr, len(top.Idx)+bottom.Ptr[i+1])
	}
	return rawcsr.Wrap(m)
}

func copySparse(x Matrix, rows []int, entries int) *sparse.CSR {
	_, cols := x.Dims()
	csr, err := rawcsr.Collect(len(rows), cols, entries, func(k int) iter.Seq2[int, float64] { return x.Row(rows[k]) })
	if err != nil {
		panic(fmt.Sprintf("dataset: %v", err))
	}
	return csr
}

func copyDense(x Matrix, rows []int) Dense {
	_, cols := x.Dims()
	d := newDense(len(rows), cols)
	for k, i := range rows {
		dst := d.row(k)
		if row, ok := denseRow(x, i); ok {
			copy(dst, row)
			continue
		}
		for j, v := range x.Row(i) {
			dst[j] = v
		}
	}
	return d
}

// A Share is a matrix of which this process holds only some rows, while other
// processes hold the rest. [Set.Subset] and [Concat] keep each row with its
// holder. Package cluster makes Shares, and only its Device trains on them.
type Share struct {
	Rows  int    // of the whole matrix
	Held  []int  // the rows that are here, rising
	Local Matrix // those rows alone
}

// Dims returns the size of the whole matrix.
func (s Share) Dims() (rows, cols int) {
	_, cols = s.Local.Dims()
	return s.Rows, cols
}

// Row yields the non-zeros of row i, or nothing if another process holds it.
func (s Share) Row(i int) iter.Seq2[int, float64] {
	if at, held := slices.BinarySearch(s.Held, i); held {
		return s.Local.Row(at)
	}
	return func(func(int, float64) bool) {}
}

func (s Share) check() error {
	if err := checkMatrix(s.Local); err != nil {
		return err
	}
	rows, _ := s.Local.Dims()
	sound, last := rows == len(s.Held), -1
	for _, i := range s.Held {
		sound, last = sound && last < i && i < s.Rows, i
	}
	if !sound {
		return errors.New("dataset: a Share must list one rising row number, below Rows, for each local row")
	}
	return nil
}

// local returns the held rows as a set whose labels mean nothing.
func (s Share) local() Set { return Set{X: s.Local, Labels: make([]int, len(s.Held))} }

func (s Share) subset(rows []int) Share {
	sub := Share{Rows: len(rows)}
	var from []int
	for k, i := range rows {
		if at, held := slices.BinarySearch(s.Held, i); held {
			sub.Held, from = append(sub.Held, k), append(from, at)
		}
	}
	sub.Local = s.local().Subset(from).X
	return sub
}

func (s Share) concat(below Share) Share {
	both := Share{Rows: s.Rows + below.Rows, Held: slices.Clone(s.Held), Local: Concat(s.local(), below.local()).X}
	for _, i := range below.Held {
		both.Held = append(both.Held, s.Rows+i)
	}
	return both
}
