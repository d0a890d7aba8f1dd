package core

import "math"

// Bounds is bilevel.Bounds.
type Bounds struct{ Min, Max []float64 }

// Set reports whether there is any bound.
func (b Bounds) Set() bool { return b.Min != nil || b.Max != nil }

// Of returns the bounds of entry i.
func (b Bounds) Of(i int) (lo, hi float64) {
	lo, hi = math.Inf(-1), math.Inf(1)
	if b.Min != nil {
		lo = b.Min[i]
	}
	if b.Max != nil {
		hi = b.Max[i]
	}
	return lo, hi
}

// Clamp moves x to the nearest point within the bounds.
func (b Bounds) Clamp(x []float64) {
	for i := 0; i < len(x) && b.Set(); i++ {
		lo, hi := b.Of(i)
		x[i] = min(max(x[i], lo), hi)
	}
}

// Project zeroes the entries of dst whose bound is active: descending grad would
// push x against it. dst may be grad.
func (b Bounds) Project(dst, x, grad []float64) {
	for i := 0; i < len(x) && b.Set(); i++ {
		if lo, hi := b.Of(i); x[i] <= lo && grad[i] > 0 || x[i] >= hi && grad[i] < 0 {
			dst[i] = 0
		}
	}
}
