// Package watch lets a job cut short any sweep over a matrix, in code that takes
// no context.
package watch

import "iter"

// Rows has the methods of dataset.Matrix.
type Rows interface {
	Dims() (rows, cols int)
	Row(i int) iter.Seq2[int, float64]
}

// A Matrix asks Stopped before each row, and has only empty rows once that is true.
// Its owner must then discard whatever was made from it.
type Matrix struct {
	Rows
	Stopped func() bool
	Finite  bool // whether the values have been checked already
}

// Row yields the non-zeros of row i, unless the job has stopped.
func (m Matrix) Row(i int) iter.Seq2[int, float64] {
	if m.Stopped() {
		return func(func(int, float64) bool) {}
	}
	return m.Rows.Row(i)
}

// Finite reports whether x is a Matrix whose values have been checked.
func Finite(x Rows) bool {
	m, _ := x.(Matrix)
	return m.Finite
}

// Unwrap returns the matrix that x watches, or else x, for code that depends on its type.
func Unwrap(x Rows) Rows {
	if m, ok := x.(Matrix); ok {
		return m.Rows
	}
	return x
}
