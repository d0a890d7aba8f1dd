package main

import (
	"cmp"
	"context"
	"runtime"
	"slices"
	"time"

	"github.com/lancbio/lancbio/internal/kernel"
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

// loops run at the machine's limits.
type loops struct {
	name     string
	fma      func(n int)
	fmaFlops float64    // in one of its n rounds
	reads    []readLoop // the fastest sets the limit
}

// A readLoop loads x, whose length is a positive multiple of readBlock, times ≥ 1 times.
type readLoop func(x []float64, times int)

const readBlock = 64

// widest holds the best loops for this processor. An architecture may replace them by assembly.
var widest = loops{"a scalar Go loop (which vector kernels may beat)", fmaGo, 16, []readLoop{readGo}}

// A probe is a loop at one of the machine's limits. Its time for a unit, times scale, is
// the least that some work can take. The zero value stands for a limit that does not apply.
type probe struct {
	run   timer
	scale float64
}

// arithmetic returns the probe for c's flops.
func (c cost) arithmetic() probe {
	if c.flops == 0 {
		return probe{}
	}
	return probe{timed(widest.fma), c.flops / widest.fmaFlops / cmp.Or(c.speedup, 1)}
}

// reading returns the fastest probe for c's bytes. The buffer is as large as the working
// set and is read again and again, as the work's data is, so the caches help both alike.
func (c cost) reading(ctx context.Context, p pace) (probe, error) {
	if c.bytes == 0 {
		return probe{}, nil
	}
	n := (int(cmp.Or(c.workingSet, c.bytes)/8)/readBlock + 1) * readBlock
	buffer := kernel.Aligned[float64](n)
	for i := range buffer {
		buffer[i] = 1 // pages that were never written would share one frame
	}
	var timers []timer
	for _, read := range widest.reads {
		timers = append(timers, timed(func(times int) { read(buffer, times) }))
	}
	p.sample /= time.Duration(len(timers))
	seconds, err := interleave(ctx, timers, p, 0)
	if err != nil {
		return probe{}, err
	}
	return probe{timers[slices.Index(seconds, slices.Min(seconds))], c.bytes / float64(8*n)}, nil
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
