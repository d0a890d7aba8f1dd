// Package kernel holds the matrix kernels: dense and sparse products with a
// block of vectors, and the exponential. Each has an assembly form, written by
// tools/asmgen, and a Go twin that defines its result up to rounding.
//
// Every function checks its slices before any assembly runs, and keeps each
// assembly call short, with a preemption point between calls.
package kernel

import "unsafe"

// Float is a precision in which a matrix is stored and multiplied.
type Float interface{ float32 | float64 }

func sizeOf[T Float]() int { return int(unsafe.Sizeof(T(0))) }

func pointer[T Float](s []T) unsafe.Pointer { return unsafe.Pointer(unsafe.SliceData(s)) }

// Lanes returns the number of elements in a vector register.
func Lanes[T Float]() int { return 32 / sizeOf[T]() }

// RoundUp returns the least multiple of m that is at least n.
func RoundUp(n, m int) int { return (n + m - 1) / m * m }

// Aligned returns n zeros that start on a cache line. See also [UseHugePages].
func Aligned[T Float](n int) []T {
	const line = 64
	s := make([]T, n+line/sizeOf[T]())
	prefault(pointer(s), len(s)*sizeOf[T]())
	skip := int(-uintptr(pointer(s))%line) / sizeOf[T]()
	return s[skip : skip+n : skip+n]
}

// fits reports whether rows rows of the given width, stride apart, lie in a
// slice of length n. It cannot overflow.
func fits(n, rows, width, stride int) bool {
	return rows == 0 || rows > 0 && 0 < width && width <= stride && width <= n && rows-1 <= (n-width)/stride
}

const badShape = "kernel: a slice is too short for its matrix"
