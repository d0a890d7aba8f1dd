package kernel

import (
	"math/bits"

	"github.com/lancbio/lancbio/internal/cpu"
)

const (
	// sliceRows is the number of rows that advance together.
	sliceRows = 4
	// sliceRegisters is the most registers that the assembly gives to a row of a block.
	sliceRegisters = 6
	// headSize is the length of a slice's head: its steps, and where its rows are in dst.
	headSize = 1 + sliceRows
)

// A Band holds some consecutive rows of a sparse matrix, laid out for products with
// row-major blocks of one stride.
//
// Its columns are cut into tiles, whose rows of the block stay in a cache. Within a
// tile the rows are sorted by length and taken four at a time, as in sliced ELLPACK
// (Kreutzer et al., 2014), so a loop's end is rare and foreseeable. An index is an
// offset within the tile, and takes 16 bits.
type Band[T Float] struct {
	rows, cols, stride int

	runs  []run
	heads []uint32
	idx   []uint16
	val   []T     // nil if every value is a whole number from 0 to 255
	bytes []uint8 // which are then here
}

// A run is the slices of one assembly call, which lie in one tile.
type run struct{ tile, head, slices, entry int }

// Single returns b in float32. The two share all but their values.
func Single(b *Band[float64]) *Band[float32] {
	s := &Band[float32]{rows: b.rows, cols: b.cols, stride: b.stride, runs: b.runs, heads: b.heads, idx: b.idx, bytes: b.bytes}
	if b.val != nil {
		s.val = make([]float32, len(b.val))
		Convert(s.val, b.val)
	}
	return s
}

// The value of each byte. NEON loads one in place of converting it.
var byteDoubles, byteSingles = func() (d [256]float64, s [256]float32) {
	for i := range d {
		d[i], s[i] = float64(i), float32(i)
	}
	return d, s
}()

// FastWidth returns the least width from the given one on that fills its last register.
func FastWidth[T Float](width int) int {
	if rest := width % Line[T](); width > 1 && rest > 0 {
		return width - rest + max(1<<bits.Len(uint(rest-1)), Line[T]()/4)
	}
	return width
}

// Mul computes dst += b·src on the first width columns of both blocks. In float32,
// width must not be 2 or 3.
func (b *Band[T]) Mul(dst, src []T, width int) {
	if !fits(len(dst), b.rows, width, b.stride) || !fits(len(src), b.cols, width, b.stride) || !holds[T](width) {
		panic(badShape)
	}
	panels := newPanels[T](width, sliceRegisters)
	for _, r := range b.runs {
		for p := range panels.count {
			lo, hi := panels.bounds(p)
			b.panel(dst[lo:], src[r.tile+lo:], hi-lo, r)
		}
	}
}

// panel is one assembly call. Its prologue is the preemption point.
//
//go:noinline
func (b *Band[T]) panel(dst, src []T, width int, r run) {
	heads, idx := &b.heads[r.head], &b.idx[r.entry]
	switch double := sizeOf[T]() == 8; {
	case !cpu.SIMD:
		b.twin(dst, src, width, r)
	case b.val != nil && double:
		slicedAsm64(pointer(dst), pointer(src), width, heads, r.slices, idx, pointer(b.val[r.entry:]), nil)
	case b.val != nil:
		slicedAsm32(pointer(dst), pointer(src), width, heads, r.slices, idx, pointer(b.val[r.entry:]), nil)
	case double:
		codedAsm64(pointer(dst), pointer(src), width, heads, r.slices, idx, pointer(b.bytes[r.entry:]), pointer(byteDoubles[:]))
	default:
		codedAsm32(pointer(dst), pointer(src), width, heads, r.slices, idx, pointer(b.bytes[r.entry:]), pointer(byteSingles[:]))
	}
}

func (b *Band[T]) twin(dst, src []T, width int, r run) {
	p := r.entry
	for s := range r.slices {
		head := b.heads[r.head+s*headSize:][:headSize]
		for range head[0] {
			for _, at := range head[1:] {
				var v T
				if b.val != nil {
					v = b.val[p]
				} else {
					v = T(b.bytes[p])
				}
				to, from := dst[at:][:width], src[b.idx[p]:][:width]
				for c := range to {
					to[c] += T(v * from[c]) // never fused, so it rounds as a CSR does
				}
				p++
			}
		}
	}
}
