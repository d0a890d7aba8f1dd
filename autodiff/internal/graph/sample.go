package graph

import "slices"

// The nodes that work on the rows of the user's data are Sampled. Their loops may be run on just some of
// the rows: a mini-batch, or the share of one process. What leaves such a loop is then a part of the whole,
// and the plan completes it.

// Leaves reports whether a result of a Sampled node is read outside the loops over its rows.
func (n *Node) Leaves() bool {
	_, copies := n.Op.(*output)
	return n.Sampled && (n.Reduces || copies)
}

// readsData reports whether n applies a matrix or a list of rows of the user's.
func (n *Node) readsData() bool {
	switch n.Op.(type) {
	case product:
		return n.Args[0].Depends == 0
	case Sparse, gather, scatter:
		return true
	}
	return false
}

// rowMajor reports whether n and its arguments are, so that an output can stand between them.
func (n *Node) rowMajor() bool {
	tiled := func(a *Node) bool { return a.Tiled && a.Cols > 1 }
	return !tiled(n) && !slices.ContainsFunc(n.Args, tiled)
}

// sample marks the nodes, which must be sorted, and gives an output to any that is read otherwise than by its rows.
func sample(nodes []*Node) {
	for _, n := range nodes {
		trial := *n
		if !trial.flatten() || trial.Reduces && n.Op == (peak{}) { // whose parts do not add up
			continue
		}
		for i, a := range n.Args {
			trial.Sampled = trial.Sampled || a.Sampled && trial.inStep(i)
		}
		if trial.Sampled = trial.Sampled || n.readsData(); trial.Sampled {
			*n = trial
		}
	}
	// What only feeds those need not be computed for the other rows either. What only passes their
	// results on is left out, since it may add terms that need no estimating.
	within, otherwise, exits := map[*Node]bool{}, map[*Node]bool{}, map[*Node]*Node{}
	for _, n := range slices.Backward(nodes) {
		if within[n] {
			n.Sampled = n.Sampled || !otherwise[n] && n.Span > 0
		} else if !n.Reduces && !n.readsData() && n.rowMajor() && n.linearIn(func(a *Node) bool { return a.Sampled }) {
			n.Sampled = false
		}
		for i, a := range n.Args {
			if n.Sampled && n.inStep(i) {
				within[a] = true
			} else {
				otherwise[a] = true
			}
		}
	}
	for _, n := range nodes {
		for i, a := range n.Args {
			if !a.Sampled || a.Leaves() || n.Sampled && n.inStep(i) {
				continue
			}
			if exits[a] == nil {
				exits[a] = newNode(new(output), a.Shape, a)
				exits[a].Origin, exits[a].Sampled = a.Origin, exits[a].flatten()
			}
			n.Args[i] = exits[a]
		}
	}
}

// Estimable reports whether the roots can be estimated from some of the rows. They can if what leaves
// the loops over the rows, even as a sum, passes only through operations that are linear in it.
func Estimable(roots []*Node) bool {
	estimated := map[*Node]bool{}
	for _, n := range Sorted(roots, nil) {
		isEstimated := func(a *Node) bool { return estimated[a] }
		reads := slices.ContainsFunc(n.Args, isEstimated)
		if reads && (n.Sampled || !n.linearIn(isEstimated)) {
			return false
		}
		estimated[n] = reads || n.Leaves()
	}
	return true
}

// linearIn reports whether n is linear in some of its arguments together, given the rest.
func (n *Node) linearIn(some func(*Node) bool) bool {
	switch n.Op.(type) {
	case View, *output, scale, combine, expand, window, pad, transpose, sum, scatter, gather, Sparse:
		return true
	case multiply, dot, product:
		return !some(n.Args[0]) || !some(n.Args[1])
	}
	return false
}
