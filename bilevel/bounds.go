package bilevel

import (
	"fmt"
	"math"

	"github.com/lancbio/lancbio/bilevel/internal/core"
)

// Bounds confines each x[i] to Min[i] ≤ x[i] ≤ Max[i]. A nil slice, or an
// infinite entry, sets no bound.
type Bounds struct{ Min, Max []float64 }

func (b Bounds) validate(nx int) error {
	switch {
	case b.Min != nil && len(b.Min) != nx:
		return invalid("len(Bounds.Min)", len(b.Min), "the length of x")
	case b.Max != nil && len(b.Max) != nx:
		return invalid("len(Bounds.Max)", len(b.Max), "the length of x")
	}
	for i, box := 0, core.Bounds(b); i < nx && box.Set(); i++ {
		if lo, hi := box.Of(i); !(lo <= hi) || math.IsInf(lo, 1) || math.IsInf(hi, -1) {
			return invalid(fmt.Sprintf("Bounds[%d]", i), fmt.Sprintf("[%v, %v]", lo, hi), "an interval that holds a finite number")
		}
	}
	return nil
}
