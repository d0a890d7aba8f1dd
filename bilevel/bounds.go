package bilevel

import (
	"fmt"
	"math"
)

// Bounds confines each x[i] to Min[i] ≤ x[i] ≤ Max[i]. A nil slice, or an
// infinite entry, sets no bound.
type Bounds struct{ Min, Max []float64 }

func (b Bounds) set() bool { return b.Min != nil || b.Max != nil }

func (b Bounds) of(i int) (lo, hi float64) {
	lo, hi = math.Inf(-1), math.Inf(1)
	if b.Min != nil {
		lo = b.Min[i]
	}
	if b.Max != nil {
		hi = b.Max[i]
	}
	return lo, hi
}

func (b Bounds) validate(nx int) error {
	switch {
	case b.Min != nil && len(b.Min) != nx:
		return invalid("len(Bounds.Min)", len(b.Min), "the length of x")
	case b.Max != nil && len(b.Max) != nx:
		return invalid("len(Bounds.Max)", len(b.Max), "the length of x")
	}
	for i := 0; i < nx && b.set(); i++ {
		if lo, hi := b.of(i); !(lo <= hi) || math.IsInf(lo, 1) || math.IsInf(hi, -1) {
			return invalid(fmt.Sprintf("Bounds[%d]", i), fmt.Sprintf("[%v, %v]", lo, hi), "an interval that holds a finite number")
		}
	}
	return nil
}

// clamp moves x to the nearest point within the bounds.
func (b Bounds) clamp(x []float64) {
	for i := 0; i < len(x) && b.set(); i++ {
		lo, hi := b.of(i)
		x[i] = min(max(x[i], lo), hi)
	}
}

// free zeroes the entries of dst in which descending grad would push x against
// a bound. dst may be grad.
func (b Bounds) free(dst, x, grad []float64) {
	for i := 0; i < len(x) && b.set(); i++ {
		if lo, hi := b.of(i); x[i] <= lo && grad[i] > 0 || x[i] >= hi && grad[i] < 0 {
			dst[i] = 0
		}
	}
}
