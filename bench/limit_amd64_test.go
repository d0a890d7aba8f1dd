//go:build !purego

package main

import (
	"runtime/debug"
	"testing"

	"github.com/klauspost/cpuid/v2"
	"github.com/lancbio/lancbio/internal/testkit"
	"github.com/stretchr/testify/assert"
)

func TestEveryWalkReadsEachLineOnce(t *testing.T) {
	const n = 3 * readBlock
	var want []int
	for at := 0; at < 8*n; at += 64 {
		want = append(want, at)
	}
	for _, streams := range []int{1, 2, 4, 8} {
		var got []int
		w := newWalk(n, streams, false)
		for at := 0; at < w.end; at += w.step {
			for _, offset := range w.offsets {
				got = append(got, at+offset)
			}
		}
		assert.ElementsMatch(t, want, got, "%d streams", streams)
	}
}

// A load outside the buffer would fault on a protected page.
func TestReadLoopsStayInsideTheirBuffer(t *testing.T) {
	reads := widest.reads
	if cpuid.CPU.Supports(cpuid.AVX2) {
		reads = append(readLoops(readAVX2), reads...)
	}
	x := testkit.Fenced[float64](t, readBlock)
	for _, read := range reads {
		assert.NotPanics(t, func() {
			defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
			read(x, 2)
		})
	}
}
