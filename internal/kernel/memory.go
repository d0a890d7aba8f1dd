package kernel

import "github.com/lancbio/lancbio/internal/cpu"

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

// Add computes dst += src.
func Add[T Float](dst, src []T) {
	src = src[:len(dst)]
	for ; len(dst) > memoryPiece; dst, src = dst[memoryPiece:], src[memoryPiece:] {
		Add(dst[:memoryPiece], src)
	}
	if n := len(dst) &^ (Lanes[T]() - 1); cpu.SIMD {
		if sizeOf[T]() == 8 {
			addAsm64(pointer(dst), pointer(src), n)
		} else {
			addAsm32(pointer(dst), pointer(src), n)
		}
		dst, src = dst[n:], src[n:]
	}
	for i := range dst {
		dst[i] += src[i]
	}
}
