package kernel

import "github.com/lancbio/lancbio/internal/cpu"

const (
	// BlockRows is the most rows of a block, and StrideZ the distance between the
	// columns of its Z. The extra line keeps them out of each other's cache sets.
	BlockRows, StrideZ = 256, 264

	// tileSide is the rows, or the registers of features, that the assembly takes at once.
	tileSide = 4
)

// maxGroup returns the most columns whose tiles fit the registers.
func maxGroup() int {
	if cpu.AVX512 {
		return 6
	}
	return 3
}

// A Block is a piece of a dense row-major matrix X that is at least a line wide,
// with the matching rows of a matrix Z, which is stored by columns. It should be
// small: a product is cut into assembly calls by its columns alone.
//
// The third matrix of the products, W, has a row for each feature and is stored by
// lines: see [Place].
type Block[T Float] struct {
	X, Z                    []T
	StrideX                 int
	Rows, Features, Columns int

	// Ahead is the address of memory to prefetch while multiplying, and is never
	// read through. A product moves it on by Halves halves of the block's size.
	Ahead  uintptr
	Halves int
}

// Place returns where feature j starts in the W of a [Block]. Its columns are a line
// apart. The last line holds the last features, and so may overlap the one before. Its
// repeated places must be zero for Forward, and mean nothing after Backward.
func Place[T Float](j, features, columns int) int {
	t := Line[T]()
	start := j &^ (t - 1)
	return start*columns + j - min(start, features-t)
}

// Address returns the address of s[i], which need not exist, for [Block].Ahead.
func Address[T Float](s []T, i int) uintptr { return uintptr(pointer(s)) + uintptr(i*sizeOf[T]()) }

// pickAhead is how many bytes of rows [Block.Pick] prefetches ahead. The hardware cannot guess a selection.
const pickAhead = 4 << 10

// Pick copies into X the rows of src that the first Rows entries of index name. The later ones are only prefetched.
func (b *Block[T]) Pick(src []T, stride int, index []int) {
	if b.Features < Line[T]() || !fits(len(b.X), b.Rows, b.Features, b.StrideX) || !fitsSelected(len(src), index[:b.Rows:len(index)], b.Features, stride) {
		panic(badShape)
	}
	if !cpu.SIMD || b.Rows*b.Features > memoryPiece {
		for i, row := range index[:b.Rows] {
			copy(b.X[i*b.StrideX:][:b.Features], src[row*stride:])
		}
	} else if size := sizeOf[T](); b.Rows > 0 {
		later := min(ceilDiv(pickAhead, size*b.Features), len(index)-b.Rows)
		pickAsm(pointer(b.X), size*b.StrideX, pointer(src), size*stride, &index[0], b.Rows, size*b.Features, &index[later])
	}
}

// Forward computes Z += X·W.
func (b *Block[T]) Forward(w []T) {
	t := Line[T]()
	for i := b.run(w, true); i < b.Rows; i++ {
		for j := 0; j < b.Features; j += t {
			x := b.X[i*b.StrideX+min(j, b.Features-t):][:t]
			for c := range b.Columns {
				var sum T
				for l, v := range w[j*b.Columns+c*t:][:t] {
					sum += v * x[l]
				}
				b.Z[c*StrideZ+i] += sum
			}
		}
	}
}

// Backward computes W += Xᵀ·Z.
func (b *Block[T]) Backward(w []T) {
	t := Line[T]()
	for i := b.run(w, false); i < b.Rows; i++ {
		for j := 0; j < b.Features; j += t {
			x := b.X[i*b.StrideX+min(j, b.Features-t):][:t]
			for c := range b.Columns {
				z, line := b.Z[c*StrideZ+i], w[j*b.Columns+c*t:][:t]
				for l, v := range x {
					line[l] += z * v
				}
			}
		}
	}
}

// run checks the shapes, gives the first rows to the assembly if there is any,
// and returns how many rows are done.
func (b *Block[T]) run(w []T, forward bool) (done int) {
	t := Line[T]()
	lines := ceilDiv(b.Features, t)
	if b.Columns < 1 || b.Features < t || !fits(len(b.X), b.Rows, b.Features, b.StrideX) ||
		!fits(len(b.Z), b.Columns, b.Rows, StrideZ) || !fits(len(w), b.Columns, lines*t, lines*t) {
		panic(badShape)
	}
	if done = b.Rows; forward {
		done -= done % tileSide
	}
	if !cpu.SIMD || done == 0 {
		return 0
	}
	b.call(b.Z, w, done, b.Columns, done*b.Features*sizeOf[T]()*b.Halves/2, forward)
	return done
}

// call multiplies the first rows of X and the first columns of zs and w, and prefetches so many bytes.
func (b *Block[T]) call(zs, w []T, rows, columns, fetch int, forward bool) {
	t, size := Line[T](), sizeOf[T]()
	if half := columns / 2; half > 0 && b.Features*columns > memoryPiece {
		b.call(zs, w, rows, half, fetch/2, forward)
		b.call(zs[half*StrideZ:], w[half*t:], rows, columns-half, fetch-fetch/2, forward)
		return
	}
	lines, groups := ceilDiv(b.Features, t), ceilDiv(columns, maxGroup())
	// The kernels prefetch at each step of their inner loops.
	steps := rows / tileSide * lines
	if !forward {
		steps = rows * ceilDiv(lines, tileSide*registerBytes()/lineBytes)
	}
	group, pace, back := ceilDiv(columns, groups), ceilDiv(fetch, steps*groups), (lines*t-b.Features)*size
	z, x, ldx, ldw := pointer(zs), pointer(b.X), b.StrideX*size, b.Columns*lineBytes
	switch {
	case forward && size == 8:
		forwardAsm64(z, x, ldx, pointer(w), ldw, rows, lines, back, columns, group, b.Ahead, pace)
	case forward:
		forwardAsm32(z, x, ldx, pointer(w), ldw, rows, lines, back, columns, group, b.Ahead, pace)
	case size == 8:
		backwardAsm64(z, x, ldx, pointer(w), ldw, rows, lines, back, columns, group, b.Ahead, pace)
	default:
		backwardAsm32(z, x, ldx, pointer(w), ldw, rows, lines, back, columns, group, b.Ahead, pace)
	}
	b.Ahead += uintptr(fetch)
}
