package graph

import (
	"cmp"
	"math"

	"github.com/lancbio/lancbio/internal/pass"
)

// A Structure is a Hessian in y of the form XᵀDX + diagonal, where y is the weights W of a linear model of
// the data X. Its g is convex, unless data or x make the weight of an addend negative.
type Structure struct {
	// Term is the addend with X, if that is a classifier's loss. Otherwise D is diagonal, Spec has X and
	// the bias, and Curvature is the sum of D over the rows, as a mean over the columns of W.
	Term      *Term
	Spec      pass.Spec
	Curvature *Node
	// Columns is the number of those of W, and Entries that of the stored entries of X if there is no Term.
	Columns, Entries int
	// BiasFirst is whether y starts with the bias, which in W is the last row.
	BiasFirst bool
	// Diagonal has the mean for each row of W, without the term's ridge. It is nil if it is zero.
	Diagonal *Node
}

// StructureOf returns that of g, or nil. It knows sums of convex functions of single entries of y and of X·W + bias.
func StructureOf(g, x, y *Node) *Structure {
	var s Structure
	var penalty, fit, predictor *Node
	left := without(g, func(n, weight *Node) bool {
		if l, ok := n.Op.(loss); ok {
			first := s.Term == nil
			s.Term = l.t
			return first && s.spans(cmp.Or(l.t.w, l.t.W), l.t.bias, y) && (l.t.C == nil || sign(l.t.C) > 0)
		}
		f, direction := unscaled(n)
		if extentOf(f).of == y || new(Structure).predicts(f, y) {
			return true // it is linear
		}
		addend := Sum(Multiply(n, weight), Shape{1, 1})
		switch a := convexArgument(f); {
		case a == nil || direction*sign(weight) < 0:
			return false
		case extentOf(a).of == y:
			penalty = plus(penalty, addend)
		case a == predictor || predictor == nil && s.predicts(a, y):
			fit, predictor = plus(fit, addend), a
		default:
			return false
		}
		return true
	})
	if left != nil && left.Depends&Y != 0 || (s.Term == nil) == (fit == nil) {
		return nil
	}
	if s.Term != nil {
		s.Columns = len(s.Term.Spec.Classes)
	} else {
		s.Curvature = Label(Scale(Sum(secondDerivatives(fit, x, predictor), Shape{1, 1}), 1/float64(s.Columns)), g.Origin)
	}
	if penalty != nil {
		rows := y.Rows / s.Columns
		each := Reshape(secondDerivatives(penalty, x, y), Shape{rows, s.Columns})
		if s.Diagonal = Scale(Sum(each, Shape{rows, 1}), 1/float64(s.Columns)); s.BiasFirst {
			s.Diagonal = weightsOf(view(s.Diagonal, 1, Shape{rows - 1, 1}), view(s.Diagonal, 0, Shape{1, 1}))
		}
		Label(s.Diagonal, g.Origin)
	}
	return &s
}

// secondDerivatives returns those of out in each entry of a. Its Hessian must be diagonal, since they are its product with ones.
func secondDerivatives(out, x, a *Node) *Node {
	_, first := Gradients(out, Literal(1), x, a)
	_, second := Gradients(first, Literal(1), x, a)
	return second
}

// predicts reports whether z is X·W or X·W + bias, where y is just W and the bias. If so it describes them in s.
func (s *Structure) predicts(z, y *Node) bool {
	var bias *Node
	if _, sum := z.Op.(combine); sum && z.Args[1].Shape == (Shape{1, z.Cols}) {
		bias = z.Args[1]
		z, _ = unscaled(z.Args[0])
	}
	data, w, entries := dataProduct(z)
	if data == nil || !s.spans(w, bias, y) {
		return false
	}
	s.Spec.X, s.Spec.Bias, s.Columns, s.Entries = data, bias != nil, z.Cols, entries
	return true
}

// spans reports whether w and any bias are just the entries of y, and notes their order.
func (s *Structure) spans(w, bias, y *Node) bool {
	if bias != nil && extentOf(bias) == (extent{y, 0, bias.Len()}) && extentOf(w) == (extent{y, bias.Len(), y.Rows}) {
		s.BiasFirst = true
	}
	return s.BiasFirst || weightsOf(w, bias) == y
}

// unscaled returns the a of which n is a multiple plus a constant, entry by entry, and the sign of that multiple.
func unscaled(n *Node) (a *Node, direction float64) {
	for direction = 1; ; n = a {
		var by *Node
		if a, by = factor(n); a != n {
			direction *= sign(by)
			continue
		}
		switch op := n.Op.(type) {
		case View:
			if n.Len() == n.Args[0].Len() {
				a = n.Args[0]
			}
		case combine:
			for i, moving := range n.Args {
				if n.Args[1-i].Depends&Y == 0 && moving.Shape == n.Shape {
					a, direction = moving, direction*math.Copysign(1, op[i])
				}
			}
		}
		if a == n {
			return a, direction
		}
	}
}

// sign returns that of the numbers that are written into a product. Data and x count as positive.
func sign(n *Node) float64 {
	switch op := n.Op.(type) {
	case literal:
		return math.Copysign(1, op.value)
	case scale:
		return math.Copysign(1, op.by) * sign(n.Args[0])
	case multiply:
		if n.Args[0] != n.Args[1] {
			return sign(n.Args[0]) * sign(n.Args[1])
		}
	case expand, relayout:
		return sign(n.Args[0])
	}
	return 1
}

// convexArgument returns the a of whose single entries n is a convex function, or nil.
func convexArgument(n *Node) *Node {
	switch op := n.Op.(type) {
	case *Function:
		if !op.convex {
			return nil
		}
	case power:
		if op.exponent < 2 || math.Mod(op.exponent, 2) != 0 {
			return nil
		}
	case multiply:
		a, first := unscaled(n.Args[0])
		if b, second := unscaled(n.Args[1]); extentOf(a) != extentOf(b) || n.Args[1].Shape != n.Shape || first != second {
			return nil
		}
	default:
		return nil
	}
	a, _ := unscaled(n.Args[0])
	return a
}
