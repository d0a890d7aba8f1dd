package graph

import (
	"math"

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

type sum struct{}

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

func total(a []float64) float64 {
	if half := len(a) / 2; len(a) > len(ones) {
		return total(a[:half]) + total(a[half:])
	}
	return vec.Dot(a, ones[:len(a)])
}

// peak is the largest finite entry. It only shifts exponents, and so needs no derivative.
type peak struct{ leaf }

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
