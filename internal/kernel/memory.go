package kernel

// The runtime's clear and copy are assembly too, and cannot be preempted.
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
