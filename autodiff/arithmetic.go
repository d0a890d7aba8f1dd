package autodiff

import (
	"errors"

	"github.com/lancbio/lancbio/autodiff/internal/graph"
)

var number = graph.Shape{Rows: 1, Cols: 1}

// broadcast records an operation on pairs of entries.
func (a Expr) broadcast(name string, b Expr, build func(a, b *graph.Node) *graph.Node) Expr {
	match := func(m, n int) bool { return m == n || m == 1 || n == 1 }
	return record(name, func() (*graph.Node, error) {
		if !match(a.shape.Rows, b.shape.Rows) || !match(a.shape.Cols, b.shape.Cols) {
			return nil, errors.New("on each side the sizes must be equal, or one of them 1")
		}
		return build(a.node, b.node), nil
	}, a, b)
}

// Add returns a + b.
func (a Expr) Add(b Expr) Expr {
	return a.broadcast("Add", b, func(a, b *graph.Node) *graph.Node { return graph.Combine(1, a, 1, b) })
}

// Sub returns a − b.
func (a Expr) Sub(b Expr) Expr {
	return a.broadcast("Sub", b, func(a, b *graph.Node) *graph.Node { return graph.Combine(1, a, -1, b) })
}

// MulElem returns a times b, entry by entry. A zero in data switches a term off: the
// product is zero even if the other factor is infinite or NaN.
func (a Expr) MulElem(b Expr) Expr { return a.broadcast("MulElem", b, graph.Multiply) }

// Div returns a times 1/b, entry by entry, as [Expr.MulElem] multiplies.
func (a Expr) Div(b Expr) Expr {
	return a.broadcast("Div", b, func(a, b *graph.Node) *graph.Node { return graph.Multiply(a, graph.Power(b, -1)) })
}

// Scale returns c·a.
func (a Expr) Scale(c float64) Expr {
	return record("Scale", func() (*graph.Node, error) { return graph.Scale(a.node, c), nil }, a)
}

// Mul returns the matrix product a·b. A factor that is 1×1 scales the other.
func (a Expr) Mul(b Expr) Expr {
	if a.shape.Cols != b.shape.Rows && a.shape.Rows > 0 && b.shape.Rows > 0 {
		if a.shape == number || b.shape == number {
			return a.broadcast("Mul", b, graph.Multiply)
		}
		return failure("Mul", errors.New("the first must have as many columns as the second has rows; MulElem multiplies entry by entry"), a, b)
	}
	switch {
	case a.isSparse() && b.isSparse():
		return failure("Mul", errSparse, a, b)
	case a.isSparse():
		return record("Mul", func() (*graph.Node, error) { return graph.SparseProduct(a.sparse, a.shape.Rows, b.node), nil }, b)
	case b.isSparse():
		return record("Mul", func() (*graph.Node, error) {
			return graph.Transpose(graph.SparseProduct(b.T().sparse, b.shape.Cols, graph.Transpose(a.node))), nil
		}, a)
	}
	return record("Mul", func() (*graph.Node, error) { return graph.Product(a.node, b.node), nil }, a, b)
}
