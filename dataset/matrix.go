package dataset

import (
	"fmt"
	"iter"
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
func (d Dense) Row(i int) iter.Seq2[int, float64] {
	row := d.row(i)
	return func(yield func(int, float64) bool) {
		for j, v := range row {
			if v != 0 && !yield(j, v) {
				return
			}
		}
	}
}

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
