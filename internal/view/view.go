// Package view selects rows of a matrix without copying them.
package view

import (
	"iter"

	"github.com/lancbio/lancbio/internal/kernel"
)

// Rows is a dataset.Matrix whose row i is row Index[i] of a row-major array.
type Rows struct {
	Data         []float64
	Cols, Stride int
	Index        []int
}

// Dims returns the numbers of rows and columns.
func (v Rows) Dims() (rows, cols int) { return len(v.Index), v.Cols }

// Slice returns row i.
func (v Rows) Slice(i int) []float64 { return v.Data[v.Index[i]*v.Stride:][:v.Cols] }

// Row yields the column and value of each non-zero of row i, by rising column.
func (v Rows) Row(i int) iter.Seq2[int, float64] { return Nonzeros(v.Slice(i)) }

// Sparse is a dataset.Matrix whose row i is row Index[i] of M, or with a nil Index is M.
type Sparse struct {
	M     *kernel.CSR[float64]
	Index []int
}

// Dims returns the numbers of rows and columns.
func (v Sparse) Dims() (rows, cols int) {
	if v.Index == nil {
		return v.M.Rows(), v.M.Cols
	}
	return len(v.Index), v.M.Cols
}

// Entries returns the columns and values of row i.
func (v Sparse) Entries(i int) ([]int32, []float64) {
	if v.Index != nil {
		i = v.Index[i]
	}
	lo, hi := v.M.Ptr[i], v.M.Ptr[i+1]
	return v.M.Idx[lo:hi], v.M.Val[lo:hi]
}

// Prefetch readies the cache for a row that is a little after row i.
func (v Sparse) Prefetch(i int) {
	if i += kernel.RowsAhead; i < len(v.Index) {
		ptr := v.M.Ptr[v.Index[i]:]
		v.M.Prefetch(ptr[0], ptr[1]-ptr[0])
	}
}

// Row yields the column and value of each entry of row i, by rising column.
func (v Sparse) Row(i int) iter.Seq2[int, float64] {
	return func(yield func(int, float64) bool) {
		columns, values := v.Entries(i)
		for p, j := range columns {
			if !yield(int(j), values[p]) {
				return
			}
		}
	}
}

// Nonzeros yields those of a row.
func Nonzeros(row []float64) iter.Seq2[int, float64] {
	return func(yield func(int, float64) bool) {
		for j, v := range row {
			if v != 0 && !yield(j, v) {
				return
			}
		}
	}
}
