// Package kernel holds the matrix kernels: dense and sparse products with a
// block of vectors, the softmax, and functions of each entry. Each has an assembly
// form, written by tools/asmgen, and a Go twin that defines its result up to rounding.
//
// Every function checks its slices before any assembly runs, and keeps each
// assembly call short, with a preemption point between calls.
package kernel

import (
	"math/bits"
	"unsafe"

	"github.com/lancbio/lancbio/internal/cpu"
)

// Float is a precision in which a matrix is stored and multiplied.
type Float interface{ float32 | float64 }

func sizeOf[T Float]() int { return int(unsafe.Sizeof(T(0))) }

func pointer[T Float | uint8](s []T) unsafe.Pointer { return unsafe.Pointer(unsafe.SliceData(s)) }

// lineBytes is the size of a cache line, and of the widest register. Layouts are in
// lines, so that they are the same for every kernel set.
const lineBytes = 64

// Line returns the number of elements in a line.
func Line[T Float]() int { return lineBytes / sizeOf[T]() }

func registerBytes() int {
	if cpu.AVX512 {
		return 64
	}
	return 32
}

// holds reports whether the sparse kernels can hold a row of the given width.
func holds[T Float](width int) bool { return sizeOf[T]() == 8 || width == 1 || width >= 4 }

// ceilDiv skips the division, which a small block would notice, where it can.
func ceilDiv(n, m int) int {
	if 0 < n && n <= m {
		return 1
	}
	return (n + m - 1) / m
}

// RoundUp returns the least multiple of m that is at least n.
func RoundUp(n, m int) int { return ceilDiv(n, m) * m }

// Aligned returns n zeros that start on a cache line. See also [UseHugePages].
func Aligned[T Float](n int) []T {
	s := Untouched[T](n)
	prefault(pointer(s), n*sizeOf[T]())
	return s
}

// Untouched is Aligned for a caller that will write every element at once.
func Untouched[T Float](n int) []T {
	s := make([]T, n+Line[T]())
	advise(pointer(s), len(s)*sizeOf[T]())
	skip := int(-uintptr(pointer(s))%lineBytes) / sizeOf[T]()
	return s[skip : skip+n : skip+n]
}

// fits reports whether rows rows of the given width, stride apart, lie in a
// slice of length n. It cannot overflow.
func fits(n, rows, width, stride int) bool {
	over, last := bits.Mul(uint(rows-1), uint(stride))
	return rows == 0 || rows > 0 && 0 < width && width <= stride && width <= n && over == 0 && last <= uint(n-width)
}

// fitsSelected is fits for the rows that index names.
func fitsSelected(n int, index []int, width, stride int) bool {
	var last uint
	for _, i := range index {
		last = max(last, uint(i))
	}
	return len(index) == 0 || last < uint(n) && fits(n, int(last)+1, width, stride)
}

const badShape = "kernel: a slice is too short for its matrix"
