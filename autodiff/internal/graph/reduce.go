package graph

import (
	"math"
	"slices"

	"github.com/lancbio/lancbio/internal/kernel"
	"github.com/lancbio/lancbio/vec"
)

// reduction returns a node that shrinks a to the shape s, whose sides are a's or 1.
func reduction(op Op, a *Node, s Shape) *Node {
	n := rowwise(op, a.Shape, a)
	if n.Shape = s; n.Tiled && s.Rows == 1 {
		n.Tiled, n.Reduces = false, true
	}
	return n
}

type sum struct{ byRows }

// Sum adds up a along the sides that are 1 in s.
func Sum(a *Node, s Shape) *Node {
	if a.Shape == s {
		return a
	}
	return reduction(sum{}, a, s)
}

func (sum) adjoint(_ *Node, _ int, bar *Node) *Node { return bar }

func (sum) Kernel(n *Node, _ Setting) Kernel {
	return func(dst *Array, args []Array, at Block) {
		if at.First || !n.Reduces {
			kernel.Clear(dst.Data)
		}
		switch a := &args[0]; {
		case len(dst.Data) == 1:
			dst.Data[0] += total(a.Data)
		case dst.Cols == 1:
			for i := range dst.Data {
				dst.Data[i] += total(a.row(i))
			}
		default:
			for i := range a.Rows {
				vec.Axpy(dst.Data, 1, a.row(i))
			}
		}
	}
}

// dot is a sum of products, of which the arguments after the first two are the masks.
type dot struct {
	leaf
	byRows
}

// fuseDot lets a sum take the factors of a product, or of a square, that only it reads.
func fuseDot(n *Node, readers map[*Node][]*Node) {
	p := n.Args[0]
	if len(readers[p]) > 1 || n.Span > 0 || p.Span > 0 && !p.Flat || n.Cols > 1 || p.Len() < leastStreamed {
		return
	}
	switch {
	case p.Op == power{2}:
		n.Op, n.Args = dot{}, []*Node{p.Args[0], p.Args[0]}
	case p.Op == multiply{} && p.Args[1].Shape == p.Shape:
		n.Op, n.Args = dot{}, p.Args
	}
}

func (dot) Kernel(n *Node, _ Setting) Kernel {
	return func(dst *Array, args []Array, at Block) {
		a, b, masks := &args[0], &args[1], args[2:]
		// masked returns the sum of rows lo to hi−1, without the entries that a mask switches off.
		masked := func(sum float64, lo, hi int) float64 {
			if len(masks) == 0 || !math.IsNaN(sum) {
				return sum
			}
			sum = 0
			for e := lo * a.Cols; e < hi*a.Cols; e++ {
				if !slices.ContainsFunc(masks, func(m Array) bool { return m.at(e/a.Cols, e%a.Cols) == 0 }) {
					sum += a.Data[e] * b.Data[e]
				}
			}
			return sum
		}
		if n.Rows == 1 {
			if at.First {
				dst.Data[0] = 0
			}
			dst.Data[0] += masked(vec.Dot(a.Data, b.Data), 0, a.Rows)
			return
		}
		kernel.DotRows(dst.Data, a.Data, b.Data, a.Cols)
		for i := 0; i < len(dst.Data) && len(masks) > 0; i++ {
			dst.Data[i] = masked(dst.Data[i], i, i+1)
		}
	}
}

func total(a []float64) float64 {
	if half := len(a) / 2; len(a) > len(ones) {
		return total(a[:half]) + total(a[half:])
	}
	return vec.Dot(a, ones[:len(a)])
}

// peak is the largest finite entry. It only shifts exponents, and so needs no derivative.
type peak struct {
	leaf
	byRows
}

// LogSumExp returns log Σ exp(a), with sums as in [Sum].
func LogSumExp(a *Node, s Shape) *Node {
	if a.Shape == s {
		return a
	}
	top := reduction(peak{}, a, s)
	return Combine(1, top, 1, Apply(Log, Sum(Apply(Exp, Combine(1, a, -1, top)), s)))
}

func (peak) Kernel(n *Node, _ Setting) Kernel {
	return func(dst *Array, args []Array, at Block) {
		if at.First || !n.Reduces {
			fill(dst.Data, -math.MaxFloat64)
		}
		a := &args[0]
		for i := range a.Rows {
			tops := dst.row(min(i, dst.Rows-1))
			for j, v := range a.row(i) {
				if top := &tops[min(j, len(tops)-1)]; v > *top && v <= math.MaxFloat64 {
					*top = v
				}
			}
		}
	}
}
