package bilevel

import (
	"iter"
	"math"

	"github.com/lancbio/lancbio/vec"
)

// A difference is a central difference, with an estimate of its absolute error.
type difference struct {
	value       []float64
	uncertainty float64
	// bend is the distance from value to either one-sided difference.
	bend float64
}

// variation is the size of the slopes that the step met, even at a stationary point.
func (d difference) variation() float64 { return vec.Norm(d.value) + d.bend }

// resolved reports whether the difference has a right digit.
func (d difference) resolved() bool { return d.uncertainty < 0.1*d.variation() }

// The ladder of steps, as shares of a direction.
const (
	// firstStep is long enough unless f has a large constant or few digits.
	firstStep = 1e-2
	// longStep keeps the sign of every entry that is not zero.
	longStep = 0.6
	// lastStep still moves an entry by some tens of floats.
	lastStep = 1e-14
	// With a whole ratio, a periodic function can look the same from several steps
	// that are all far too long.
	stepRatio = math.E
)

// differences yields estimates of the derivative of f at a point along d, from ever
// shorter steps below the given one. f returns a new slice on each call. Steps that
// leave its domain are passed over.
//
// No one step suits every problem: truncation error falls with the step while
// rounding error grows. So a difference is judged by both its neighbours on the
// ladder; agreeing with one is too often luck.
func differences(at, d []float64, step float64, f func([]float64) []float64) iter.Seq[difference] {
	const epsilon = 0x1p-52
	return func(yield func(difference) bool) {
		centre, z := f(at), make([]float64, len(at))
		var above difference
		gapAbove := math.Inf(1)
		for h := step; h > lastStep; h /= stepRatio {
			vec.Combine(z, 1, at, h, d)
			ahead := f(z)
			vec.Combine(z, 1, at, -h, d)
			slope := f(z)
			rounding := 2 * epsilon * (vec.Norm(ahead) + vec.Norm(slope)) / h
			vec.Combine(slope, 1, ahead, -1, slope)
			vec.Combine(ahead, 1, ahead, -1, centre)
			bend := vec.CombineNorm(ahead, 1, ahead, -0.5, slope) / h
			vec.Scale(slope, 0.5/h, slope)
			if above.value != nil {
				gapBelow := vec.CombineNorm(ahead, 1, slope, -1, above.value)
				// Steps across a kink can agree on the mean of the slopes on its two sides.
				// They show by a bend that does not fall in proportion to the step.
				kink := max(0, bend-above.bend/stepRatio-rounding)
				above.uncertainty = rounding + 2*max(gapAbove, gapBelow, kink)
				if above.uncertainty < math.Inf(1) && !yield(above) {
					return
				}
				gapAbove = gapBelow
			}
			above = difference{value: slope, bend: bend}
		}
	}
}

// A comparison sets a claimed derivative against a reference. Its sizes are absolute.
type comparison struct {
	// distance is NaN if the claim is not finite, or if there is no reference.
	distance, uncertainty float64
	size                  float64 // of the claim or the reference, whichever is larger
	// variation is the largest slope of the function at the reference's step, and
	// widest the largest at any step.
	variation, widest float64
	// even is whether every difference was exactly zero.
	even bool
	// firm is whether a disagreement proves the claim wrong.
	firm bool
	// decisive is whether an agreement shows it right.
	decisive bool
}

func (c comparison) agrees(tolerance float64) bool {
	return c.distance <= tolerance*c.size+c.uncertainty
}

// vanishes reports whether claim and reference are both zero, beside the slopes that
// longer steps met or because the function ignores its argument.
func (c comparison) vanishes() bool {
	return max(c.size, c.uncertainty) <= vanishing*c.widest || c.even && c.size == 0
}

const (
	// coarsest is the largest relative uncertainty at which agreement counts. It
	// admits a function in single precision, and exposes a wrong sign or factor.
	coarsest = 1e-2
	// vanishing is the share of the slopes nearby under which a derivative is zero
	// for every purpose. Single precision can resolve it at a stationary point.
	vanishing = 1e-3
)

// against compares a claim with one reference.
func against(claim []float64, d difference) comparison {
	c := comparison{
		distance:    vec.CombineNorm(make([]float64, len(claim)), 1, claim, -1, d.value),
		uncertainty: d.uncertainty,
		size:        max(vec.Norm(claim), vec.Norm(d.value)),
		variation:   d.variation(),
		firm:        d.resolved(),
	}
	c.decisive = c.uncertainty <= coarsest*c.size || c.uncertainty <= vanishing*c.variation
	return c
}

// compare sets a claim against the best of a ladder of differences.
//
// A ladder can have several plateaus, or runs of steps that agree. Long steps miss
// a sharp feature; short ones miss a term that is computed in single precision.
// Values alone cannot tell these apart, so the claim may match any plateau, but it
// must match that plateau's most certain difference.
func compare(claim []float64, ladder iter.Seq[difference], tolerance float64) comparison {
	var best difference // of the current plateau or, until there is one, of all
	found := comparison{distance: math.NaN(), uncertainty: math.Inf(1), size: math.NaN()}
	widest, even := 0.0, true
	for d := range ladder {
		widest, even = max(widest, d.variation()), even && vec.Norm(d.value) == 0
		better := best.value == nil || d.uncertainty < best.uncertainty
		if d.resolved() != best.resolved() {
			better = d.resolved()
		}
		newPlateau := d.resolved() && best.resolved() && against(best.value, d).distance > best.uncertainty+d.uncertainty
		exhausted := found.firm && found.uncertainty <= tolerance*found.size && d.uncertainty > 2*best.uncertainty
		if (newPlateau || exhausted) && found.agrees(tolerance) {
			break
		}
		if better || newPlateau {
			best = d
			c := against(claim, d)
			if !found.firm || c.uncertainty < found.uncertainty || c.agrees(tolerance) || found.agrees(tolerance) {
				found = c
			}
		}
	}
	found.widest, found.even = widest, even
	return found
}
