package graph

import (
	"slices"

	"github.com/lancbio/lancbio/internal/kernel"
)

// leastStreamed is the fewest entries of a row-major operation that joins a loop. Smaller
// arrays stay in the cache anyway, and would not repay a worker.
const leastStreamed = 8 << 10

// A streamer is an Op that can also work on a block of the rows of row-major arrays.
type streamer interface {
	// stream returns the Span, Whole and Reduces that n would then have.
	stream(n *Node) (span int, whole uint8, reduces bool)
}

// byRows is embedded in the operations that [rowwise] makes.
type byRows struct{}

func (byRows) stream(n *Node) (span int, whole uint8, reduces bool) { return streamRows(n) }

func streamRows(n *Node) (span int, whole uint8, reduces bool) {
	span = n.Rows
	for i, a := range n.Args {
		if span = max(span, a.Rows); a.Rows == 1 {
			whole |= 1 << i
		}
	}
	return span, whole, n.Rows < span
}

// flatten puts n into a loop if it can be in one, and reports whether it is.
func (n *Node) flatten() bool {
	if s, ok := n.Op.(streamer); ok && n.Span == 0 {
		if span, whole, reduces := s.stream(n); span > 1 {
			n.Span, n.Whole, n.Reduces, n.Flat = span, whole, reduces, true
		}
	}
	return n.Span > 0
}

// Follows reports whether n can take Args[i] block by block, as a loop computes it.
func (n *Node) Follows(i int) bool {
	a := n.Args[i]
	return n.inStep(i) && n.Sampled == a.Sampled && !a.Leaves() && !n.Alone() && !a.Alone()
}

func (n *Node) inStep(i int) bool {
	a := n.Args[i]
	return n.Streams(i) && a.Span == n.Span && !a.Reduces
}

// Stream prepares a graph from [Merge] for planning, in place. It puts long row-major operations
// into loops, where a chain of them stays in the cache and workers can share it.
func Stream(roots []*Node) {
	nodes := Sorted(roots, nil)
	readers := readersOf(nodes)
	for _, n := range nodes {
		if n.Op == (sum{}) {
			fuseDot(n, readers)
		}
		if n.Len() >= leastStreamed || slices.ContainsFunc(n.Args, func(a *Node) bool { return a.Len() >= leastStreamed }) {
			n.flatten()
		}
	}
	nodes = Sorted(roots, nil)
	sample(nodes)
	tile(nodes)
}

func readersOf(nodes []*Node) map[*Node][]*Node {
	readers := map[*Node][]*Node{}
	for _, n := range nodes {
		for _, a := range n.Args {
			readers[a] = append(readers[a], n)
		}
	}
	return readers
}

// Work estimates the cost of n, in sweeps over an entry that is in the cache.
func (n *Node) Work() float64 {
	entries := float64(n.Len())
	for _, a := range n.Args {
		if a.Rows == n.Span {
			entries = max(entries, float64(a.Len()))
		}
	}
	switch op := n.Op.(type) {
	case product:
		return float64(n.Args[0].Len()) * float64(max(n.Cols, 8)) / 4
	case Sparse:
		return float64(len(op.Matrix.Val)) * float64(n.Cols+4)
	case *Function, softmax, gather, scatter:
		return 4 * entries
	}
	return entries
}

// Join adds to dst the share of a later stripe, for a node that reduces.
func (n *Node) Join(dst, share []float64) {
	if n.Op != (peak{}) {
		kernel.Add(dst, share)
		return
	}
	for i, v := range share {
		dst[i] = max(dst[i], v)
	}
}

// Cheap reports whether computing n again costs no more than reading it from memory.
func (n *Node) Cheap() bool {
	_, gathers := n.Op.(gather)
	return n.Flat && n.Len() >= leastStreamed && (gathers && n.Args[0].Len() < n.Len() || n.Op == expand{})
}

func (*Function) stream(n *Node) (int, uint8, bool) { return streamRows(n) }
func (power) stream(n *Node) (int, uint8, bool)     { return streamRows(n) }
