package graph

import (
	"math"
	"slices"
	"strconv"

	"github.com/lancbio/lancbio/dataset"
	"github.com/lancbio/lancbio/internal/rawcsr"
)

// Recognise returns an objective in which each [Term] is one operation. It takes those that the
// objective adds up, if a product with their data has the given number of multiplications at least.
func Recognise(objective *Node, leastWork float64) *Node {
	var terms []*Term
	rest := without(objective, func(n, weight *Node) bool {
		t, work := classifier(n)
		if t == nil || work < leastWork {
			return false
		}
		if i := slices.IndexFunc(terms, func(t *Term) bool { return t.entropy == n }); i >= 0 {
			t = terms[i]
		} else {
			terms = append(terms, t)
		}
		t.C = plus(t.C, Expand(weight, n.Shape))
		return true
	})
	for _, t := range terms {
		if rest != nil {
			rest = without(rest, t.takeRidge)
		}
	}
	for _, t := range terms {
		rest = plus(rest, Label(t.Loss(), t.entropy.Origin))
	}
	return Label(rest, objective.Origin)
}

// plus returns a + b, where a may be nil.
func plus(a, b *Node) *Node {
	if a == nil {
		return b
	}
	return Combine(1, a, 1, b)
}

// without returns an objective less the addends that take accepts, or nil if none is left. An addend is
// the sum of the entries of weight·n, where weight broadcasts to n and does not depend on y.
func without(objective *Node, take func(n, weight *Node) bool) *Node {
	barren := map[*Node]bool{}
	var rest func(n, weight *Node) *Node
	rest = func(n, weight *Node) (left *Node) {
		if n.Depends&Y == 0 || barren[n] {
			return n
		}
		defer func() { barren[n] = left == n }()
		// through looks below an operation that is linear in a, and applies it to what is left there.
		through := func(a, weight *Node, again func(*Node) *Node) *Node {
			switch b := rest(a, weight); b {
			case nil:
				return nil
			case a:
				return n
			default:
				return Label(again(b), n.Origin)
			}
		}
		switch op := n.Op.(type) {
		case sum, relayout:
			return through(n.Args[0], weight, func(a *Node) *Node { return Sum(a, n.Shape) })
		case combine:
			if n.Args[1].Shape != n.Shape {
				break
			}
			a, b := rest(n.Args[0], Scale(weight, op[0])), rest(n.Args[1], Scale(weight, op[1]))
			if a == n.Args[0] && b == n.Args[1] {
				return n
			}
			for i, part := range []*Node{a, b} {
				if part != nil {
					left = Label(plus(left, Scale(part, op[i])), n.Origin)
				}
			}
			return left
		}
		if a, by := factor(n); a != n {
			return through(a, Multiply(weight, by), func(a *Node) *Node { return Multiply(a, by) })
		}
		if take(n, weight) {
			return nil
		}
		return n
	}
	return rest(objective, Literal(1))
}

// factor writes n as a·by, where a has n's shape and by does not depend on y. If it cannot, a is n.
func factor(n *Node) (a, by *Node) {
	switch op := n.Op.(type) {
	case scale:
		return n.Args[0], Literal(op.by)
	case relayout:
		return n.Args[0], Literal(1)
	case multiply:
		for i, a := range n.Args[:2] {
			if by := n.Args[1-i]; by.Depends&Y == 0 && a.Shape == n.Shape {
				return a, by
			}
		}
	}
	return n, Literal(1)
}

// An extent is the entries lo to hi−1 of an array, row by row.
type extent struct {
	of     *Node
	lo, hi int
}

func extentOf(n *Node) extent {
	e := extent{n, 0, n.Len()}
	for {
		switch op := e.of.Op.(type) {
		case View:
			e.lo, e.hi = e.lo+op.Offset, e.hi+op.Offset
		case relayout:
		default:
			return e
		}
		e.of = e.of.Args[0]
	}
}

func (e extent) column() *Node { return view(e.of, e.lo, Shape{e.hi - e.lo, 1}) }

func anyLayout(n *Node) *Node {
	for n.Op == (relayout{}) {
		n = n.Args[0]
	}
	return n
}

// classifier returns the term of n if that is CrossEntropy(X·W + bias) or CrossEntropy(X·W) for an X
// of the user's, and the multiplications of X·W that a pass would speed up.
func classifier(n *Node) (t *Term, work float64) {
	e, ok := n.Op.(entropy)
	if !ok {
		return nil, 0
	}
	z, bias := anyLayout(n.Args[0]), (*Node)(nil)
	if z.Op == (combine{1, 1}) && z.Args[1].Shape == (Shape{1, z.Cols}) {
		z, bias = anyLayout(z.Args[0]), z.Args[1]
	}
	x, w, entries := dataProduct(z)
	if x == nil || z.Cols < 2 || w.Rows >= math.MaxInt32/z.Cols {
		return nil, 0
	}
	t = &Term{W: weightsOf(w, bias), w: w, bias: bias, entropy: n, product: z}
	t.Spec.X, t.Spec.Labels, t.Spec.Bias, t.Spec.Unbounded = x, e.labels.Values, bias != nil, true
	for c := range z.Cols {
		t.Spec.Classes = append(t.Spec.Classes, strconv.Itoa(c))
	}
	if w.Rows < line { // a pass would pad the rows
		return t, 0
	}
	return t, float64(entries) * float64(z.Cols)
}

// dataProduct returns the factors of z if it is X·W, and the stored entries of X. Otherwise x is nil.
func dataProduct(z *Node) (x dataset.Matrix, w *Node, entries int) {
	switch op := z.Op.(type) {
	case Sparse:
		if !op.Transposed {
			return rawcsr.Wrap(op.Matrix), z.Args[0], len(op.Matrix.Val)
		}
	case product:
		a := z.Args[0]
		e := extentOf(a)
		if data, ok := e.of.Op.(*Data); ok && !op.transposed {
			return dataset.Dense{Rows: a.Rows, Cols: a.Cols, Stride: a.Cols, Data: data.Values[e.lo:e.hi]}, z.Args[1], a.Len()
		}
	}
	return nil, nil, 0
}

// weightsOf returns the column of w's entries and then those of any bias, without a copy if they lie so.
func weightsOf(w, bias *Node) *Node {
	if bias == nil {
		return extentOf(w).column()
	}
	a, b := extentOf(w), extentOf(bias)
	if a.of == b.of && a.hi == b.lo {
		return extent{a.of, a.lo, b.hi}.column()
	}
	first, second := a.column(), b.column()
	s := Shape{first.Rows + second.Rows, 1}
	return Combine(1, Pad(first, 0, 0, s), 1, Pad(second, first.Rows, 0, s))
}

// takeRidge adds an addend to ρ, if it is the squares of whole rows of W with one weight for each row.
func (t *Term) takeRidge(n, weight *Node) bool {
	var sides [2]*Node
	switch {
	case n.Op == power{2}:
		sides = [2]*Node{n.Args[0], n.Args[0]}
	case n.Op == multiply{} && n.Args[1].Shape == n.Shape:
		sides = [2]*Node(n.Args)
	default:
		return false
	}
	for i := range sides {
		for a, by := factor(sides[i]); a != sides[i]; a, by = factor(a) {
			sides[i], weight = a, Multiply(weight, by)
		}
	}
	k, w, e := len(t.Spec.Classes), extentOf(t.W), extentOf(sides[0])
	wholeRows := e.of == w.of && e.lo >= w.lo && e.hi <= w.hi && (e.lo-w.lo)%k == 0 && n.Len()%k == 0
	perRow := weight.Cols == 1 && (weight.Rows == 1 || n.Cols == k)
	if e != extentOf(sides[1]) || !wholeRows || !perRow || sign(weight) < 0 {
		return false
	}
	rho := Expand(Scale(weight, 2), Shape{n.Len() / k, 1})
	t.Rho = Label(plus(t.Rho, Pad(rho, (e.lo-w.lo)/k, 0, Shape{t.W.Rows / k, 1})), n.Origin)
	return true
}
