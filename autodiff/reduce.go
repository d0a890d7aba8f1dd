package autodiff

import (
	"errors"
	"fmt"

	"github.com/lancbio/lancbio/autodiff/internal/graph"
)

// An Axis makes an operation work on each row or each column alone. The methods that take
// one take at most one, and without it work on all entries together.
type Axis int

// The axes. The sums of an m×n matrix are m×1 for PerRow and 1×n for PerColumn, so
// either broadcasts against the matrix.
const (
	PerRow Axis = iota + 1
	PerColumn
)

var errAxis = errors.New("the axis must be PerRow, PerColumn, or left out")

// reduced returns the shape of the sums of an array.
func reduced(s graph.Shape, axis []Axis) (graph.Shape, error) {
	switch {
	case len(axis) == 0:
		return number, nil
	case len(axis) == 1 && axis[0] == PerRow:
		return graph.Shape{Rows: s.Rows, Cols: 1}, nil
	case len(axis) == 1 && axis[0] == PerColumn:
		return graph.Shape{Rows: 1, Cols: s.Cols}, nil
	}
	return number, errAxis
}

func (a Expr) reduce(name string, axis []Axis, build func(*graph.Node, graph.Shape) *graph.Node) Expr {
	s, err := reduced(a.shape, axis)
	return record(name, func() (*graph.Node, error) { return build(a.node, s), err }, a)
}

// Sum returns the sum of the entries.
func (a Expr) Sum(axis ...Axis) Expr { return a.reduce("Sum", axis, graph.Sum) }

// Mean returns the mean of the entries.
func (a Expr) Mean(axis ...Axis) Expr {
	return a.reduce("Mean", axis, func(a *graph.Node, s graph.Shape) *graph.Node {
		return graph.Scale(graph.Sum(a, s), float64(s.Len())/float64(a.Len()))
	})
}

// Norm returns the square root of the sum of the squares. It has no derivative at zero,
// though its Square has.
func (a Expr) Norm(axis ...Axis) Expr {
	return a.reduce("Norm", axis, func(a *graph.Node, s graph.Shape) *graph.Node {
		return graph.Power(graph.Sum(graph.Power(a, 2), s), 0.5)
	})
}

// LogSumExp returns the logarithm of the sum of the exponentials, without overflow.
func (a Expr) LogSumExp(axis ...Axis) Expr { return a.reduce("LogSumExp", axis, graph.LogSumExp) }

// Dot returns the sum of the entries of a.MulElem(b). The shapes must be equal.
func (a Expr) Dot(b Expr, axis ...Axis) Expr {
	return record("Dot", func() (*graph.Node, error) {
		if a.shape != b.shape {
			return nil, errors.New("the shapes must be equal")
		}
		s, err := reduced(a.shape, axis)
		return graph.Sum(graph.Multiply(a.node, b.node), s), err
	}, a, b)
}

// CrossEntropy returns a column with the loss of each row of logits: minus the logarithm
// of the softmax probability of its label. Labels count columns from 0, and are not copied.
func (a Expr) CrossEntropy(labels []int) Expr {
	return record("CrossEntropy", func() (*graph.Node, error) {
		if len(labels) != a.shape.Rows {
			return nil, fmt.Errorf("there are %d labels, but each row needs one", len(labels))
		}
		indices, err := newIndices("labels", labels, a.shape.Cols)
		return graph.CrossEntropy(a.node, indices), err
	}, a)
}
