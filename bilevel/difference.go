package bilevel

import (
	"math"

	"github.com/lancbio/lancbio/vec"
)

// reference is a trusted value with an estimate of its absolute error.
type reference struct {
	value       []float64
	uncertainty float64
}

// The ladder of steps for central differences. With a whole ratio, a periodic
// function can look the same from several steps that are all far too long.
const (
	firstStep = 1e-2
	lastStep  = 1e-10
	stepRatio = math.E
)

// differentiate returns the derivative of f at a point along d. f returns a new
// slice on each call.
//
// No one step suits every problem: truncation error falls with the step while
// rounding error grows. So it walks down a ladder of steps and keeps the
// difference that agrees best with both its neighbours; agreeing with one is
// too often luck. The choice never looks at the derivative under test.
func differentiate(at, d []float64, f func([]float64) []float64) reference {
	const epsilon = 0x1p-52
	best := reference{uncertainty: math.Inf(1)}
	z := make([]float64, len(at))
	var previous []float64
	gapAbove := math.Inf(1)
	for h := firstStep; h > lastStep; h /= stepRatio {
		vec.Combine(z, 1, at, h, d)
		ahead := f(z)
		vec.Combine(z, 1, at, -h, d)
		slope := f(z)
		rounding := 4 * epsilon * (vec.Norm(ahead) + vec.Norm(slope)) / h
		vec.Combine(slope, 1, ahead, -1, slope)
		vec.Scale(slope, 0.5/h, slope)
		if previous != nil {
			// NaN, from a step that left f's domain, fails both comparisons.
			gapBelow := vec.CombineNorm(ahead, 1, slope, -1, previous)
			u := rounding + 2*max(gapAbove, gapBelow)
			gapAbove = gapBelow
			if u < best.uncertainty {
				best = reference{previous, u}
			} else if u > 2*best.uncertainty && best.uncertainty < 0.1*vec.Norm(best.value) {
				break // rounding has taken over
			}
		}
		previous = slope
	}
	if best.value == nil {
		best.value = poisoned(len(previous))
	}
	return best
}
