package graph

import (
	"github.com/lancbio/lancbio/internal/kernel"
	"github.com/lancbio/lancbio/vec"
)

// product is A·B or Aᵀ·B, in a loop over the rows of A.
type product struct {
	transposed bool
	// byColumns is whether A is tiled and taken a column at a time. Otherwise it is
	// row-major, and goes to the kernels of a [kernel.Block].
	byColumns bool
}

// Product returns the matrix product a·b.
func Product(a, b *Node) *Node {
	switch {
	case a.Cols == 1:
		return Multiply(a, b)
	case a.Rows == 1 && b.Cols == 1:
		return Sum(Multiply(Transpose(a), b), Shape{1, 1})
	case b.Cols > 4*a.Rows: // sweep the larger matrix, and pack the smaller
		return Transpose(Product(Transpose(b), Transpose(a)))
	case a.Op == transpose{}:
		return newProduct(a.Args[0], b, true)
	}
	return newProduct(a, b, false)
}

func newProduct(a, b *Node, transposed bool) *Node {
	const fewColumns = 12 // do not repay untiling A
	op := product{transposed, a.Cols < line || a.Tiled && b.Cols <= fewColumns}
	n := newNode(op, Shape{a.Rows, b.Cols}, convert(a, op.byColumns), convert(b, transposed))
	if n.Span = a.Rows; transposed {
		n.Rows, n.Reduces = a.Cols, true
	} else {
		n.Tiled, n.Whole = true, 1<<1
	}
	return n
}

// Sweeps returns the row-major matrix that n multiplies a block at a time, or nil.
func (n *Node) Sweeps() *Node {
	if p, ok := n.Op.(product); ok && !p.byColumns {
		return n.Args[0]
	}
	return nil
}

func (p product) adjoint(n *Node, i int, bar *Node) *Node {
	a, b, bar := n.Args[0], n.Args[1], Expand(bar, n.Shape)
	switch {
	case i == 1:
		return newProduct(a, bar, !p.transposed)
	case p.transposed:
		return Product(b, Transpose(bar))
	}
	return Product(bar, Transpose(b))
}

func (p product) Kernel(n *Node, s Setting) Kernel {
	switch {
	case p.byColumns && p.transposed:
		return dotColumns
	case p.byColumns:
		return combineColumns
	case p.transposed:
		return newSweep(n, s).backward
	}
	return newSweep(n, s).forward
}

// combineColumns is the kernel of A·B for a tiled A.
func combineColumns(dst *Array, args []Array, _ Block) {
	a, b := &args[0], args[1].Data
	for c := range dst.Rows {
		column := dst.row(c)
		vec.Scale(column, b[c], a.row(0))
		for j := 1; j < a.Rows; j++ {
			vec.Axpy(column, b[j*dst.Rows+c], a.row(j))
		}
	}
}

// dotColumns is the kernel of Aᵀ·B for a tiled A.
func dotColumns(dst *Array, args []Array, at Block) {
	if at.First {
		kernel.Clear(dst.Data)
	}
	a, b := &args[0], &args[1]
	for j := range a.Rows {
		for c := range b.Rows {
			dst.Data[j*b.Rows+c] += vec.Dot(a.row(j), b.row(c))
		}
	}
}
