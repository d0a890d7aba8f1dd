package graph

// Beside reports whether the Hessian of g in y is that of the term t, whose W is y, plus a diagonal. It returns
// the mean of that diagonal for each row of W, or nil if it is zero. v is the input that second derivatives multiply.
func (t *Term) Beside(g, x, y, v *Node) (diagonal *Node, ok bool) {
	rest := without(g, func(n, _ *Node) bool { return n.Op == loss{t} })
	if t.W != y || rest == nil {
		return nil, t.W == y
	}
	_, gradient := Gradients(rest, Literal(1), x, y)
	_, product := Gradients(gradient, v, x, y)
	switch {
	case product.Depends&V == 0:
		return nil, true
	case !scalesEntries(product):
		return nil, false
	}
	_, diagonal = Gradients(gradient, Literal(1), x, y) // the product with ones
	k := len(t.Spec.Classes)
	rows := y.Rows / k
	return Label(Scale(Sum(Reshape(diagonal, Shape{rows, k}), Shape{rows, 1}), 1/float64(k)), g.Origin), true
}

// scalesEntries reports whether each entry of n, which is linear in v, is a multiple of that of v.
func scalesEntries(n *Node) bool {
	shifts := map[*Node]int{} // entry i of a node is a multiple of entry i + shift of v
	for _, m := range Sorted([]*Node{n}, func(m *Node) bool { return m.Depends&V == 0 }) {
		var shift int
		var moving []*Node
		for _, a := range m.Args {
			if a.Depends&V != 0 {
				shift, moving = shifts[a], append(moving, a)
			}
		}
		switch op := m.Op.(type) {
		case Input:
		case View:
			shift += op.Offset
		case pad:
			if shift -= op.row * m.Cols; moving[0].Cols != m.Cols {
				return false
			}
		case scale, multiply, combine, relayout:
			for _, a := range moving {
				if a.Shape != m.Shape || shifts[a] != shift {
					return false
				}
			}
		default:
			return false
		}
		shifts[m] = shift
	}
	return shifts[n] == 0
}
