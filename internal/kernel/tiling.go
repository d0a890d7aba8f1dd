package kernel

import (
	"math"
	"math/bits"
)

// This file builds Bands.

const (
	// nearTile is the most elements of a tile that stays in the first-level cache.
	nearTile = 4096
	// nearDepth is the least mean length of a row in such a tile that repays loading
	// and storing the row's sums.
	nearDepth = 8
	// farTile is the most elements of any tile: what 16 bits reach, and about what
	// the second-level cache holds beside a band's results.
	farTile = 1 << 16
	// callSteps bounds the steps of one assembly call, as callEntries does.
	callSteps = callEntries / 2
)

// A tiling cuts the columns of a band into tiles.
type tiling struct {
	starts []int // of the tiles, and the end of the last
	// Tiles are whole numbers of cells.
	inverse uint64  // 2⁶⁴ over the columns of a cell, rounded up; 0 for one column
	tileOf  []int32 // of each cell
}

// cellOf divides by multiplying, which is exact for 32 bits.
func (t *tiling) cellOf(column int32) int {
	if t.inverse == 0 {
		return int(column)
	}
	cell, _ := bits.Mul64(t.inverse, uint64(column))
	return int(cell)
}

// newTiling returns the tiles of rows lo to hi−1 of m, for blocks of the given stride.
func newTiling(m *CSR[float64], lo, hi, stride int) *tiling {
	cell := ceilDiv(m.Cols, ceilDiv(m.Cols, max(nearTile/stride, 1))) // evenly, so that none is a sliver
	t := &tiling{inverse: math.MaxUint64/uint64(cell) + 1, tileOf: make([]int32, ceilDiv(m.Cols, cell))}
	entries := make([]int, len(t.tileOf))
	const every = 7 // a sample of the entries will do
	for p := m.Ptr[lo]; p < m.Ptr[hi]; p += every {
		entries[t.cellOf(m.Idx[p])] += every
	}
	room := 0 // the cells that the last tile can still take
	for c, n := range entries {
		near := n >= nearDepth*(hi-lo)
		if room--; near || room < 0 {
			if t.starts, room = append(t.starts, c*cell), 0; !near {
				room = farTile/(cell*stride) - 1
			}
		}
		t.tileOf[c] = int32(len(t.starts) - 1)
	}
	t.starts = append(t.starts, m.Cols)
	return t
}

// A segment is the entries of one row in one tile, or callSteps of them.
type segment struct {
	start             int
	row, tile, length int32
}

// NewBand lays out rows lo to hi−1 of m, for blocks of the given stride. It is slow
// unless the columns rise within each row.
func NewBand(m *CSR[float64], lo, hi, stride int) *Band[float64] {
	if m.Cols < 1 || stride < 1 || float64(hi-lo)*float64(stride) > math.MaxUint32 {
		panic(badShape)
	}
	t := newTiling(m, lo, hi, stride)
	b := &Band[float64]{rows: hi - lo, cols: m.Cols, stride: stride}
	var slices [][]segment
	entries := 0
	for rest := t.segments(m, lo, hi); len(rest) > 0; {
		n := 1
		for n < min(sliceRows, len(rest)) && rest[n].tile == rest[0].tile && !hasRow(rest[:n], rest[n].row) {
			n++
		}
		slices, rest = append(slices, rest[:n]), rest[n:]
		entries += sliceRows * int(slices[len(slices)-1][0].length)
	}
	b.heads, b.idx = make([]uint32, 0, headSize*len(slices)), make([]uint16, entries)
	if allBytes(m.Val[m.Ptr[lo]:m.Ptr[hi]]) {
		b.bytes = make([]uint8, entries)
	} else {
		b.val = make([]float64, entries)
	}
	entry := 0
	for _, slice := range slices {
		first, steps := t.starts[slice[0].tile], int(slice[0].length)
		last := len(b.runs) - 1
		if last < 0 || b.runs[last].tile != first*stride || (entry-b.runs[last].entry)/sliceRows+steps > callSteps {
			b.runs = append(b.runs, run{tile: first * stride, head: len(b.heads), entry: entry})
		}
		b.runs[len(b.runs)-1].slices++
		b.add(m, slice, first, entry)
		entry += sliceRows * steps
	}
	return b
}

// add writes a slice of the tile that starts at column first. A short row is padded
// with zeros at its last column, so that it reads nothing that the row does not.
func (b *Band[T]) add(m *CSR[T], slice []segment, first, entry int) {
	steps := int(slice[0].length)
	b.heads = append(b.heads, uint32(steps))
	for r := range sliceRows {
		s := slice[0]
		if r < len(slice) {
			s = slice[r]
		}
		b.heads = append(b.heads, uint32(s.row)*uint32(b.stride))
		cols, values, stride := m.Idx[s.start:][:s.length], m.Val[s.start:][:s.length], b.stride
		idx, last := b.idx[entry+r:], uint16((int(cols[len(cols)-1])-first)*stride)
		switch {
		case r >= len(slice):
			cols = nil
		case b.val != nil:
			spread(idx, b.val[entry+r:], cols, values, first, stride)
		default:
			spread(idx, b.bytes[entry+r:], cols, values, first, stride)
		}
		for i := len(cols); i < steps; i++ {
			idx[i*sliceRows] = last
		}
	}
}

// spread writes one row of a slice.
func spread[V uint8 | Float, T Float](idx []uint16, val []V, cols []int32, values []T, first, stride int) {
	val, values = val[:len(idx)], values[:len(cols)]
	for i, j := range cols {
		idx[i*sliceRows], val[i*sliceRows] = uint16((int(j)-first)*stride), V(values[i])
	}
}

// segments returns those of some rows by tile, and within a tile by falling length.
func (t *tiling) segments(m *CSR[float64], lo, hi int) []segment {
	all := make([]segment, 0, min(m.Ptr[hi]-m.Ptr[lo], (hi-lo)*(len(t.starts)-1)))
	longest := 0
	for i := lo; i < hi; i++ {
		longest = max(longest, m.Ptr[i+1]-m.Ptr[i])
		for p, end := m.Ptr[i], m.Ptr[i+1]; p < end; {
			s := segment{start: p, row: int32(i - lo), tile: t.tileOf[t.cellOf(m.Idx[p])]}
			first, next := t.starts[s.tile], t.starts[s.tile+1]
			for stop := min(end, p+callSteps); p < stop && uint(int(m.Idx[p])-first) < uint(next-first); {
				p++
			}
			s.length = int32(p - s.start)
			all = append(all, s)
		}
	}
	spare := make([]segment, len(all))
	// The parts of one long row cannot share a slice, so they take turns with those of others.
	if longest > callSteps {
		CountingSort(spare, all, longest/callSteps+1, func(s segment) int { return (s.start - m.Ptr[lo+int(s.row)]) / callSteps })
		all, spare = spare, all
	}
	CountingSort(spare, all, callSteps, func(s segment) int { return callSteps - int(s.length) })
	CountingSort(all, spare, len(t.starts), func(s segment) int { return int(s.tile) })
	return all
}

// CountingSort is stable, and takes keys from 0 to keys−1.
func CountingSort[E any](dst, src []E, keys int, key func(E) int) {
	next := make([]int, keys+1)
	for _, s := range src {
		next[key(s)+1]++
	}
	for k := range keys {
		next[k+1] += next[k]
	}
	for _, s := range src {
		k := key(s)
		dst[next[k]] = s
		next[k]++
	}
}

func hasRow(slice []segment, row int32) bool {
	for _, s := range slice {
		if s.row == row {
			return true
		}
	}
	return false
}

func allBytes(values []float64) bool {
	for _, v := range values {
		if float64(uint8(v)) != v {
			return false
		}
	}
	return true
}
