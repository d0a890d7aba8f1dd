package kernel

import (
	"github.com/lancbio/lancbio/internal/cpu"
)

const (
	// tileBytes and tileRows are the shape that the assembly is generated for. A tile
	// is four AVX2 registers wide, and four rows by three classes fill 12 of the 16.
	tileBytes = 128
	tileRows  = 4
)

// TileWidth returns the number of features in a tile.
func TileWidth[T Float]() int { return tileBytes / sizeOf[T]() }

// A Block is a piece of a dense row-major matrix X that is a whole number of
// tiles wide, with the matching rows of a matrix Z that has two classes or
// more. It should be small: one product is one assembly call.
//
// The third matrix of the products, W, has a row for each feature and is
// stored by tiles: with t = TileWidth, feature j and class c are at
// (j/t·Classes + c)·t + j%t.
type Block[T Float] struct {
	X, Z                 []T
	StrideX, StrideZ     int
	Rows, Tiles, Classes int

	// Ahead is the address of memory to prefetch while multiplying, and is
	// never read through. A product covers Pace bytes for each 128 bytes of
	// the block, and moves Ahead past them.
	Ahead uintptr
	Pace  int
}

// Address returns the address of s[i], which need not exist, for [Block].Ahead.
func Address[T Float](s []T, i int) uintptr { return uintptr(pointer(s)) + uintptr(i*sizeOf[T]()) }

// Forward computes Z += X·W.
func (b *Block[T]) Forward(w []T) {
	done := b.run(w, b.Rows/tileRows*tileRows, true)
	t := TileWidth[T]()
	for i := done; i < b.Rows; i++ {
		for j := range b.Tiles {
			x := b.X[i*b.StrideX+j*t:][:t]
			for c := range b.Classes {
				var sum T
				for l, v := range w[(j*b.Classes+c)*t:][:t] {
					sum += v * x[l]
				}
				b.Z[i*b.StrideZ+c] += sum
			}
		}
	}
}

// Backward computes W += Xᵀ·Z.
func (b *Block[T]) Backward(w []T) {
	done := b.run(w, b.Rows, false)
	t := TileWidth[T]()
	for i := done; i < b.Rows; i++ {
		for j := range b.Tiles {
			x := b.X[i*b.StrideX+j*t:][:t]
			for c, z := range b.Z[i*b.StrideZ:][:b.Classes] {
				tile := w[(j*b.Classes+c)*t:][:t]
				for l, v := range x {
					tile[l] += z * v
				}
			}
		}
	}
}

// run checks the shapes, gives the first rows to the assembly if there is any,
// and returns how many rows are done.
func (b *Block[T]) run(w []T, rows int, forward bool) int {
	width := b.Tiles * TileWidth[T]()
	if b.Classes < 2 || !fits(len(b.X), b.Rows, width, b.StrideX) ||
		!fits(len(b.Z), b.Rows, b.Classes, b.StrideZ) || !fits(len(w), b.Classes, width, width) {
		panic(badShape)
	}
	if !cpu.SIMD || rows == 0 {
		return 0
	}
	twos := (3 - b.Classes%3) % 3
	threes := (b.Classes - 2*twos) / 3
	// The kernels prefetch once for each tile of a row and group of classes.
	pace := (b.Pace + threes + twos - 1) / (threes + twos)
	size := sizeOf[T]()
	z, ldz, x, ldx, ldw := pointer(b.Z), b.StrideZ*size, pointer(b.X), b.StrideX*size, b.Classes*tileBytes
	switch {
	case forward && size == 8:
		forwardAsm64(z, ldz, x, ldx, pointer(w), ldw, rows, b.Tiles, threes, twos, b.Ahead, pace)
	case forward:
		forwardAsm32(z, ldz, x, ldx, pointer(w), ldw, rows, b.Tiles, threes, twos, b.Ahead, pace)
	case size == 8:
		backwardAsm64(z, ldz, x, ldx, pointer(w), ldw, rows, b.Tiles, threes, twos, b.Ahead, pace)
	default:
		backwardAsm32(z, ldz, x, ldx, pointer(w), ldw, rows, b.Tiles, threes, twos, b.Ahead, pace)
	}
	b.Ahead += uintptr(rows * b.Tiles * b.Pace)
	return rows
}
