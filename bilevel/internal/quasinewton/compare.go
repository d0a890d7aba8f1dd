package quasinewton

import (
	"math"

	"github.com/lancbio/lancbio/bilevel/internal/core"
	"github.com/lancbio/lancbio/bilevel/internal/implicit"
	"github.com/lancbio/lancbio/vec"
)

// This file judges a move by the values and slopes at its two ends.

// A comparison is what two evaluated points say of the move between them.
type comparison struct {
	start, end        float64 // the slopes downhill, times the move's length
	arithmetic        float64 // the part of rounding that is in the values of f alone
	fall              float64 // in the value
	rounding, inexact float64 // the error of fall, from arithmetic and from the solves
}

// rounding returns the error that arithmetic puts into the value of a point.
func (a *Solver) rounding(at *implicit.Point) float64 {
	return a.noise + 8*core.Epsilon*math.Abs(at.Phi)
}

// compare describes the move from a point to trial.
func (a *Solver) compare(from *implicit.Point) comparison {
	to := a.trial
	c := comparison{start: -vec.Dot(from.H, a.move), end: -vec.Dot(to.H, a.move), fall: from.Phi - to.Phi}
	c.rounding, c.inexact = a.rounding(from)+a.rounding(to), from.Error+to.Error
	c.arithmetic = c.rounding
	// An error that no solve can lower is as good as rounding, unless it has leapt.
	floor := 0.0
	if from.Limited {
		floor = from.Error
	}
	if to.Limited {
		floor += min(to.Error, 100*(c.rounding+from.Error)+a.negligible())
	}
	c.rounding, c.inexact = c.rounding+floor, max(c.inexact-floor, 0)
	return c
}

// uncertainty is the whole error of fall.
func (c comparison) uncertainty() float64 { return c.rounding + c.inexact }

// integral is the fall that the slopes give, by the trapezoid rule.
func (c comparison) integral() float64 { return (c.start + c.end) / 2 }

// decided reports whether better solves could not change the verdict.
func (c comparison) decided() bool {
	return math.Abs(c.fall) > c.uncertainty() || c.inexact <= c.rounding
}

// gain returns how far φ has fallen. That is by the values if they differ by more
// than their error. Near a minimum only the slopes can tell, and they count if the
// values are as exact as they can be, and do not contradict them.
func (c comparison) gain() float64 {
	switch {
	case math.Abs(c.fall) > c.uncertainty():
		return c.fall
	case c.decided():
		return min(c.integral(), c.fall+c.uncertainty())
	}
	return 0
}

// learnRounding learns the rounding error in values of φ from a fall that its slopes do not
// explain, and allows for it in c. More than sums of many terms usually lose may
// be a cliff or a wrong slope, which only a survey can tell from noise.
func (a *Solver) learnRounding(c *comparison) {
	const usual = 1e-12
	miss := math.Abs(c.fall - c.integral())
	suspect := a.refusals > 0 && a.refusal == core.Contradicted
	if !suspect && miss > c.uncertainty() && miss <= usual*math.Abs(a.current.Phi) && miss > (math.Abs(c.start)+math.Abs(c.end))/4 {
		c.rounding += 2 * (miss - a.noise)
		a.noise = miss
	}
}

// jumped reports whether φ has risen far more than its slopes allow.
func (c comparison) jumped() bool {
	return -c.fall > 10*(math.Abs(c.start)+math.Abs(c.end)+c.arithmetic)
}
