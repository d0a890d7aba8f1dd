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
	for i, lo := range b.Min {
		x[i] = max(x[i], lo)
	}
	for i, hi := range b.Max {
		x[i] = min(x[i], hi)
	}
}

// Project zeroes the entries of dst whose bound is active: descending grad would
// push x against it. dst may be grad.
func (b Bounds) Project(dst, x, grad []float64) {
	for i, lo := range b.Min {
		if x[i] <= lo && grad[i] > 0 {
			dst[i] = 0
		}
	}
	for i, hi := range b.Max {
		if x[i] >= hi && grad[i] < 0 {
			dst[i] = 0
		}
	}
}
