package plan

import (
	"cmp"
	"maps"

	"github.com/lancbio/lancbio/autodiff/internal/graph"
	"github.com/lancbio/lancbio/internal/kernel"
	"github.com/lancbio/lancbio/internal/pool"
)

// A Planner compiles programs for one graph. They share their working memory, so only
// one may run at a time.
type Planner struct {
	X, Y, V Buffer
	Pool    *pool.Pool
	Rows    Selection // of the data, for the next runs
	// Arrays, unless nil, stands in for the heap.
	Arrays func(n int) []float64
	blocks map[int]int
	spare  shelf
	dry    bool
	bytes  float64
}

// Homes gives the buffers of some nodes.
type Homes map[*graph.Node]*Buffer

// New returns a planner for the graph below the roots.
func New(roots []*graph.Node, workers *pool.Pool) *Planner {
	return &Planner{Pool: workers, blocks: blockSizes(graph.Sorted(roots, nil)), spare: shelf{}}
}

// NewDry returns a planner that allocates no arrays, so that [Planner.Bytes] can be asked
// beforehand. Its programs must not run.
func NewDry(roots []*graph.Node, workers *pool.Pool) *Planner {
	p := New(roots, workers)
	p.dry, p.bytes = true, graph.Footprint(roots)
	return p
}

// Bytes returns the size of the arrays that have been planned so far.
func (p *Planner) Bytes() float64 { return p.bytes }

// Allocate returns a lasting buffer of n entries.
func (p *Planner) Allocate(n int) *Buffer {
	b := &Buffer{size: n}
	if p.bytes += 8 * float64(n); p.Arrays != nil {
		b.Data = p.Arrays(n)
	} else if !p.dry {
		b.Data = kernel.Aligned[float64](n)
	}
	return b
}

// A shelf holds free buffers by their length.
type shelf map[int][]*Buffer

// take returns a buffer from the shelf, or else a new one.
func (p *Planner) take(from shelf, n int) *Buffer {
	last := len(from[n]) - 1
	if last < 0 {
		return p.Allocate(n)
	}
	b := from[n][last]
	from[n] = from[n][:last]
	return b
}

func (s shelf) give(b *Buffer) { s[b.size] = append(s[b.size], b) }

// Keep returns the known homes, and lasting buffers for the other nodes, or their owners, that are computed.
func (p *Planner) Keep(nodes []*graph.Node, known Homes) Homes {
	homes := Homes{}
	maps.Copy(homes, known)
	for _, n := range nodes {
		n, _ = owner(n)
		if _, works := n.Op.(graph.Computer); works && homes[n] == nil {
			homes[n] = p.Allocate(n.Len())
		}
	}
	return homes
}

// Compile returns a program that computes the roots, and leaves in out those nodes that it
// names. The nodes in known have their values already.
func (p *Planner) Compile(roots []*graph.Node, out, known Homes) *Program {
	c := compiler{Planner: p, homes: Homes{}, lent: Homes{}, readers: map[*graph.Node]int{}, whole: map[*graph.Node]bool{}}
	maps.Copy(c.homes, out)
	maps.Copy(c.homes, known)
	groups := schedule(graph.Sorted(roots, func(n *graph.Node) bool { return known[n] != nil }))
	groupOf := map[*graph.Node]int{}
	for g, nodes := range groups {
		for _, n := range nodes {
			groupOf[n], c.whole[n] = g, n.Span == 0 || n.Reduces
			for _, a := range n.Args {
				a, _ = owner(a)
				c.readers[a]++
				c.whole[a] = c.whole[a] || groupOf[a] != g
			}
		}
	}
	program := &Program{planner: p}
	for _, nodes := range groups {
		program.loops = append(program.loops, c.loop(nodes))
	}
	return program
}

// locate returns the buffer of a node that is an input, is data, or is in homes.
func (p *Planner) locate(n *graph.Node, homes Homes) *Buffer {
	switch op := n.Op.(type) {
	case graph.Input:
		return map[graph.Inputs]*Buffer{graph.X: &p.X, graph.Y: &p.Y, graph.V: &p.V}[op.Which]
	case *graph.Data:
		return &Buffer{Data: op.Values}
	}
	return homes[n]
}

// A compiler is the state of one Compile.
type compiler struct {
	*Planner
	homes, lent Homes                // lent buffers return to the shelf after their last reader
	readers     map[*graph.Node]int  // that are still to be compiled
	whole       map[*graph.Node]bool // whether a node is needed outside its loop
}

func (c *compiler) loop(nodes []*graph.Node) loop {
	l := loop{rows: nodes[0].Span, stripes: 1, sampled: nodes[0].Sampled}
	if l.rows > 0 {
		l.block = c.blockOf(nodes)
		l.stripes, l.unit = stripesOf(nodes, l.block), cmp.Or(c.blocks[l.rows], 1)
	}
	l.lanes = make([]lane, min(c.Pool.Workers(), l.stripes))
	// What is borrowed is in use until the loop ends. But a tile, which is a block's buffer
	// in each lane, can serve a later step for the same block.
	var borrowed []*Buffer
	borrow := func(count, n int) (each []*Buffer) {
		for range count {
			each = append(each, c.take(c.spare, n))
		}
		borrowed = append(borrowed, each...)
		return each
	}
	tiles, free := map[*graph.Node][]*Buffer{}, map[int][][]*Buffer{}
	sweeps, turns := map[*graph.Node]int{}, map[*graph.Node]int{}
	for _, n := range nodes {
		sweeps[n.Sweeps()]++
	}
	for _, n := range nodes {
		switch size := min(l.block, l.rows) * n.Cols; {
		case c.homes[n] != nil:
		case c.whole[n]:
			c.lent[n] = c.take(c.spare, n.Len())
		case len(free[size]) > 0:
			last := len(free[size]) - 1
			tiles[n], free[size] = free[size][last], free[size][:last]
		default:
			tiles[n] = borrow(len(l.lanes), size)
		}
		if n.Leaves() {
			l.results = append(l.results, result{n, cmp.Or(c.homes[n], c.lent[n])})
		}
		var shares []*Buffer
		if n.Reduces && l.stripes > 1 {
			count := l.stripes - 1
			if len(l.lanes) == 1 {
				count = 1
			}
			shares = borrow(count, n.Len())
			l.sums = append(l.sums, sum{result{n, cmp.Or(c.homes[n], c.lent[n])}, shares})
		}
		setting := graph.Setting{Pool: c.Pool, Dry: c.dry, Scratch: func(n int) []float64 { return borrow(1, n)[0].Data }, Sweeps: sweeps[n.Sweeps()], Turn: turns[n.Sweeps()]}
		for w := range l.lanes {
			s := step{kernel: n.Op.(graph.Computer).Kernel(n, setting), shares: shares}
			c.connect(&s, n, tiles, w)
			l.lanes[w].steps = append(l.lanes[w].steps, s)
		}
		turns[n.Sweeps()]++
		for _, a := range n.Args {
			a, _ = owner(a)
			switch c.readers[a]--; {
			case c.readers[a] > 0:
			case c.lent[a] != nil:
				borrowed = append(borrowed, c.lent[a])
			case tiles[a] != nil:
				free[tiles[a][0].size] = append(free[tiles[a][0].size], tiles[a])
			}
		}
	}
	for _, b := range borrowed {
		c.spare.give(b)
	}
	return l
}

// connect gives the step of n its operands, in one lane.
func (c *compiler) connect(s *step, n *graph.Node, tiles map[*graph.Node][]*Buffer, lane int) {
	// The spare room keeps the arrays that lanes write off each other's cache lines.
	s.arrays = make([]graph.Array, 1+len(n.Args), 3+len(n.Args))
	for i, a := range append([]*graph.Node{n}, n.Args...) {
		holder, offset := owner(a)
		o, array := operand{offset: offset}, &s.arrays[i]
		streamed := i == 0 && n.Span > 0 && !n.Reduces || i > 0 && n.Streams(i-1)
		if tiles[holder] != nil {
			o.buffer = tiles[holder][lane]
		} else if o.buffer = cmp.Or(c.lent[holder], c.locate(holder, c.homes)); streamed {
			o.stride = a.Cols
		}
		side := &array.Rows
		if array.Shape = a.Shape; n.Span > 0 && !n.Flat {
			array.Shape, side = a.T(), &array.Cols
		}
		if streamed {
			o.side = side
		}
		s.operands = append(s.operands, o)
	}
}

// Values returns the entries of n as they are stored, given the homes that it was computed into.
func (p *Planner) Values(n *graph.Node, homes Homes) []float64 {
	holder, offset := owner(n)
	return p.locate(holder, homes).Data[offset:][:n.Len()]
}

// Position returns the row and column of entry i of n's Values.
func (p *Planner) Position(n *graph.Node, i int) (row, col int) {
	if !n.Tiled {
		return i / n.Cols, i % n.Cols
	}
	block := p.blocks[n.Span]
	lo := i / (block * n.Cols) * block
	i, rows := i-lo*n.Cols, min(block, n.Rows-lo)
	return lo + i%rows, i / rows
}
