package graph

import "github.com/lancbio/lancbio/internal/kernel"

// View is the Op of consecutive entries of a row-major array, in a shape of their own.
// It shares the array's memory.
type View struct{ Offset int }

func view(a *Node, offset int, s Shape) *Node {
	if a.Shape == s {
		return a
	}
	if v, ok := a.Op.(View); ok {
		return view(a.Args[0], v.Offset+offset, s)
	}
	return newNode(View{offset}, s, untiled(a))
}

// Reshape returns a's entries, row by row, in the shape s.
func Reshape(a *Node, s Shape) *Node { return view(a, 0, s) }

func (v View) adjoint(n *Node, _ int, bar *Node) *Node {
	whole := n.Args[0].Shape
	flat := Reshape(Expand(bar, n.Shape), Shape{n.Len(), 1})
	return Reshape(Pad(flat, v.Offset, 0, Shape{whole.Len(), 1}), whole)
}

// A corner is where a small array starts in a large one.
type corner struct{ row, col int }

// node returns the window or the padding of a that has the shape s.
func (c corner) node(op Op, a *Node, s Shape) *Node {
	if a.Rows == s.Rows {
		return rowwise(op, s, a)
	}
	return newNode(op, s, untiled(a))
}

// copy moves the small array's entries out of the large one, or into it.
func (c corner) copy(n *Node, small, large *Array, out bool) {
	if n.Tiled {
		c = corner{c.col, c.row}
	}
	rows, cols := small.Rows, small.Cols
	if cols == large.Cols {
		rows, cols = 1, rows*cols
	}
	for i := range rows {
		dst, src := small.Data[i*cols:][:cols], large.Data[(c.row+i)*large.Cols+c.col:][:cols]
		if !out {
			dst, src = src, dst
		}
		kernel.Copy(dst, src)
	}
}

type window struct{ corner }

// Window returns the part of a that starts at the given row and column, and has the shape s.
func Window(a *Node, row, col int, s Shape) *Node {
	if s.Cols == a.Cols || s.Rows == 1 {
		return view(a, row*a.Cols+col, s)
	}
	w := window{corner{row, col}}
	return w.node(w, a, s)
}

func (w window) adjoint(n *Node, _ int, bar *Node) *Node {
	return Pad(Expand(bar, n.Shape), w.row, w.col, n.Args[0].Shape)
}

func (w window) Kernel(n *Node, _ Setting) Kernel {
	return func(dst *Array, args []Array, at Block) {
		c := w.corner
		if !n.Streams(0) {
			c.row += at.Lo
		}
		c.copy(n, dst, &args[0], true)
	}
}

// stream takes the argument whole, unless its rows are n's.
func (corner) stream(n *Node) (span int, whole uint8, reduces bool) {
	if n.Args[0].Rows != n.Rows {
		whole = 1
	}
	return n.Rows, whole, false
}

type pad struct{ corner }

// Pad returns zeros of the shape s, with a from the given row and column on.
func Pad(a *Node, row, col int, s Shape) *Node {
	if a.Shape == s {
		return a
	}
	p := pad{corner{row, col}}
	return p.node(p, a, s)
}

func (p pad) adjoint(n *Node, _ int, bar *Node) *Node {
	return Window(Expand(bar, n.Shape), p.row, p.col, n.Args[0].Shape)
}

func (p pad) Kernel(n *Node, _ Setting) Kernel {
	return func(dst *Array, args []Array, at Block) {
		small, c := args[0], p.corner
		if !n.Streams(0) { // keep the rows that fall in this block
			lo, hi := min(max(at.Lo-c.row, 0), small.Rows), max(min(at.Lo+dst.Rows-c.row, small.Rows), 0)
			small.Data, small.Rows, c.row = small.Data[lo*small.Cols:], max(hi-lo, 0), c.row+lo-at.Lo
		}
		if small.Shape != dst.Shape {
			kernel.Clear(dst.Data)
		}
		if small.Rows > 0 {
			c.copy(n, &small, dst, false)
		}
	}
}

type transpose struct{}

// Transpose returns aᵀ.
func Transpose(a *Node) *Node {
	switch {
	case a.Rows == 1 || a.Cols == 1:
		return Reshape(a, a.T())
	case a.Op == transpose{}:
		return a.Args[0]
	}
	return newNode(transpose{}, a.T(), untiled(a))
}

func (transpose) adjoint(_ *Node, _ int, bar *Node) *Node { return Transpose(bar) }

func (transpose) Kernel(*Node, Setting) Kernel {
	return func(dst *Array, args []Array, _ Block) { transposeInto(dst.Data, args[0].Data, args[0].Shape) }
}

type gather struct{ rows *Indices }

// Gather returns the given rows of a.
func Gather(a *Node, rows *Indices) *Node {
	return newNode(gather{rows}, Shape{len(rows.Values), a.Cols}, untiled(a))
}

func (g gather) adjoint(n *Node, _ int, bar *Node) *Node {
	return newNode(scatter(g), n.Args[0].Shape, untiled(Expand(bar, n.Shape)))
}

func (gather) stream(n *Node) (span int, whole uint8, reduces bool) { return n.Rows, 1, false }

func (g gather) Kernel(n *Node, _ Setting) Kernel {
	return func(dst *Array, args []Array, at Block) {
		kernel.GatherRows(dst.Data, args[0].Data, g.rows.run(at.Lo, dst.Rows, n), dst.Cols)
	}
}

// scatter adds each row to the one that it was gathered from.
type scatter struct{ rows *Indices }

func (s scatter) adjoint(n *Node, _ int, bar *Node) *Node {
	return Gather(Expand(bar, n.Shape), s.rows)
}

func (scatter) stream(n *Node) (span int, whole uint8, reduces bool) { return n.Args[0].Rows, 0, true }

func (s scatter) Kernel(n *Node, _ Setting) Kernel {
	return func(dst *Array, args []Array, at Block) {
		if at.First {
			kernel.Clear(dst.Data)
		}
		kernel.ScatterRows(dst.Data, args[0].Data, s.rows.run(at.Lo, args[0].Rows, n), dst.Cols)
	}
}

// output is a copy. It is a pointer to something with a size, so no two are merged.
type output struct {
	leaf
	byRows
	_ byte
}

// Output returns a row-major copy of a, in a node that nothing else reads.
func Output(a *Node) *Node { return Label(newNode(new(output), a.Shape, untiled(a)), a.Origin) }

func (*output) Kernel(*Node, Setting) Kernel {
	return func(dst *Array, args []Array, _ Block) { kernel.Copy(dst.Data, args[0].Data) }
}
