//go:build !purego

package main

import "github.com/lancbio/lancbio/vec"

func init() {
	if vec.Kernel() == "avx2" {
		fmaLoop, fmaFlops, readLoop = fmaAVX2, 12*4*2, readAVX2
	}
}

// fmaAVX2 does n ≥ 1 rounds of 12 independent FMAs, enough to hide their latency.
func fmaAVX2(n int)

// readAVX2 loads x, whose length is a positive multiple of readBlock, times ≥ 1 times.
// It reads the four quarters side by side, since one stream cannot saturate memory.
//
//go:noescape
func readAVX2(x []float64, times int)
