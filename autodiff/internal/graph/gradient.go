package graph

import "slices"

// Gradients returns the gradients of seed·out in the inputs x and y.
func Gradients(out, seed, x, y *Node) (gradX, gradY *Node) {
	bars := map[*Node]*Node{out: seed}
	constant := func(n *Node) bool { return n.Depends == 0 }
	for _, n := range slices.Backward(Sorted([]*Node{out}, constant)) {
		origin := n.Origin
		if origin.Order = 1; seed.Depends&V != 0 {
			origin.Order = 2
		}
		for i, a := range n.Args {
			if bars[n] == nil || constant(a) {
				continue
			}
			share := n.Op.adjoint(n, i, bars[n])
			if share == nil {
				continue
			}
			if Label(share, origin); bars[a] != nil {
				share = Label(Combine(1, bars[a], 1, share), origin)
			}
			bars[a] = share
		}
	}
	result := func(in *Node) *Node {
		bar := bars[in]
		if bar == nil {
			bar = Literal(0)
		}
		return Label(untiled(Expand(bar, in.Shape)), out.Origin)
	}
	return result(x), result(y)
}

// unbroadcast turns an adjoint for the shape from into one for the shape to, which was
// broadcast to it.
func unbroadcast(bar *Node, from, to Shape) *Node {
	repeats := 1
	if bar.Rows == 1 {
		repeats *= from.Rows / to.Rows
	}
	if bar.Cols == 1 {
		repeats *= from.Cols / to.Cols
	}
	return Scale(Sum(bar, Shape{min(bar.Rows, to.Rows), min(bar.Cols, to.Cols)}), float64(repeats))
}
