package graph

import (
	"fmt"

	"github.com/lancbio/lancbio/internal/kernel"
	"github.com/lancbio/lancbio/internal/lower"
	"github.com/lancbio/lancbio/internal/pass"
)

// A Term is the loss of a linear classifier,
//
//	ℓ = Σᵢ cᵢ·CrossEntropy(X·W + bias)ᵢ + ½ Σⱼ ρⱼ‖Wⱼ‖²,
//
// of which a data pass computes the value and each derivative in one sweep. The pass keeps c, ρ and the
// class probabilities, so these operations are not pure: see [Term.Settings] and [Term.Begin].
type Term struct {
	// Objective is nil in a term from [Recognise], until it is opened on Spec.
	*lower.Objective
	Spec pass.Spec
	// W is a column, with the bias last. C and Rho are columns that do not depend on y. One that is nil
	// leaves the objective's as it is.
	W, C, Rho *Node

	w, bias, entropy, product *Node // that were recognised

	value             float64
	valued, regrading bool
}

// Loss returns ℓ.
func (t *Term) Loss() *Node {
	args := []*Node{t.W, t.C, t.Rho}
	for i, a := range args {
		if a == nil {
			args[i] = Literal(0)
		}
	}
	return newNode(loss{t}, Shape{1, 1}, args...)
}

// Terms returns those that n is made of.
func Terms(n *Node) (terms []*Term) {
	for _, n := range Sorted([]*Node{n}, nil) {
		if l, ok := n.Op.(loss); ok {
			terms = append(terms, l.t)
		}
	}
	return terms
}

// Settings returns the nodes that hand c and ρ to the pass. They must run whenever x or the data has changed.
func (t *Term) Settings() (nodes []*Node) {
	if t.C != nil {
		nodes = append(nodes, Label(newNode(setWeights{t: t}, Shape{1, 1}, t.C), t.C.Origin))
	}
	if t.Rho != nil {
		nodes = append(nodes, Label(newNode(setRidge{t: t}, Shape{1, 1}, t.Rho), t.Rho.Origin))
	}
	return nodes
}

// Detach takes from a graph from [Merge], in place, the arguments that are there only to carry
// derivatives to c and ρ.
func Detach(roots []*Node) {
	for _, n := range Sorted(roots, nil) {
		switch n.Op.(type) {
		case loss, lossGradient:
			n.Args = n.Args[:1]
		}
	}
}

// Sweeping reports whether n is a derivative in W from a data pass. Such a node is too long to copy
// to an [Output], and needs none.
func (n *Node) Sweeping() bool {
	switch n.Op.(type) {
	case lossGradient, lossHessian:
		return true
	}
	return false
}

// Begin must precede each program that computes ℓ or its gradient. The value then costs nothing if the gradient
// comes first. With regrade, only the gradient is wanted, and y is that of the last linearisation.
func (t *Term) Begin(regrade bool) { t.valued, t.regrading = false, regrade && t.W.Depends&X == 0 }

// Refresh catches up with the user's data, which must have kept its shape, in a term from [Recognise].
func (t *Term) Refresh() {
	labels := t.entropy.Op.(entropy).labels
	for i := range labels.Values {
		labels.at(i, t.entropy)
	}
	if s, ok := t.product.Op.(Sparse); ok {
		if was, now := (Shape{t.product.Rows, t.product.Args[0].Rows}), (Shape{s.Matrix.Rows(), s.Matrix.Cols}); now != was {
			panic(fmt.Sprintf("autodiff: %s: a sparse matrix of %v has become %v", t.product.Origin.Place, was, now))
		}
	}
	t.Objective.Refresh()
}

// A part is an operation of a term that has no derivative.
type part struct {
	leaf
	t *Term
}

type setWeights part

func (s setWeights) Kernel(*Node, Setting) Kernel {
	return func(_ *Array, args []Array, _ Block) {
		kernel.Copy(s.t.Weights, args[0].Data)
		s.t.Weigh()
	}
}

type setRidge part

func (s setRidge) Kernel(*Node, Setting) Kernel {
	return func(_ *Array, args []Array, _ Block) { kernel.Copy(s.t.Ridge, args[0].Data) }
}

// The arguments of ℓ and of its gradient.
const (
	atW = iota
	atC
	atRho
)

type loss struct{ t *Term }

func (l loss) adjoint(n *Node, i int, bar *Node) *Node {
	w := n.Args[atW]
	switch i {
	case atW:
		return Multiply(newNode(lossGradient(l), w.Shape, n.Args...), bar)
	case atC:
		return Multiply(newNode(rowLosses{t: l.t}, n.Args[i].Shape, l.t.at(w)), bar)
	}
	return Multiply(newNode(rowDots{t: l.t}, n.Args[i].Shape, w, w), Scale(bar, 0.5))
}

func (l loss) Kernel(*Node, Setting) Kernel {
	return func(dst *Array, args []Array, _ Block) {
		if dst.Data[0] = l.t.value; !l.t.valued {
			dst.Data[0] = l.t.Objective.Loss(nil, args[atW].Data)
		}
	}
}

type lossGradient struct{ t *Term }

func (g lossGradient) adjoint(n *Node, i int, bar *Node) *Node {
	w := n.Args[atW]
	switch v := Expand(bar, w.Shape); i {
	case atW:
		return newNode(lossHessian{t: g.t}, w.Shape, v, g.t.at(w))
	case atC:
		return newNode(rowSlopes{t: g.t}, n.Args[i].Shape, v, g.t.at(w))
	default:
		return newNode(rowDots{t: g.t}, n.Args[i].Shape, w, v)
	}
}

func (g lossGradient) Kernel(*Node, Setting) Kernel {
	return func(dst *Array, args []Array, _ Block) {
		if g.t.regrading {
			g.t.RegradeAt(dst.Data, args[atW].Data)
		} else {
			g.t.value, g.t.valued = g.t.Objective.Loss(dst.Data, args[atW].Data), true
		}
	}
}

// point gives the pass the probabilities of W. What needs them has it as an argument. The objective goes on
// reading W, so unless that is an input, the node's value is a copy that lasts as long.
type point part

func (t *Term) at(w *Node) *Node {
	if _, lasts := w.Op.(Input); lasts {
		return newNode(point{t: t}, Shape{1, 1}, w)
	}
	return newNode(point{t: t}, w.Shape, w)
}

func (p point) Kernel(*Node, Setting) Kernel {
	return func(dst *Array, args []Array, _ Block) {
		w := args[0].Data
		if len(dst.Data) == len(w) {
			p.t.Engine.Copy(dst.Data, w)
			w = dst.Data
		}
		p.t.Linearize(w)
	}
}

// rowLosses has the cross-entropy Lᵢ of each row.
type rowLosses part

func (r rowLosses) Kernel(*Node, Setting) Kernel {
	return func(dst *Array, _ []Array, _ Block) { r.t.Pass().Losses(dst.Data) }
}

// lossHessian is ∇²ℓ·v.
type lossHessian part

func (h lossHessian) Kernel(*Node, Setting) Kernel {
	return func(dst *Array, args []Array, _ Block) { h.t.MulVec(dst.Data, args[0].Data) }
}

// rowSlopes has ⟨∇Lᵢ, v⟩ for each row.
type rowSlopes part

func (r rowSlopes) Kernel(*Node, Setting) Kernel {
	return func(dst *Array, args []Array, _ Block) { r.t.Slopes(dst.Data, args[0].Data) }
}

// rowDots has ⟨Wⱼ, Vⱼ⟩ for each row of W.
type rowDots part

func (r rowDots) Kernel(*Node, Setting) Kernel {
	return func(dst *Array, args []Array, _ Block) { r.t.Engine.DotRows(dst.Data, args[0].Data, args[1].Data) }
}
