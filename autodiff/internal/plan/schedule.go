package plan

import (
	"cmp"
	"slices"

	"github.com/lancbio/lancbio/autodiff/internal/graph"
	"github.com/lancbio/lancbio/internal/kernel"
)

// owner returns the node whose memory holds n, and where n starts in it.
func owner(n *graph.Node) (*graph.Node, int) {
	if v, ok := n.Op.(graph.View); ok {
		whole, offset := owner(n.Args[0])
		return whole, offset + v.Offset
	}
	return n, 0
}

// follows reports whether n can take Args[i] block by block, as a loop computes it.
func follows(n *graph.Node, i int) bool {
	a := n.Args[i]
	return n.Streams(i) && a.Span == n.Span && !a.Reduces
}

// schedule cuts sorted nodes into loops, and single nodes that run at once. A node
// runs in the first round that it can. In a round, the loops come last.
func schedule(nodes []*graph.Node) (groups [][]*graph.Node) {
	rounds := map[*graph.Node]int{}
	for _, n := range nodes {
		round := 0
		for i, a := range n.Args {
			ready, pending := rounds[a]
			if pending && a.Span > 0 && !follows(n, i) {
				ready++
			}
			round = max(round, ready)
		}
		rounds[n] = round
	}
	compare := func(a, b *graph.Node) int { return cmp.Or(rounds[a]-rounds[b], a.Span-b.Span) }
	for _, n := range slices.SortedStableFunc(slices.Values(nodes), compare) {
		if _, works := n.Op.(graph.Computer); !works {
			continue
		}
		if last := len(groups) - 1; last >= 0 && n.Span > 0 && compare(groups[last][0], n) == 0 {
			groups[last] = append(groups[last], n)
		} else {
			groups = append(groups, []*graph.Node{n})
		}
	}
	return groups
}

const (
	// matrixEntries is the size of a block of a swept matrix, which stays in the second-level
	// cache. With one column of weights memory is the limit, and smaller blocks keep it busier.
	matrixEntries, singleColumnEntries = 25 << 10, 2560
	// tileEntries is the size of a block of any other array, which stays in the first.
	tileEntries = 2 << 10
	// Fewer rows than these would not repay loading the weights, or calling a vector kernel.
	leastMatrixRows, leastTileRows = 16, 64
)

// blockSizes returns the rows of a block for each length of loop. All programs agree
// on them, since they share tiled arrays.
func blockSizes(nodes []*graph.Node) map[int]int {
	sizes := map[int]int{}
	for _, n := range nodes {
		rows := max(tileEntries/n.Cols, leastTileRows)
		if m := n.Sweeps(); m != nil {
			entries := matrixEntries
			if n.Cols == 1 {
				entries = singleColumnEntries
			}
			rows = min(rows, max(entries/m.Cols, leastMatrixRows))
		}
		sizes[n.Span] = min(cmp.Or(sizes[n.Span], kernel.BlockRows), rows&^7)
	}
	return sizes
}
