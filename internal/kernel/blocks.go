package kernel

import (
	"github.com/lancbio/lancbio/internal/cpu"
	"github.com/lancbio/lancbio/vec"
)

// This file works on dense row-major blocks, which have a column for each class.

// A Thin is a dense matrix A with few rows or few columns. Entry (i, j) is at
// Data[i·Across + j·Along], so one array serves for A and for its transpose.
type Thin struct {
	Data          []float64
	Rows, Cols    int
	Across, Along int
}

// T returns the transpose of a.
func (a Thin) T() Thin { return Thin{a.Data, a.Cols, a.Rows, a.Along, a.Across} }

// Mul computes dst += A·src, for blocks of k columns. It is fastest if A's rows are a
// multiple of four. A should be small: the product is cut into assembly calls by k alone.
func (a Thin) Mul(dst, src []float64, k int) {
	if a.Rows == 0 || a.Cols == 0 {
		return
	}
	if !fits(len(dst), a.Rows, k, k) || !fits(len(src), a.Cols, k, k) ||
		!fits(len(a.Data), a.Cols, 1, a.Along) || !fits(len(a.Data)-(a.Cols-1)*a.Along, a.Rows, 1, a.Across) {
		panic(badShape)
	}
	switch {
	case k == 1 && a.Along == 1:
		for i := range a.Rows {
			dst[i] += vec.Dot(a.Data[i*a.Across:][:a.Cols], src[:a.Cols])
		}
	case k == 1 && a.Across == 1:
		for j, v := range src[:a.Cols] {
			vec.Axpy(dst[:a.Rows], v, a.Data[j*a.Along:][:a.Rows])
		}
	default:
		for panels, p := newPanels[float64](k, maxGroup()), 0; p < panels.count; p++ {
			lo, hi := panels.bounds(p)
			a.panel(dst[lo:], src[lo:], k, hi-lo)
		}
	}
}

// panel multiplies the first columns. Its prologue is the preemption point.
//
//go:noinline
func (a Thin) panel(dst, src []float64, k, width int) {
	done := 0
	if cpu.SIMD && a.Rows >= tileSide {
		done = a.Rows / tileSide * tileSide
		thinAsm(&dst[0], 8*k, &src[0], 8*k, width, &a.Data[0], 8*a.Across, 8*a.Along, done/tileSide, a.Cols)
	}
	for i := done; i < a.Rows; i++ {
		if cpu.SIMD { // a group of four times the same row
			thinAsm(&dst[i*k], 0, &src[0], 8*k, width, &a.Data[i*a.Across], 0, 8*a.Along, 1, a.Cols)
			continue
		}
		for j := range a.Cols {
			for c, v := range src[j*k:][:width] {
				dst[i*k+c] += a.Data[i*a.Across+j*a.Along] * v
			}
		}
	}
}

// ToColumns sets z, which is stored as in a [Block], to some rows of a block plus an
// offset for each column.
func ToColumns[T Float](z []float64, block []T, rows, stride int, offsets []float64) {
	first := transposeSquares(z, block, rows, len(offsets), stride, offsets)
	for c := 0; c < len(offsets) && first < rows; c++ {
		column, offset := z[c*StrideZ:][first:rows], offsets[c]
		for r := range column {
			column[r] = float64(block[(first+r)*stride+c]) + offset
		}
	}
}

// ToRows is the reverse of [ToColumns], with [Round] and without offsets.
func ToRows[T Float](block []T, z []float64, rows, columns, stride int) {
	first := transposeSquares(z, block, rows, columns, stride, nil)
	for c := 0; c < columns && first < rows; c++ {
		for r, v := range z[c*StrideZ:][first:rows] {
			block[(first+r)*stride+c] = Round[T](v)
		}
	}
}

// transposeSquares checks the shapes, gives the first rows to the assembly if it can
// take them, and returns how many are done. Without offsets it writes the block.
func transposeSquares[T Float](z []float64, block []T, rows, columns, stride int, offsets []float64) (done int) {
	if !fits(len(block), rows, columns, stride) || rows > 0 && !fits(len(z), columns, rows, StrideZ) {
		panic(badShape)
	}
	if stride == 1 && offsets == nil {
		Convert(block[:rows], z)
		return rows
	}
	if !cpu.SIMD || columns < tileSide || rows < tileSide {
		return 0
	}
	for c := 0; c < columns; {
		c = min(c, columns-tileSide) // the last group may overlap the one before
		groups := min(columns-c, rowsPiece/BlockRows) / tileSide
		if offsets == nil {
			squares(z[c*StrideZ:], block[c:], rows, groups, stride, nil)
		} else {
			squares(z[c*StrideZ:], block[c:], rows, groups, stride, &offsets[c])
		}
		c += groups * tileSide
	}
	return rows / tileSide * tileSide
}

// squares is one assembly call. Its prologue is the preemption point.
//
//go:noinline
func squares[T Float](z []float64, block []T, rows, groups, stride int, offsets *float64) {
	switch size := sizeOf[T](); {
	case offsets != nil && size == 8:
		toColumnsAsm64(pointer(block), size*stride, &z[0], offsets, rows, groups, 0)
	case offsets != nil:
		toColumnsAsm32(pointer(block), size*stride, &z[0], offsets, rows, groups, 0)
	case size == 8:
		toRowsAsm64(pointer(block), size*stride, &z[0], nil, rows, groups, 0)
	default:
		toRowsAsm32(pointer(block), size*stride, &z[0], nil, rows, groups, flush)
	}
}

// panels cuts the columns of a block into parts that fit the registers. They end on whole
// registers, and the last is never too narrow to hold.
type panels struct{ count, width, registers, lanes int }

func newPanels[T Float](width, maxRegisters int) panels {
	lanes := registerBytes() / sizeOf[T]()
	registers := ceilDiv(width, lanes)
	return panels{ceilDiv(registers, maxRegisters), width, registers, lanes}
}

func (p panels) bounds(i int) (lo, hi int) {
	return i * p.registers / p.count * p.lanes, min((i+1)*p.registers/p.count*p.lanes, p.width)
}
