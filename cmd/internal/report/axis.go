package report

import (
	"math"
	"strconv"
	"strings"
)

// maxIntervals keeps the labels of an axis apart on a telephone's screen.
const maxIntervals = 6

const (
	// minRelativeSpan is the least range of a linear axis, relative to its values.
	// Ticks that differ in the fifth digit would not fit their labels.
	minRelativeSpan = 1e-3
	// negligible is the size below which values are drawn as zero, since the steps
	// between their ticks would come near to underflow.
	negligible = 1e-290
	// minDecades is the least range of a log axis that is sure to hold two of the
	// ticks 1, 2 and 5 times a power of ten: a factor of five.
	minDecades = 0.7
	// fineDecades is the range below which powers of ten alone would be too few ticks.
	fineDecades = 2.5
)

// An axis maps values to fractions of its length.
type axis struct {
	log    bool
	lo, hi float64 // exponents of ten if log
	ticks  []tick
}

type tick struct {
	value float64 // in the units of lo and hi
	label string
}

// at returns 0 for the low end and 1 for the high end.
func (a axis) at(v float64) float64 {
	if a.log {
		v = log10(v)
	}
	return a.fraction(v)
}

// fraction halves its terms, since hi − lo can overflow.
func (a axis) fraction(v float64) float64 { return (v/2 - a.lo/2) / (a.hi/2 - a.lo/2) }

// log10 is right for subnormal numbers too, which math.Log10 is not on every processor.
func log10(v float64) float64 {
	fraction, exponent := math.Frexp(v)
	return math.Log10(fraction) + float64(exponent)*(math.Ln2/math.Ln10)
}

// roundStep returns the least of 1, 2 and 5 times a power of ten that reaches least.
func roundStep(least float64) float64 {
	power := math.Pow10(int(math.Floor(math.Log10(least))))
	for _, m := range []float64{1, 2, 5} {
		if m*power >= least {
			return m * power
		}
	}
	return 10 * power
}

// linearAxis covers lo to hi, widened at each end by margin times their distance.
func linearAxis(lo, hi, margin float64) axis {
	switch size := max(math.Abs(lo), math.Abs(hi)); {
	case size < negligible:
		lo, hi = -1, 1
	case hi-lo < minRelativeSpan*size:
		lo, hi = lo-minRelativeSpan*size, hi+minRelativeSpan*size
	default:
		pad := margin*hi - margin*lo
		lo, hi = lo-pad, hi+pad
	}
	a := axis{lo: max(lo, -math.MaxFloat64), hi: min(hi, math.MaxFloat64)}
	step := roundStep(a.hi/maxIntervals - a.lo/maxIntervals)
	for i := math.Ceil(a.lo / step); i*step <= a.hi; i++ {
		a.ticks = append(a.ticks, tick{i * step, formatTick(i * step)})
	}
	return a
}

// logAxis covers the positive values from lo to hi.
func logAxis(lo, hi, margin float64) axis {
	a := axis{log: true, lo: log10(lo), hi: log10(hi)}
	if a.hi-a.lo < minDecades { // round values serve as ticks
		if plain := linearAxis(lo, hi, margin); plain.lo > 0 {
			a.lo, a.hi = log10(plain.lo), log10(plain.hi)
			for _, t := range plain.ticks {
				a.ticks = append(a.ticks, tick{log10(t.value), t.label})
			}
			return a
		}
		a.lo, a.hi = a.lo-1, a.hi+1
	}
	pad := margin * (a.hi - a.lo)
	a.lo, a.hi = a.lo-pad, a.hi+pad
	multiples := []float64{1}
	if a.hi-a.lo < fineDecades {
		multiples = []float64{1, 2, 5}
	}
	step := math.Ceil((a.hi - a.lo) / maxIntervals)
	for e := step * math.Floor(a.lo/step); e <= a.hi; e += step {
		for _, m := range multiples {
			label := formatTick(m) + "e" + strconv.Itoa(int(e))
			if math.Abs(e) <= 3 {
				label = formatTick(m * math.Pow10(int(e)))
			}
			if v := e + math.Log10(m); v >= a.lo && v <= a.hi {
				a.ticks = append(a.ticks, tick{v, label})
			}
		}
	}
	return a
}

var shortExponent = strings.NewReplacer("e+0", "e", "e+", "e", "e-0", "e-")

// formatTick rounds away the error of computing the tick, and the sign of zero.
func formatTick(v float64) string {
	if v == 0 {
		return "0"
	}
	return shortExponent.Replace(strconv.FormatFloat(v, 'g', 5, 64))
}
