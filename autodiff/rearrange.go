package autodiff

import (
	"errors"
	"fmt"

	"github.com/lancbio/lancbio/autodiff/internal/graph"
)

// T returns the transpose.
func (a Expr) T() Expr {
	if a.isSparse() {
		a.shape, a.sparse.Transposed = a.shape.T(), !a.sparse.Transposed
		return a
	}
	return record("T", func() (*graph.Node, error) { return graph.Transpose(a.node), nil }, a)
}

// Reshape returns the same entries, row by row, in another shape.
func (a Expr) Reshape(rows, cols int) Expr {
	s := graph.Shape{Rows: rows, Cols: cols}
	return record("Reshape", func() (*graph.Node, error) { return graph.Reshape(a.node, s), holds(s, a.shape.Len()) }, a)
}

// Slice returns the rows from lo up to but not including hi. Those of a vector are its entries.
func (a Expr) Slice(lo, hi int) Expr {
	return record("Slice", func() (*graph.Node, error) {
		return graph.Window(a.node, lo, 0, graph.Shape{Rows: hi - lo, Cols: a.shape.Cols}), checkRange(lo, hi, a.shape.Rows)
	}, a)
}

// SliceCols returns the columns from lo up to but not including hi.
func (a Expr) SliceCols(lo, hi int) Expr {
	return record("SliceCols", func() (*graph.Node, error) {
		return graph.Window(a.node, 0, lo, graph.Shape{Rows: a.shape.Rows, Cols: hi - lo}), checkRange(lo, hi, a.shape.Cols)
	}, a)
}

func checkRange(lo, hi, n int) error {
	if lo < 0 || hi <= lo || hi > n {
		return fmt.Errorf("the range is %d to %d, but it must have 0 ≤ lo < hi ≤ %d", lo, hi, n)
	}
	return nil
}

// Gather returns the matrix whose row i is row rows[i] of a. The indices may repeat, and
// are not copied.
func (a Expr) Gather(rows []int) Expr {
	return record("Gather", func() (*graph.Node, error) {
		indices, err := newIndices("rows", rows, a.shape.Rows)
		return graph.Gather(a.node, indices), err
	}, a)
}

func newIndices(name string, values []int, limit int) (indices *graph.Indices, err error) {
	if len(values) == 0 {
		return new(graph.Indices), fmt.Errorf("there are no %s", name)
	}
	indices = &graph.Indices{Values: values, Limit: limit}
	for i, v := range values {
		if v < 0 || v >= limit {
			return indices, fmt.Errorf("%s[%d] is %d, but it must be from 0 to %d", name, i, v, limit-1)
		}
	}
	return indices, nil
}

// Stack returns the rows of a above those of b. For vectors, that joins them.
func (a Expr) Stack(b Expr) Expr {
	return record("Stack", func() (*graph.Node, error) {
		if a.shape.Cols != b.shape.Cols {
			return nil, errors.New("the numbers of columns must be equal")
		}
		s := graph.Shape{Rows: a.shape.Rows + b.shape.Rows, Cols: a.shape.Cols}
		return graph.Combine(1, graph.Pad(a.node, 0, 0, s), 1, graph.Pad(b.node, a.shape.Rows, 0, s)), nil
	}, a, b)
}

// Diff returns the differences of neighbours, the later minus the earlier: within each row
// for PerRow, which leaves one column fewer, and within each column for PerColumn. Only a
// vector can do without an axis.
func (a Expr) Diff(axis ...Axis) Expr {
	return record("Diff", func() (*graph.Node, error) {
		if _, err := reduced(a.shape, axis); err != nil {
			return nil, err
		}
		down, right := 1, 0
		switch {
		case len(axis) == 0 && min(a.shape.Rows, a.shape.Cols) > 1:
			return nil, errors.New("a matrix needs an axis")
		case len(axis) == 0 && a.shape.Rows == 1, len(axis) == 1 && axis[0] == PerRow:
			down, right = 0, 1
		}
		s := graph.Shape{Rows: a.shape.Rows - down, Cols: a.shape.Cols - right}
		if s.Len() == 0 {
			return nil, errors.New("there are no neighbours along the axis")
		}
		return graph.Combine(1, graph.Window(a.node, down, right, s), -1, graph.Window(a.node, 0, 0, s)), nil
	}, a)
}
