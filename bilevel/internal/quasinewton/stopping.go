package quasinewton

import (
	"math"

	"github.com/lancbio/lancbio/bilevel/internal/core"
	"github.com/lancbio/lancbio/vec"
)

// This file decides when a survey is due.

// A watch follows the run since its last survey.
type watch struct {
	due     bool    // whether the next iteration is a survey
	since   int     // iterations
	refused bool    // whether any move was
	cliffs  int     // short moves that have met one
	cliff   float64 // the height of the last; +Inf for a failure

	window struct {
		iterations       int
		gain, travel     float64
		gradient, before float64 // its least scaled gradient, and that of the window before
	}
	recent float64 // the gain of the last whole window
}

// negligible returns a fall in φ that is not worth having. A distant start makes
// any fall look small beside the run's, so it must be small beside φ itself too,
// and beside what φ's curvature makes of x's size. For a φ or an x that tends to
// zero, those give way in the end.
func (a *Solver) negligible() float64 {
	t := a.settings.Tolerance
	return max(t*min(a.gained/100, math.Abs(a.current.Phi), max(a.stiffness, 1e-8*a.gained)), t*t*t*t*a.gained)
}

// arrived reports whether a proposal is too small to be worth trying.
func (a *Solver) arrived(p proposal) bool {
	t := a.settings.Tolerance
	if a.since == 0 && a.surveys > 0 { // try what the survey has taught
		return false
	}
	if a.refusals > 0 {
		return a.refusals >= maxRefusals || a.refusals >= 4 && p.slope <= max(a.negligible(), a.rounding(a.current))/polish
	}
	if p.cut || p.slope > t*a.gained/100 {
		return false
	}
	// The model underrates the steps along directions that it has not explored.
	return p.slope <= t*t*t*t*a.gained || a.model.length(a.move, a.change) <= t/100*a.model.length(a.current.X, a.change)
}

// maxRefusals in a row shorten a move by more than any mistake in scale.
const maxRefusals = 30

// observe books an ordinary iteration, and calls a survey if they gain too little.
func (a *Solver) observe() {
	w, nx := &a.window, len(a.radius)
	vec.Mul(a.change, a.projected(a.change, a.current), a.model.scale)
	if gradient := vec.Norm(a.change); w.iterations == 0 || gradient < w.gradient {
		w.gradient = gradient
	}
	a.since++
	const creeping = 4 // cliffs, along whose edge the kept moves gain next to nothing
	if a.due = a.due || a.cliffs >= creeping && a.refusals == 0 || a.laborious(a.products); a.due {
		return
	}
	// A window is long enough for the model to recover from a poor move or two.
	if w.iterations++; w.iterations < 8+min(nx/4, 24) {
		return
	}
	// x is still being located if its moves are short and its gradient is falling.
	// Long moves that gain nothing slide down a valley or towards an asymptote.
	short := w.travel <= math.Sqrt(a.settings.Tolerance)*100
	locating := short && (w.before == 0 || w.gradient < w.before/2)
	// Slow progress may come of wrong scales. But a survey costs some evaluations for
	// each group, so the run must have taken longer than that, and longer each time.
	slow := w.gain > a.recent/100 && a.since >= a.surveyCost()<<min(a.surveys/2, 4)
	// Gains that are not dying away add up, and must be smaller still.
	dying := min(1, max(a.recent/max(w.gain, core.Tiny)/10, 0.01))
	a.due = !locating && (slow || w.gain <= max(dying*a.negligible(), a.noise))
	a.recent = w.gain
	w.iterations, w.gain, w.travel, w.before = 0, 0, 0, w.gradient
}

// surveyCost returns about how many ordinary iterations a survey is worth.
func (a *Solver) surveyCost() int {
	nx := len(a.radius)
	cost := 16 + 6*groups(nx)
	if !a.eval.Cheap() && nx > few { // its accurate solves are far dearer than theirs
		cost *= 8
	}
	return cost
}

// laborious reports whether so many products would have solved
// for y a thousand times over, as they do where g is losing its minimum.
func (a *Solver) laborious(products int) bool { return products/1000 > a.state.NY+50 }
