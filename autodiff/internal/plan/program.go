// Package plan turns graphs into programs that run without allocating. It gathers the
// operations on blocks of rows into as few loops as their order allows, so that a block of
// data stays in the cache from its product with the weights to the transposed product.
//
// A loop is cut into stripes, which are runs of blocks, and workers take stripes. Each stripe
// has sums of its own, which are added in order. The stripes depend on the graph alone, so the
// number of workers changes no bit.
package plan

import (
	"github.com/lancbio/lancbio/autodiff/internal/graph"
	"github.com/lancbio/lancbio/internal/pool"
)

// A Buffer holds the value of a node. Those of inputs and outputs are pointed at the
// caller's slices before a program runs.
type Buffer struct {
	Data []float64
	size int // as a planner lent it
}

// A Program computes some nodes.
type Program struct {
	planner *Planner
	loops   []loop
}

// A loop runs its steps on each block of rows in turn. One without rows runs them once.
type loop struct {
	rows, block, stripes int
	lanes                []lane // one for each worker that can take part
	sums                 []sum

	sampled bool
	unit    int      // the rows that a selection keeps together, as tiled arrays do
	results []result // that leave a sampled loop

	lo, hi, tasks int // the rows and the stripes of the run under way
}

// A result is a node that is stored whole.
type result struct {
	node *graph.Node
	home *Buffer
}

func (r *result) values() []float64 { return r.home.Data[:r.node.Len()] }

// A lane is one worker's kernels, with the buffers of a block.
type lane struct {
	steps []step
	fresh bool
	_     [96]byte // keeps the lanes off each other's cache lines
}

// A sum is the result of a node that reduces. The first stripe writes it, and each later one has a
// share. A lone worker adds each share at once, and so needs only one.
type sum struct {
	result
	shares []*Buffer
}

type step struct {
	kernel   graph.Kernel
	operands []operand     // the destination, and then the arguments
	arrays   []graph.Array // what the kernel sees of them
	shares   []*Buffer     // of its sum, if it has one
}

// An operand says where a kernel finds a node's value.
type operand struct {
	buffer *Buffer
	offset int
	// side points at the array's number of rows, or of columns if it is seen transposed, unless the kernel sees
	// all of it at once. stride is then the distance between rows, which is 0 if the buffer holds one block alone.
	side   *int
	stride int
}

// Run executes the program.
func (p *Program) Run() {
	for i := range p.loops {
		switch l, rows := &p.loops[i], &p.planner.Rows; {
		case l.rows == 0:
			l.lanes[0].steps[0].run(graph.Block{First: true, Last: true, Fresh: true}, 0, 0)
		case l.sampled && (rows.Batch > 0 || rows.Ranks != nil):
			rows.run(l, p.planner.Pool, p.planner.Y.Data)
		default:
			l.run(p.planner.Pool, 0, l.rows)
		}
	}
}

// run goes over rows lo to hi−1, of which there must be one.
func (l *loop) run(workers *pool.Pool, lo, hi int) {
	if l.lo, l.hi, l.tasks = lo, hi, l.stripes; hi-lo < l.rows {
		l.tasks = max(int(int64(l.stripes)*int64(hi-lo)/int64(l.rows)), 1)
	}
	for w := range l.lanes {
		l.lanes[w].fresh = true
	}
	if len(l.lanes) > 1 && l.tasks > 1 {
		workers.Run(l.tasks, l)
		workers.Run(l.pieces(), (*joining)(l))
		return
	}
	for stripe := range l.tasks {
		l.Do(stripe, 0)
		for i := 0; i < len(l.sums) && stripe > 0; i++ {
			l.sums[i].node.Join(l.sums[i].values(), l.sums[i].shares[0].Data)
		}
	}
}

// cut returns where a part starts, if rows lo to hi−1 are cut into so many of whole units.
func cut(lo, hi, unit, part, parts int) int {
	switch part {
	case 0:
		return lo
	case parts:
		return hi
	}
	return lo + int(int64(part)*int64((hi-lo+unit-1)/unit)/int64(parts))*unit
}

// Do runs one stripe.
func (l *loop) Do(stripe, worker int) {
	own, first, end := &l.lanes[worker], cut(l.lo, l.hi, l.block, stripe, l.tasks), cut(l.lo, l.hi, l.block, stripe+1, l.tasks)
	for lo := first; lo < end; lo += l.block {
		at := graph.Block{Lo: lo, First: lo == first, Last: lo+l.block >= end, Fresh: own.fresh}
		for j := range own.steps {
			own.steps[j].run(at, min(l.block, end-lo), stripe)
		}
		own.fresh = false
	}
}

func (s *step) run(at graph.Block, rows, stripe int) {
	for i := range s.operands {
		o, a := &s.operands[i], &s.arrays[i]
		if o.side != nil {
			*o.side = rows
		}
		a.Data = o.buffer.Data[o.offset+at.Lo*o.stride:][:a.Len()]
	}
	if s.shares != nil && stripe > 0 {
		s.arrays[0].Data = s.shares[min(stripe, len(s.shares))-1].Data
	}
	s.kernel(&s.arrays[0], s.arrays[1:], at)
}

// joinPiece is the entries of each sum that one task adds the shares to.
const joinPiece = 4 << 10

func (l *loop) pieces() (n int) {
	for i := range l.sums {
		n = max(n, (l.sums[i].node.Len()+joinPiece-1)/joinPiece)
	}
	return n
}

type joining loop

func (l *joining) Do(piece, _ int) {
	for i := range l.sums {
		s := &l.sums[i]
		lo, hi := piece*joinPiece, min((piece+1)*joinPiece, s.node.Len())
		for k := 0; k < l.tasks-1 && lo < hi; k++ {
			s.node.Join(s.home.Data[lo:hi], s.shares[k].Data[lo:hi])
		}
	}
}
