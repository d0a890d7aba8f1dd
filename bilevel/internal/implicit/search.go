package implicit

import (
	"math"

	"github.com/lancbio/lancbio/bilevel/internal/core"
)

// This file holds the searches along a line in y. Values of g decide as long as
// they can. Near a minimum, or under a large constant, they drown in rounding
// while the slopes still tell (Hager and Zhang's approximate Wolfe conditions).

const (
	// sufficient is the share of the fall that its slope predicts which a step must
	// achieve, and steep the share of that slope above which it is too short.
	sufficient, steep = 0.1, 0.9
	// coarse is the most relative noise that a value is believed to have: some units
	// in the last place of a float32.
	coarse = 1e-6
	// maxTrials limits a search. At a factor of 4 it spans the range that squares allow.
	maxTrials = 250
)

// rough returns the most noise that g is believed to have. A g that has fallen to
// almost nothing may be a difference of terms as large as it once was, in this
// solve or, within reason, in an earlier one.
func (e *Evaluator) rough(at *Point) float64 {
	g := math.Abs(at.G)
	return coarse*g + core.Roundoff*max(e.peakG, min(e.linear.peakG, g/core.Roundoff/100))
}

// try evaluates g at y − share·d, which it leaves in e.b, with the gradient in
// e.grad. It returns the slope downhill, which is NaN outside g's domain.
func (e *Evaluator) try(at *Point, share float64) (g, slope float64) {
	e.b.Combine(1, at.Y, -share, e.d)
	g = e.oracle.Lower(e.grad, at.X, e.b)
	if slope = e.grad.Dot(e.d); !core.Finite(g) || !core.Finite(slope) {
		return math.Inf(1), math.NaN()
	}
	return g, slope
}

// take makes the point that has just been tried y.
func (e *Evaluator) take(at *Point, g float64) {
	at.Y, e.b, at.G = e.b, at.Y, g
	e.peakG = max(e.peakG, math.Abs(g))
	e.linear.peakG = max(e.linear.peakG, e.peakG)
}

// stay restores the gradient at y.
func (e *Evaluator) stay(at *Point) error {
	_, err := e.oracle.CheckedLower(e.grad, at.X, at.Y)
	return err
}

// search moves y along −e.d, and completes step.
func (e *Evaluator) search(at *Point, step *newtonStep) (err error) {
	length, size := e.d.Norm(), at.Y.Norm()
	fine, rough := core.Roundoff*math.Abs(at.G), e.rough(at)
	short, long := 0.0, math.Inf(1) // the bracket
	bent := false                   // whether the slope has fallen along the whole step, as A says
	for share, trial := 1.0, 0; trial < maxTrials; trial++ {
		g, slope := e.try(at, share)
		if err := e.oracle.Halted(); err != nil { // not a NaN to back off from
			return err
		}
		fall, wanted := at.G-g, sufficient*share*step.slope
		good := fall >= wanted && fall > fine
		if trial == 0 && !good {
			bent = slope <= steep*step.slope
			if good, err = e.asPredicted(step, fall >= -rough && !math.IsNaN(slope)); err != nil {
				return err
			}
			if !good && (step.slope <= rough || length <= coarse*size) {
				if e.noisy(at, step) {
					return e.stay(at)
				}
				g, slope = e.try(at, share)
			}
		}
		// Where g is convex, a slope that is still downhill proves a fall.
		good = good || fall >= wanted-fine && slope >= -step.slope/2 || fall >= wanted-rough && slope >= 0 && slope <= steep*step.slope
		switch {
		case good && (slope <= steep*step.slope || long <= 2*share && fall > fine):
			e.take(at, g)
			step.share, step.moved = share, share*length/max(at.Y.Norm(), core.Tiny)
			step.after, err = e.linear.measure(e.grad, core.FromLower)
			return err
		case good:
			short = share
		default:
			long = share
		}
		switch {
		case math.IsInf(long, 1):
			if share *= 4; share*length > core.Huge {
				return errUnbounded
			}
		case short == 0:
			share *= core.Backtrack(fall, share*step.slope)
		default:
			share = math.Sqrt(short * long)
		}
		if long <= short*1.001 || share < 1e-100 {
			break
		}
	}
	if math.IsInf(long, 1) {
		return errUnbounded
	}
	if step.slope <= fine || bent && step.slope <= 100*rough { // nothing that g could show is left to gain
		return e.stay(at)
	}
	return errNoDescent
}

// asPredicted reports whether a whole step, which its value has not ruled out,
// has brought the gradient down about as far as the quadratic model said.
func (e *Evaluator) asPredicted(step *newtonStep, plausible bool) (bool, error) {
	if !plausible || step.end == notConvex {
		return false, nil
	}
	after, err := e.linear.measure(e.grad, core.FromLower)
	return after <= step.before/2, err
}

// noisy reports whether the gradient at y is rounding error. Along a short enough
// step a true slope changes in proportion, however sharply g bends, and rounding
// error changes by its own size or not at all.
func (e *Evaluator) noisy(at *Point, step *newtonStep) bool {
	// This many sixteenths take a step from y's own size down to its last digits.
	const levels = 12
	last := math.NaN()
	for level, share := 0, 1.0/4; level < levels; level, share = level+1, share/16 {
		_, slope := e.try(at, share)
		rate := (step.slope - slope) / share
		if rate == 0 || e.oracle.Cause != nil {
			break
		}
		if math.Abs(rate-last) <= math.Abs(rate)/10 {
			return false
		}
		last = rate
	}
	return true
}

// escape leaves a stationary y along the direction of negative curvature that a
// solve has just met. It reports false if g does not bear that curvature out, as
// where A is singular and rounding has chosen the sign.
func (e *Evaluator) escape(at *Point) (left bool, err error) {
	l := &e.linear
	length := l.P.Norm()
	curvature := l.P.Dot(l.AP) / length / length
	if !(curvature < 0) {
		return false, nil
	}
	first := e.grad.Dot(l.P) / length
	e.d.Scale(math.Copysign(1/length, first), l.P)
	// Start well within any scale that y can have, and give up well beyond it.
	size := max(at.Y.Norm(), 1)
	best, seen := 0.0, 0
	for share := 1e-12 * size; seen > 0 || share < size; share *= 2 {
		if share > core.Huge {
			return false, errUnbounded
		}
		g, slope := e.try(at, share)
		ratio := (slope - math.Abs(first)) / (-curvature * share)
		if seen < 3 && ratio > 0.5 && ratio < 2 {
			seen++
		} else if seen < 3 {
			seen = 0
		} else if !(slope > 0) || g > at.G+e.rough(at) {
			break
		}
		if best = share; e.oracle.Cause != nil {
			break
		}
	}
	if seen < 3 {
		return false, e.stay(at)
	}
	g, _ := e.try(at, best)
	e.take(at, g)
	return true, e.oracle.Halted()
}
