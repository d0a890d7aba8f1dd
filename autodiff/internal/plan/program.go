// Package plan turns graphs into programs that run without allocating. It gathers the
// operations on blocks of rows into as few loops as their order allows, so that a block of
// data stays in the cache from its product with the weights to the transposed product.
package plan

import "github.com/lancbio/lancbio/autodiff/internal/graph"

// A Buffer holds the value of a node. Those of inputs and outputs are pointed at the
// caller's slices before a program runs.
type Buffer struct {
	Data []float64
	size int // as a planner lent it
}

// A Program computes some nodes.
type Program struct{ loops []loop }

// A loop runs its steps on each block of rows in turn. One without rows runs them once.
type loop struct {
	rows, block int
	steps       []step
}

type step struct {
	kernel   graph.Kernel
	operands []operand     // the destination, and then the arguments
	arrays   []graph.Array // what the kernel sees of them
}

// An operand says where a kernel finds a node's value.
type operand struct {
	buffer *Buffer
	offset int
	// streamed is whether the kernel sees one block at a time. stride is then the distance
	// between rows, which is 0 if the buffer holds that block alone.
	streamed bool
	stride   int
}

// Run executes the program.
func (p *Program) Run() {
	for i := range p.loops {
		l := &p.loops[i]
		for lo := 0; lo == 0 || lo < l.rows; lo += l.block {
			for j := range l.steps {
				l.steps[j].run(graph.Block{Lo: lo, First: lo == 0, Last: lo+l.block >= l.rows, Fresh: lo == 0}, min(l.block, l.rows-lo))
			}
		}
	}
}

func (s *step) run(at graph.Block, rows int) {
	for i := range s.operands {
		o, a := &s.operands[i], &s.arrays[i]
		if o.streamed {
			a.Cols = rows
		}
		a.Data = o.buffer.Data[o.offset+at.Lo*o.stride:][:a.Len()]
	}
	s.kernel(&s.arrays[0], s.arrays[1:], at)
}
