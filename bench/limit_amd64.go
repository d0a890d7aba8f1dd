//go:build !purego

package main

import "github.com/klauspost/cpuid/v2"

// The limits are the processor's, whichever kernel set the library runs.
func init() {
	if cpuid.CPU.Supports(cpuid.AVX, cpuid.AVX2, cpuid.FMA3) {
		widest = loops{"an AVX2 FMA loop", fmaAVX2, 12 * 4 * 2, readLoops(readAVX2)}
	}
	if cpuid.CPU.Supports(cpuid.AVX512F) {
		widest = loops{"an AVX-512 FMA loop", fmaAVX512, 12 * 8 * 2, readLoops(readAVX512)}
	}
}

// A walk is an order in which to read a buffer. Each step loads the cache lines at
// eight offsets from a position, which moves from 0 to end. Distances are in bytes.
type walk struct {
	offsets   [8]int
	step, end int
	prefetch  bool
}

// newWalk reads n values, a multiple of readBlock, as 1, 2, 4 or 8 streams side by side.
func newWalk(n, streams int, prefetch bool) *walk {
	const line = 64
	w := &walk{end: 8 * n / streams, prefetch: prefetch}
	lines := len(w.offsets) / streams
	w.step = lines * line
	for i := range w.offsets {
		w.offsets[i] = i/lines*w.end + i%lines*line
	}
	return w
}

// readLoops lists every walk, since the fastest depends on the processor and on the
// level of the cache: one stream cannot saturate memory, and eight crowd a cache's sets.
func readLoops(read func(x *float64, w *walk, times int)) (list []readLoop) {
	for _, streams := range []int{1, 2, 4, 8} {
		for _, prefetch := range []bool{false, true} {
			list = append(list, func(x []float64, times int) { read(&x[0], newWalk(len(x), streams, prefetch), times) })
		}
	}
	return list
}

// fmaAVX2 does n ≥ 1 rounds of 12 independent FMAs, enough to hide their latency.
func fmaAVX2(n int)

func fmaAVX512(n int)

// readAVX2 loads the buffer at x times ≥ 1 times.
//
//go:noescape
func readAVX2(x *float64, w *walk, times int)

//go:noescape
func readAVX512(x *float64, w *walk, times int)
