package graph

import (
	"fmt"

	"github.com/lancbio/lancbio/internal/kernel"
)

// Indices are the user's labels or rows, which may change between calls.
type Indices struct {
	Values []int
	Limit  int // which they must stay below
}

// at returns index i, which was valid at set-up.
func (x *Indices) at(i int, n *Node) int {
	if uint(x.Values[i]) >= uint(x.Limit) {
		x.fail(i, n)
	}
	return x.Values[i]
}

// run returns so many indices from lo on.
func (x *Indices) run(lo, count int, n *Node) []int {
	for i := lo; i < lo+count; i++ {
		x.at(i, n)
	}
	return x.Values[lo:][:count]
}

func (x *Indices) fail(i int, n *Node) {
	panic(fmt.Sprintf("autodiff: %s: %s: index %d has become %d, but it must be from 0 to %d",
		n.Origin.Place, n.Origin.Operation, i, x.Values[i], x.Limit-1))
}

// CrossEntropy returns −log softmax(z)[label] for each row of z.
func CrossEntropy(z *Node, labels *Indices) *Node {
	z = tiled(z)
	both := inLoop(softmax{labels: labels}, Shape{z.Rows, z.Cols + 1}, z)
	return inLoop(entropy{labels}, Shape{z.Rows, 1}, z, both)
}

// inLoop returns a tiled node whose arguments are streamed.
func inLoop(op Op, s Shape, args ...*Node) *Node {
	n := newNode(op, s, args...)
	n.Span, n.Tiled = s.Rows, true
	return n
}

// softmax has the probabilities, and the cross-entropies in one more column. The next
// two operations take it apart. They have z as their first argument, to carry the derivative.
type softmax struct {
	leaf
	labels *Indices
}

func (s softmax) Kernel(n *Node, _ Setting) Kernel {
	return func(dst *Array, args []Array, at Block) {
		z := &args[0]
		copy(dst.Data, z.Data)
		losses := dst.row(z.Rows)
		for i := range losses {
			losses[i] = z.Data[s.labels.at(at.Lo+i, n)*z.Cols+i]
		}
		kernel.Softmax(dst.Data, z.Cols, z.Rows, losses)
	}
}

type entropy struct{ labels *Indices }

func (e entropy) adjoint(n *Node, i int, bar *Node) *Node {
	if i > 0 {
		return nil
	}
	z := n.Args[0]
	p := inLoop(probabilities{}, z.Shape, z, n.Args[1])
	return Multiply(inLoop(residuals(e), z.Shape, p), bar)
}

func (entropy) Kernel(*Node, Setting) Kernel {
	return func(dst *Array, args []Array, _ Block) { copy(dst.Data, args[1].row(args[0].Rows)) }
}

type probabilities struct{}

func (probabilities) adjoint(p *Node, i int, bar *Node) *Node {
	if i > 0 {
		return nil
	}
	return Multiply(p, Combine(1, bar, -1, Sum(Multiply(bar, p), Shape{p.Rows, 1})))
}

func (probabilities) Kernel(*Node, Setting) Kernel {
	return func(dst *Array, args []Array, _ Block) { copy(dst.Data, args[1].Data) }
}

// residuals takes 1 from the probability of each row's label.
type residuals struct{ labels *Indices }

func (residuals) adjoint(_ *Node, _ int, bar *Node) *Node { return bar }

func (r residuals) Kernel(n *Node, _ Setting) Kernel {
	return func(dst *Array, args []Array, at Block) {
		copy(dst.Data, args[0].Data)
		for i := range dst.Cols {
			dst.Data[r.labels.at(at.Lo+i, n)*dst.Cols+i]--
		}
	}
}
