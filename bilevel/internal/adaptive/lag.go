package adaptive

import (
	"math"

	"github.com/lancbio/lancbio/vec"
)

// This file decides when x may move: once the residuals of y and v have shrunk by a
// factor since its last move. The factor follows how well that has worked.

// lag is how far y and v have caught up with the last move of x.
type lag struct {
	lagY, lagV float64 // the shares of their residuals that are left
	// goal is the share at which x moves again, and usual the one that review has chosen.
	goal, usual float64
	held        int  // iterations since x moved
	started     bool // whether it ever has

	// The estimate of φ at that move, or NaN if the next cannot be held against it; f
	// then; and the fall that the slope promised.
	atMove, fAtMove, promised float64
}

const (
	// The goal starts below its loosest, since y may start anywhere.
	firstGoal, loosest, tightest = 0.3, 0.6, 1e-4
	// unreviewed is the goal where the problem changes between one move and the next.
	// At a looser one the slopes come late, and x swings about its minimum.
	unreviewed = 0.1
	// maxHold ends a wait that rounding error would make endless.
	maxHold = 200
	// batchHold is the one wait on mini-batches, whose noise no wait removes: two epochs.
	batchHold = 20
)

func newLag() lag {
	return lag{lagY: 1, lagV: 1, goal: firstGoal, usual: firstGoal, atMove: math.NaN()}
}

// caughtUp reports whether x may move.
func (a *Solver) caughtUp(it *iterate) bool {
	if it.held++; a.Batch > 0 {
		return it.started || it.held > batchHold
	}
	return it.lagY <= it.goal && it.lagV <= it.goal || it.held > maxHold
}

// worthWaiting reports whether the wait is short, or the lags have halved in each maxHold of it.
func (l *lag) worthWaiting() bool {
	return l.held <= maxHold || max(l.lagY, l.lagV) <= math.Exp2(-float64(l.held)/maxHold)
}

// review holds the last move against the estimate of φ that has followed it, and
// starts the next wait. A residual hides the lag in the directions where g is soft,
// but that lag shows as a fall which the slopes at the move's two ends do not explain.
// It reports whether φ or f has risen where both say that it falls.
func (a *Solver) review(it *iterate, phi float64) (misled bool) {
	fall, end := it.atMove-phi, -vec.Dot(a.h, it.last)
	miss := math.Abs(fall - (it.promised+end)/2)
	reliable := true
	switch {
	case math.IsNaN(fall):
		reliable = false
	case end > 0 && it.f > it.highest && it.f-it.fAtMove > it.promised/4+visible*math.Abs(phi):
		// y is not following, and the estimate has only the slopes' word for its fall.
		it.usual, reliable, misled = max(it.usual/2, tightest), false, true
	case miss <= visible*math.Abs(phi):
	case miss > (math.Abs(it.promised)+math.Abs(end))/4:
		it.usual, reliable = max(it.usual/2, tightest), false
		misled = fall < 0 && end > 0
	default:
		it.usual = min(1.2*it.usual, loosest)
	}
	if reliable {
		it.record(it.atMove, phi)
	}
	it.lagY, it.lagV, it.goal, it.held, it.atMove, it.fAtMove = 1, 1, it.usual, 0, phi, it.f
	return misled
}

// visible is the share of φ above which a change is no rounding error.
const visible = 1e-11

// forget answers a change of the problem. The last move cannot be reviewed across it,
// and the reviews before it count for half as much.
func (l *lag) forget() {
	l.usual = math.Sqrt(l.usual * unreviewed)
	l.goal, l.atMove = l.usual, math.NaN()
}

// waitLong makes x wait until y and v are as accurate as they need ever be.
func (l *lag) waitLong() { l.goal, l.atMove = tightest, math.NaN() }
