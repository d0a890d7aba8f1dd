//go:build !purego

package main

import (
	"testing"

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
