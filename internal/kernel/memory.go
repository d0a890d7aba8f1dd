package kernel

import (
	"unsafe"

	"github.com/lancbio/lancbio/internal/cpu"
)

// memoryPiece is the most elements between preemption points: 256 KiB, or some
// tens of microseconds. The runtime's clear and copy cannot be preempted either.
const memoryPiece = 32 << 10

// Clear is the built-in clear, with preemption points.
func Clear[T Float](dst []T) {
	for ; len(dst) > memoryPiece; dst = dst[memoryPiece:] {
		Clear(dst[:memoryPiece])
	}
	clear(dst)
}

// Copy is the built-in copy for slices of one length that are the same or do
// not overlap, with preemption points.
func Copy(dst, src []float64) {
	for ; len(dst) > memoryPiece; dst, src = dst[memoryPiece:], src[memoryPiece:] {
		Copy(dst[:memoryPiece], src[:memoryPiece])
	}
	copy(dst, src)
}

// Equal reports whether two slices of one length have the same bits.
func Equal(x, y []float64) bool {
	for ; len(x) > memoryPiece; x, y = x[memoryPiece:], y[memoryPiece:] {
		if !Equal(x[:memoryPiece], y) {
			return false
		}
	}
	return unsafe.String((*byte)(pointer(x)), 8*len(x)) == unsafe.String((*byte)(pointer(y[:len(x)])), 8*len(x))
}

// Add computes dst += src.
func Add[T Float](dst, src []T) {
	src = src[:len(dst)]
	for ; len(dst) > memoryPiece; dst, src = dst[memoryPiece:], src[memoryPiece:] {
		Add(dst[:memoryPiece], src)
	}
	switch {
	case cpu.SIMD && sizeOf[T]() == 8:
		addAsm64(pointer(dst), pointer(src), len(dst))
	case cpu.SIMD:
		addAsm32(pointer(dst), pointer(src), len(dst))
	default:
		for i := range dst {
			dst[i] += src[i]
		}
	}
}
