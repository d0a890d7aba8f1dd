// Package view selects rows of a dense matrix without copying them.
package view

import "iter"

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
