package graph

import (
	"fmt"

	"github.com/lancbio/lancbio/internal/kernel"
	"github.com/lancbio/lancbio/internal/pass"
)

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

// Kernel checks that the matrix has kept its shape. Tiles serve only for all of its rows, and
// until it is replaced, since laying it out again would cost many products.
func (s Sparse) Kernel(n *Node, set Setting) Kernel {
	t := n.tiling
	if t != nil && t.Tiles == nil && !set.Dry {
		t.Tiles, t.first = pass.NewTiles(s.Matrix, s.Transposed, n.Cols, set.Pool), &s.Matrix.Val[0]
	}
	shape := Shape{n.Rows, n.Args[0].Rows}
	if s.Transposed {
		shape = shape.T()
	}
	return func(dst *Array, args []Array, at Block) {
		if now := (Shape{s.Matrix.Rows(), s.Matrix.Cols}); now != shape {
			panic(fmt.Sprintf("autodiff: %s: a sparse matrix of %v has become %v", n.Origin.Place, shape, now))
		}
		if t != nil && dst.Rows == n.Rows && args[0].Rows == n.Args[0].Rows && len(s.Matrix.Val) > 0 && t.first == &s.Matrix.Val[0] {
			t.Mul(dst.Data, args[0].Data)
			return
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

// A product repays tiles from leastTiled entries of the matrix on, unless a row of the other factor is wider than a tile.
const leastTiled, widestTiled = 64 << 10, 256

// A tiling is a matrix laid out for the products that share it.
type tiling struct {
	*pass.Tiles
	first *float64 // of the values that it was made from
}

// tile gives tilings to the large sparse products. Each is then a loop by itself.
func tile(nodes []*Node) {
	type key struct {
		Sparse
		columns int
	}
	tilings := map[key]*tiling{}
	for _, n := range nodes {
		if s, ok := n.Op.(Sparse); ok && len(s.Matrix.Val) >= leastTiled && n.Cols <= widestTiled && n.Span > 0 {
			k := key{s, n.Cols}
			if tilings[k] == nil {
				tilings[k] = new(tiling)
			}
			n.tiling = tilings[k]
		}
	}
}

// Alone reports whether n is a loop by itself, with one block, so that its kernel may use the workers.
func (n *Node) Alone() bool { return n.tiling != nil }

// Footprint returns about how many bytes the tilings below the roots take.
func Footprint(roots []*Node) (bytes float64) {
	seen := map[*tiling]bool{nil: true}
	for _, n := range Sorted(roots, nil) {
		if !seen[n.tiling] {
			seen[n.tiling], bytes = true, bytes+14*float64(len(n.Op.(Sparse).Matrix.Val))
		}
	}
	return bytes
}
