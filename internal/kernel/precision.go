package kernel

import (
	"unsafe"

	"github.com/lancbio/lancbio/internal/cpu"
)

// flush, added and taken away, rounds to a multiple of about 1e-32 and no more.
const flush = 0x1p-54

// Round converts v to T. In float32 it flushes to zero what would soon be a
// subnormal number, whose products are a hundred times slower.
func Round[T Float](v float64) T {
	if sizeOf[T]() == 4 {
		v = v + flush - flush
	}
	return T(v)
}

// Doubles returns s itself if T is float64, and otherwise nil.
func Doubles[T Float](s []T) []float64 {
	if sizeOf[T]() != 8 {
		return nil
	}
	return unsafe.Slice((*float64)(pointer(s)), len(s))
}

// As is the reverse of [Doubles].
func As[T Float](s []float64) []T {
	if sizeOf[T]() != 8 {
		return nil
	}
	return unsafe.Slice((*T)(pointer(s)), len(s))
}

// Convert sets each element of dst to [Round] of that of src.
func Convert[T Float](dst []T, src []float64) {
	src = src[:len(dst)]
	if sizeOf[T]() == 8 {
		Copy(Doubles(dst), src)
		return
	}
	for ; len(dst) > memoryPiece; dst, src = dst[memoryPiece:], src[memoryPiece:] {
		Convert(dst[:memoryPiece], src)
	}
	if n := len(dst) &^ (Line[float64]() - 1); cpu.SIMD && n > 0 {
		narrowAsm((*float32)(pointer(dst)), &src[0], flush, n)
		dst, src = dst[n:], src[n:]
	}
	for i := range dst {
		dst[i] = Round[T](src[i])
	}
}

// Accumulate computes dst += src in float64.
func Accumulate[T Float](dst []float64, src []T) {
	src = src[:len(dst)]
	if sizeOf[T]() == 8 {
		Add(dst, Doubles(src))
		return
	}
	for ; len(dst) > memoryPiece; dst, src = dst[memoryPiece:], src[memoryPiece:] {
		Accumulate(dst[:memoryPiece], src)
	}
	if n := len(dst) &^ (Line[float64]() - 1); cpu.SIMD && n > 0 {
		addWidenedAsm(&dst[0], (*float32)(pointer(src)), n)
		dst, src = dst[n:], src[n:]
	}
	for i := range dst {
		dst[i] += float64(src[i])
	}
}
