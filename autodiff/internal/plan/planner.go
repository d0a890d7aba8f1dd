package plan

import (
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
	blocks  map[int]int
	spare   shelf
	dry     bool
	bytes   float64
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
	p.dry = true
	return p
}

// Bytes returns the size of the arrays that have been planned so far.
func (p *Planner) Bytes() float64 { return p.bytes }

// Allocate returns a lasting buffer of n entries.
func (p *Planner) Allocate(n int) *Buffer {
	b := &Buffer{size: n}
	if p.bytes += 8 * float64(n); !p.dry {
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

// Keep returns lasting buffers for those of the nodes, or their owners, that are computed.
func (p *Planner) Keep(nodes []*graph.Node) Homes {
	homes := Homes{}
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
	program := new(Program)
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
	l := loop{rows: nodes[0].Span, block: c.blocks[nodes[0].Span]}
	// A block's buffer can serve a later step for the same block. Any other is in use
	// until the loop ends.
	tiles, done := shelf{}, []*Buffer(nil)
	scratch := func(n int) []float64 {
		done = append(done, c.take(c.spare, n))
		return done[len(done)-1].Data
	}
	sweeps, turns := map[*graph.Node]int{}, map[*graph.Node]int{}
	for _, n := range nodes {
		sweeps[n.Sweeps()]++
	}
	for _, n := range nodes {
		switch size := min(l.block, l.rows) * n.Cols; {
		case c.homes[n] != nil:
		case c.whole[n]:
			c.lent[n] = c.take(c.spare, n.Len())
		case len(tiles[size]) > 0:
			c.lent[n] = c.take(tiles, size)
		default:
			c.lent[n] = &Buffer{scratch(size), size}
		}
		l.steps = append(l.steps, c.step(n, graph.Setting{Pool: c.Pool, Scratch: scratch, Sweeps: sweeps[n.Sweeps()], Turn: turns[n.Sweeps()]}))
		turns[n.Sweeps()]++
		for _, a := range n.Args {
			a, _ = owner(a)
			switch c.readers[a]--; {
			case c.readers[a] > 0 || c.lent[a] == nil:
			case c.whole[a]:
				done = append(done, c.lent[a])
			default:
				tiles.give(c.lent[a])
			}
		}
	}
	for _, b := range done {
		c.spare.give(b)
	}
	return l
}

func (c *compiler) step(n *graph.Node, setting graph.Setting) step {
	s := step{kernel: n.Op.(graph.Computer).Kernel(n, setting)}
	add := func(a *graph.Node, streamed bool) {
		holder, offset := owner(a)
		o := operand{buffer: c.lent[holder], offset: offset, streamed: streamed}
		if streamed && (o.buffer == nil || c.whole[holder]) {
			o.stride = a.Cols
		}
		if o.buffer == nil {
			o.buffer = c.locate(holder, c.homes)
		}
		shape := a.Shape
		if n.Span > 0 {
			shape = shape.T()
		}
		s.operands, s.arrays = append(s.operands, o), append(s.arrays, graph.Array{Shape: shape})
	}
	add(n, n.Span > 0 && !n.Reduces)
	for i, a := range n.Args {
		add(a, n.Streams(i))
	}
	return s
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
