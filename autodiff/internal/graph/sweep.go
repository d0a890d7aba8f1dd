package graph

import "github.com/lancbio/lancbio/internal/kernel"

const (
	// line is the number of entries in a cache line.
	line = 8
	// groupColumns is the most columns of W that one kernel call takes. With more, a
	// panel would be too narrow to repay summing the lanes.
	groupColumns = 24
	// panelLines is the size of the part of W that stays in the first-level cache.
	panelLines = 384
)

// A sweep multiplies the blocks of a row-major matrix X: Z = X·W forwards, and W = Xᵀ·Z
// backwards. It keeps W and Z in the layouts of a [kernel.Block].
type sweep struct {
	features, columns int
	groups            []group
	block             kernel.Block[float64]
	// While it works on a block it prefetches some halves of the next, after skipping some.
	halves, skipped int
}

// A group is some consecutive columns of W.
type group struct {
	first, columns, panels int
	w                      []float64
}

func newSweep(n *Node, set Setting) *sweep {
	x := n.Args[0]
	s := &sweep{features: x.Cols, columns: n.Cols, halves: 2}
	if set.Sweeps > 1 {
		if s.halves, s.skipped = 1, set.Turn; set.Turn > 1 {
			s.halves = 0
		}
	}
	lines, groups := (x.Cols+line-1)/line, (n.Cols+groupColumns-1)/groupColumns
	for i := range groups {
		first := i * n.Cols / groups
		columns := (i+1)*n.Cols/groups - first
		widest := panelLines / columns
		s.groups = append(s.groups, group{first, columns, (lines + widest - 1) / widest, set.Scratch(lines * line * columns)})
	}
	s.block = kernel.Block[float64]{Z: set.Scratch(min(n.Cols, groupColumns) * kernel.StrideZ), StrideX: x.Cols}
	return s
}

func (s *sweep) forward(dst *Array, args []Array, at Block) {
	for i := range s.groups {
		g := &s.groups[i]
		if at.Fresh {
			s.pack(g, args[1].Data)
		}
		for c := range g.columns {
			clear(s.block.Z[c*kernel.StrideZ:][:dst.Cols])
		}
		s.multiply(g, &args[0], true)
		for c := range g.columns {
			copy(dst.row(g.first+c), s.block.Z[c*kernel.StrideZ:])
		}
	}
}

func (s *sweep) backward(dst *Array, args []Array, at Block) {
	z := &args[1]
	for i := range s.groups {
		g := &s.groups[i]
		if at.First {
			kernel.Clear(g.w)
		}
		for c := range g.columns {
			copy(s.block.Z[c*kernel.StrideZ:], z.row(g.first+c))
		}
		if s.multiply(g, &args[0], false); at.Last {
			s.unpack(g, dst.Data)
		}
	}
}

// multiply takes a block of X through a group, a panel of features at a time.
func (s *sweep) multiply(g *group, x *Array, forward bool) {
	b := &s.block
	b.Rows, b.Columns, b.Halves = len(x.Data)/s.features, g.columns, 0
	if b.Ahead = kernel.Address(x.Data, len(x.Data)*(2+s.skipped)/2); g.first == 0 {
		b.Halves = s.halves
	}
	lines := len(g.w) / (line * g.columns)
	for p, start := 1, 0; p <= g.panels; p++ {
		end := min(p*lines/g.panels*line, s.features)
		if b.X, b.Features = x.Data[start:], end-start; forward {
			b.Forward(g.w[start*g.columns:])
		} else {
			b.Backward(g.w[start*g.columns:])
		}
		start = end
	}
}

// pack copies a group's columns out of the row-major w.
func (s *sweep) pack(g *group, w []float64) {
	clear(g.w[len(g.w)-line*g.columns:])
	for j := range s.features {
		packed := g.w[kernel.Place[float64](j, s.features, g.columns):]
		for c, v := range w[j*s.columns+g.first:][:g.columns] {
			packed[c*line] = v
		}
	}
}

func (s *sweep) unpack(g *group, w []float64) {
	for j := range s.features {
		packed, row := g.w[kernel.Place[float64](j, s.features, g.columns):], w[j*s.columns+g.first:][:g.columns]
		for c := range row {
			row[c] = packed[c*line]
		}
	}
}
