package main

import (
	"cmp"
	"runtime"

	"github.com/lancbio/lancbio/internal/kernel"
	"github.com/lancbio/lancbio/vec"
)

// cost is the least that one unit of work asks of the machine. It is counted
// from the problem and not from our code: a stored number takes 8 bytes (4 in
// float32) and a sparse index 4, and writes are free.
type cost struct {
	flops      float64
	bytes      float64 // read
	workingSet float64 // the distinct bytes among them; 0 means all
	// speedup is how many times the machine's float64 FMA rate on one core is
	// available, through float32 or more cores. 0 means 1.
	speedup float64
}

// passCost is one product with a data matrix of the given size in bytes, and one
// with its transpose, for weights that are features × classes.
func passCost(entries, bytes, features, classes int) cost {
	return cost{flops: 4 * float64(entries) * float64(classes), bytes: float64(bytes) + 8*float64(features*classes)}
}

func (c cost) times(n float64) cost {
	c.workingSet = cmp.Or(c.workingSet, c.bytes)
	c.flops, c.bytes = n*c.flops, n*c.bytes
	return c
}

// A probe is a loop that runs at one of the machine's limits, with the number
// of its units that a cost amounts to. Its zero value measures nothing.
type probe struct {
	run   timer
	calls float64
}

// readBlock is the number of float64 values that a read loop takes at a time.
const readBlock = 32

// The probes' loops, which an architecture may replace by assembly.
var (
	fmaLoop, fmaFlops = fmaGo, 16.0 // flops in one of its n rounds
	readLoop          = readGo
)

func probeName() string {
	if fmaFlops > 16 {
		return "an AVX2 FMA loop"
	}
	return "a scalar Go loop (which " + vec.Kernel() + " kernels may beat)"
}

func (c cost) probes() (fma, read probe) {
	if c.flops > 0 {
		fma = probe{timed(fmaLoop), c.flops / fmaFlops / cmp.Or(c.speedup, 1)}
	}
	if c.bytes > 0 {
		n := (int(cmp.Or(c.workingSet, c.bytes)/8)/readBlock + 1) * readBlock
		buffer := kernel.Aligned[float64](n)
		for i := range buffer {
			buffer[i] = 1 // pages that were never written would share one frame
		}
		read = probe{timed(func(times int) { readLoop(buffer, times) }), c.bytes / float64(8*n)}
	}
	return fma, read
}

// fmaGo runs eight independent chains of multiply-adds.
func fmaGo(n int) {
	a, b, c, d, e, f, g, h := 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0
	for range n {
		a, b, c, d = a*0.5+1, b*0.5+1, c*0.5+1, d*0.5+1
		e, f, g, h = e*0.5+1, f*0.5+1, g*0.5+1, h*0.5+1
	}
	runtime.KeepAlive(a + b + c + d + e + f + g + h)
}

func readGo(x []float64, times int) {
	var a, b, c, d, e, f, g, h float64
	for range times {
		for s := x; len(s) >= 8; s = s[8:] {
			a, b, c, d = a+s[0], b+s[1], c+s[2], d+s[3]
			e, f, g, h = e+s[4], f+s[5], g+s[6], h+s[7]
		}
	}
	runtime.KeepAlive(a + b + c + d + e + f + g + h)
}
