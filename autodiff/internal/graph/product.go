package graph

import (
	"fmt"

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

// Sparse is the user's sparse matrix, or its transpose. The user may replace it between calls.
type Sparse struct {
	Matrix     *kernel.CSR[float64]
	Transposed bool
}

// SparseProduct returns s·b, which has the given number of rows.
func SparseProduct(s Sparse, rows int, b *Node) *Node {
	return newNode(s, Shape{rows, b.Cols}, untiled(b))
}

func (s Sparse) adjoint(n *Node, _ int, bar *Node) *Node {
	return SparseProduct(Sparse{s.Matrix, !s.Transposed}, n.Args[0].Rows, Expand(bar, n.Shape))
}

func (s Sparse) stream(n *Node) (span int, whole uint8, reduces bool) {
	if s.Transposed {
		return n.Args[0].Rows, 0, true
	}
	return n.Rows, 1, false
}

// Kernel checks that the matrix has kept its shape.
func (s Sparse) Kernel(n *Node, _ Setting) Kernel {
	shape := Shape{n.Rows, n.Args[0].Rows}
	if s.Transposed {
		shape = shape.T()
	}
	return func(dst *Array, args []Array, at Block) {
		if now := (Shape{s.Matrix.Rows(), s.Matrix.Cols}); now != shape {
			panic(fmt.Sprintf("autodiff: %s: a sparse matrix of %v has become %v", n.Origin.Place, shape, now))
		}
		if at.First || !s.Transposed {
			kernel.Clear(dst.Data)
		}
		if s.Transposed {
			s.Matrix.Scatter(dst.Data, args[0].Data, dst.Cols, at.Lo, at.Lo+args[0].Rows)
		} else {
			s.Matrix.Gather(dst.Data, args[0].Data, dst.Cols, at.Lo, at.Lo+dst.Rows)
		}
	}
}
