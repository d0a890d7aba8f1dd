package graph

// relayout tiles a row-major array, or the reverse.
type relayout struct{}

func convert(a *Node, tiled bool) *Node {
	if a.Tiled == tiled || a.Cols == 1 {
		return a
	}
	if a.Op == (relayout{}) {
		return a.Args[0]
	}
	n := newNode(relayout{}, a.Shape, a)
	n.Span, n.Tiled, n.masks = a.Rows, tiled, masksOf(a)
	return n
}

func tiled(a *Node) *Node   { return convert(a, true) }
func untiled(a *Node) *Node { return convert(a, false) }

func (relayout) adjoint(_ *Node, _ int, bar *Node) *Node { return bar }

func (relayout) Kernel(n *Node, _ Setting) Kernel {
	return func(dst *Array, args []Array, _ Block) {
		from := dst.Shape
		if n.Tiled {
			from = from.T()
		}
		transposeInto(dst.Data, args[0].Data, from)
	}
}

// rowwise returns a node of which each row needs only that row of its arguments, or
// their only row. It joins their loop, unless it would have to tile a matrix for the
// sake of a vector.
func rowwise(op Op, s Shape, args ...*Node) *Node {
	var tiledMatrix, tiledVector, plainMatrix bool
	for _, a := range args {
		if a.Rows > 1 {
			tiledMatrix = tiledMatrix || a.Tiled && a.Cols > 1
			tiledVector = tiledVector || a.Tiled
			plainMatrix = plainMatrix || !a.Tiled && a.Cols > 1
		}
	}
	n := newNode(op, s, args...)
	if n.Tiled = tiledMatrix || tiledVector && !plainMatrix; n.Tiled {
		n.Span = s.Rows
	}
	for i, a := range args {
		if n.Args[i] = convert(a, n.Tiled && a.Rows > 1); a.Rows == 1 {
			n.Whole |= 1 << i
		}
	}
	return n
}

// transposeInto writes the transpose of src, which has the given shape.
func transposeInto(dst, src []float64, s Shape) {
	const band = 16 // rows of src that stay in the cache together
	for lo := 0; lo < s.Rows; lo += band {
		for j := range s.Cols {
			from := src[lo*s.Cols+j:]
			to := dst[j*s.Rows+lo:][:min(band, s.Rows-lo)]
			for i := range to {
				to[i] = from[i*s.Cols]
			}
		}
	}
}
