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

// schedule cuts sorted nodes into loops, and single nodes that run at once. A node
// runs in the first round that it can, unless it only feeds one later loop. In a round, the loops come last.
func schedule(nodes []*graph.Node) (groups [][]*graph.Node) {
	rounds := map[*graph.Node]int{}
	for _, n := range nodes {
		round := 0
		for i, a := range n.Args {
			ready, pending := rounds[a]
			if pending && a.Span > 0 && !n.Follows(i) {
				ready++
			}
			round = max(round, ready)
		}
		rounds[n] = round
	}
	// wanted has the round of the loop that takes a node, or −1 if there are other readers.
	wanted := map[*graph.Node]int{}
	for _, n := range slices.Backward(nodes) {
		if round, read := wanted[n]; read && round >= 0 && n.Flat {
			rounds[n] = round
		}
		for i, a := range n.Args {
			if round, read := wanted[a]; n.Follows(i) && (!read || round == rounds[n]) {
				wanted[a] = rounds[n]
			} else {
				wanted[a] = -1
			}
		}
	}
	rank := map[bool]int{true: 1}
	compare := func(a, b *graph.Node) int {
		return cmp.Or(rounds[a]-rounds[b], a.Span-b.Span, rank[a.Sampled]-rank[b.Sampled])
	}
	for _, n := range slices.SortedStableFunc(slices.Values(nodes), compare) {
		if _, works := n.Op.(graph.Computer); !works {
			continue
		}
		if last := len(groups) - 1; last >= 0 && n.Span > 0 && compare(groups[last][0], n) == 0 && !n.Alone() && !groups[last][0].Alone() {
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
	tileEntries, flatEntries = 2 << 10, 1 << 10
	// Fewer rows than these would not repay loading the weights, or calling a vector kernel.
	leastMatrixRows, leastTileRows = 16, 64
)

// blockOf returns the rows of a block of a loop.
func (p *Planner) blockOf(nodes []*graph.Node) int {
	span, widest := nodes[0].Span, 1
	if nodes[0].Alone() {
		return span
	}
	for _, n := range nodes {
		for i, a := range n.Args {
			if !n.Flat && (n.Cols > 1 || a.Cols > 1) {
				return p.blocks[span]
			}
			if n.Streams(i) {
				widest = max(widest, a.Cols)
			}
		}
		if !n.Reduces {
			widest = max(widest, n.Cols)
		}
	}
	return max(flatEntries/widest, 1)
}

const (
	// stripeWork is the least [graph.Node.Work] of a stripe, about 30 µs, and maxStripes the most of them.
	stripeWork, maxStripes = 256 << 10, 64
	// shareWork is the least work of a stripe for each entry of its own sums, so that those cost about a twentieth.
	// The sum of a sweep counts packedShare times, since it is kept in another layout.
	shareWork, packedShare = 64, 12
)

// stripesOf returns the number of stripes of a loop. It is a power of two, which most numbers of workers divide.
func stripesOf(nodes []*graph.Node, block int) int {
	work, sums := 0.0, 0.0
	for _, n := range nodes {
		if work += n.Work(); n.Reduces && n.Sweeps() != nil {
			sums += packedShare * float64(n.Len())
		} else if n.Reduces {
			sums += float64(n.Len())
		}
	}
	stripes := 1
	for 2*stripes <= min(nodes[0].Span/max(block, 1), maxStripes) && 2*float64(stripes)*max(stripeWork, shareWork*sums) <= work {
		stripes *= 2
	}
	return stripes
}

// blockSizes returns the rows of a block for each length of loop. All programs agree
// on them, since they share tiled arrays.
func blockSizes(nodes []*graph.Node) map[int]int {
	sizes := map[int]int{}
	for _, n := range nodes {
		if n.Flat {
			continue
		}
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
