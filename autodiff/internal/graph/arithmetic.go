package graph

import (
	"math"
	"slices"

	"github.com/lancbio/lancbio/internal/kernel"
	"github.com/lancbio/lancbio/vec"
)

// ones lets the vector kernels add a number, and take a sum.
var ones = slices.Repeat([]float64{1}, 1024)

// at returns the entry of a that broadcasts to row i and column j.
func (a *Array) at(i, j int) float64 { return a.Data[min(i, a.Rows-1)*a.Cols+min(j, a.Cols-1)] }

type scale struct {
	byRows
	by float64
}

// Scale returns c·a.
func Scale(a *Node, c float64) *Node {
	switch c {
	case 0:
		return Expand(Literal(0), a.Shape)
	case 1:
		return a
	}
	switch op := a.Op.(type) {
	case literal:
		return Literal(c * op.value)
	case scale:
		if folds(c, op.by) {
			return Scale(a.Args[0], c*op.by)
		}
	case multiply:
		if moving, fixed, ok := split(a); ok {
			return Multiply(moving, Scale(fixed, c))
		}
	}
	n := rowwise(scale{by: c}, a.Shape, a)
	n.masks = masksOf(a)
	return n
}

// folds reports whether two factors can be replaced by their product.
func folds(a, b float64) bool { return math.Abs(a*b) > 1e-300 && math.Abs(a*b) < 1e300 }

func (s scale) adjoint(_ *Node, _ int, bar *Node) *Node { return Scale(bar, s.by) }

func (s scale) Kernel(*Node, Setting) Kernel {
	return func(dst *Array, args []Array, _ Block) { vec.Scale(dst.Data, s.by, args[0].Data) }
}

// combine has the coefficients of its two arguments. Only the second is broadcast.
type combine [2]float64

// Combine returns alpha·a + beta·b, with broadcasting.
func Combine(alpha float64, a *Node, beta float64, b *Node) *Node {
	if s, ok := a.Op.(scale); ok && folds(alpha, s.by) {
		return Combine(alpha*s.by, a.Args[0], beta, b)
	}
	if s, ok := b.Op.(scale); ok && folds(beta, s.by) {
		return Combine(alpha, a, beta*s.by, b.Args[0])
	}
	s := a.Union(b.Shape)
	if a.Shape != s {
		alpha, a, beta, b = beta, b, alpha, a
	}
	n := rowwise(combine{alpha, beta}, s, Expand(a, s), b)
	for _, m := range masksOf(a) {
		if slices.Contains(masksOf(b), m) {
			n.masks = append(n.masks, m)
		}
	}
	return n
}

func (c combine) adjoint(n *Node, i int, bar *Node) *Node {
	return Scale(unbroadcast(bar, n.Shape, n.Args[i].Shape), c[i])
}

func (combine) stream(n *Node) (int, uint8, bool) { return streamRows(n) }

func (c combine) Kernel(*Node, Setting) Kernel {
	shift := func(dst, a []float64, b float64) {
		for i := 0; i < len(dst); i += len(ones) {
			n := min(len(ones), len(dst)-i)
			vec.Combine(dst[i:i+n], c[0], a[i:i+n], c[1]*b, ones[:n])
		}
	}
	return func(dst *Array, args []Array, _ Block) {
		switch a, b := &args[0], &args[1]; {
		case b.Shape == a.Shape:
			vec.Combine(dst.Data, c[0], a.Data, c[1], b.Data)
		case len(b.Data) == 1:
			shift(dst.Data, a.Data, b.Data[0])
		case b.Cols == 1:
			for i, v := range b.Data {
				shift(dst.row(i), a.row(i), v)
			}
		default:
			for i := range a.Rows {
				vec.Combine(dst.row(i), c[0], a.row(i), c[1], b.Data)
			}
		}
	}
}

// multiply has two factors, of which only the second is broadcast, and then its masks.
type multiply struct{ byRows }

// maxMasks bounds the masks that a node keeps track of.
const maxMasks = 8

func masksOf(a *Node) []*Node {
	if _, fixed := a.Op.(literal); a.Depends != 0 || fixed {
		return a.masks
	}
	switch a.Op.(type) {
	case scale, expand, relayout:
		return a.masks
	case multiply: // a sum keeps only the masks that its terms share, so name the factors
		if len(a.masks) < maxMasks {
			return a.masks
		}
	}
	return []*Node{a}
}

// Multiply returns the product of a and b entry by entry, with broadcasting. A constant
// zero gives zero, even with an infinity or a NaN. Any other zero may stand for a limit,
// as in (√a)² at 0, and so gives NaN.
func Multiply(a, b *Node) *Node {
	for _, pair := range [][2]*Node{{a, b}, {b, a}} {
		if n := simplifyProduct(pair[0], pair[1]); n != nil {
			return n
		}
	}
	s := a.Union(b.Shape)
	if a.Shape != s {
		a, b = b, a
	}
	var masks []*Node
	for _, m := range slices.Concat(masksOf(b), masksOf(a)) {
		if len(masks) < maxMasks && !slices.Contains(masks, m) {
			masks = append(masks, m)
		}
	}
	n := rowwise(multiply{}, s, append([]*Node{Expand(a, s), b}, masks...)...)
	n.masks = masks
	return n
}

// simplifyProduct returns a·b, or nil if it is no simpler than it looks. It gathers the
// factors that do not depend on V, which are then multiplied once for all products.
func simplifyProduct(a, b *Node) *Node {
	if l, ok := b.Op.(literal); ok {
		return Scale(a, l.value)
	}
	if a.Depends&V == 0 || b.Depends&V != 0 {
		return nil
	}
	switch op := a.Op.(type) {
	case scale:
		return Multiply(a.Args[0], Scale(b, op.by))
	case multiply:
		if moving, fixed, ok := split(a); ok {
			return Multiply(moving, Multiply(fixed, b))
		}
	}
	return nil
}

// split returns the factors of a product of which just one depends on V.
func split(product *Node) (moving, fixed *Node, ok bool) {
	moving, fixed = product.Args[0], product.Args[1]
	if moving.Depends&V == 0 {
		moving, fixed = fixed, moving
	}
	return moving, fixed, moving.Depends&V != 0 && fixed.Depends&V == 0
}

func (multiply) adjoint(n *Node, i int, bar *Node) *Node {
	return unbroadcast(Multiply(bar, n.Args[1-i]), n.Shape, n.Args[i].Shape)
}

func (multiply) Kernel(*Node, Setting) Kernel {
	return func(dst *Array, args []Array, _ Block) {
		switch a, b := &args[0], &args[1]; {
		case b.Shape == a.Shape:
			vec.Mul(dst.Data, a.Data, b.Data)
		case len(b.Data) == 1:
			vec.Scale(dst.Data, b.Data[0], a.Data)
		case b.Cols == 1:
			kernel.ScaleRows(dst.Data, b.Data, a.Data, a.Cols)
		default:
			for i := range a.Rows {
				vec.Mul(dst.row(i), a.row(i), b.Data)
			}
		}
		if masks := args[2:]; len(masks) > 0 && math.IsNaN(vec.Dot(dst.Data, dst.Data)) {
			applyMasks(dst, masks)
		}
	}
}

func applyMasks(dst *Array, masks []Array) {
	for _, m := range masks {
		for i := range dst.Rows {
			for j := range dst.Cols {
				if m.at(i, j) == 0 {
					dst.row(i)[j] = 0
				}
			}
		}
	}
}

type expand struct{ byRows }

// Expand broadcasts a to the shape s.
func Expand(a *Node, s Shape) *Node {
	if a.Shape == s {
		return a
	}
	n := rowwise(expand{}, s, a)
	n.masks = masksOf(a)
	return n
}

func (expand) adjoint(n *Node, _ int, bar *Node) *Node {
	return unbroadcast(bar, n.Shape, n.Args[0].Shape)
}

func (expand) Kernel(*Node, Setting) Kernel {
	return func(dst *Array, args []Array, _ Block) {
		switch a := &args[0]; {
		case len(a.Data) == 1:
			fill(dst.Data, a.Data[0])
		case a.Cols == 1:
			for i, v := range a.Data {
				fill(dst.row(i), v)
			}
		default:
			for i := range dst.Rows {
				kernel.Copy(dst.row(i), a.Data)
			}
		}
	}
}

func fill(dst []float64, v float64) {
	for i := 0; i < len(dst); i += len(ones) {
		n := min(len(ones), len(dst)-i)
		vec.Scale(dst[i:i+n], v, ones[:n])
	}
}
