package adaptive

import (
	"cmp"
	"math"

	"github.com/lancbio/lancbio/bilevel/internal/core"
	"github.com/lancbio/lancbio/internal/kernel"
)

// This file decides when the solver has finished. Steps that have shrunk to nothing
// prove little: noise and a narrow valley shrink them too, and a saddle point has no
// slope. So x and y are then pushed aside, and must come back.

// verdict is the state of that decision.
type verdict struct {
	status core.Verdict
	reason core.Reason

	gradient float64 // ‖∇φ‖ at the last move
	// Estimates of φ: the last, and the extremes of those that have been reliable.
	phi, lowest, highest float64
	gained               float64 // the largest fall among them, also before the problem changed
	idle                 int     // iterations since lowest fell

	testing bool    // whether x has been pushed from the anchor
	pushed  float64 // the highest estimate since
	waits   int     // moves at which x was at rest and y was not solved
	failed  int     // tests that x has not come back from
}

func newVerdict(gained float64) verdict {
	return verdict{gained: gained, lowest: math.Inf(1), highest: math.Inf(-1)}
}

// record books the estimates of φ at the two ends of a move.
func (v *verdict) record(from, to float64) {
	if to < v.lowest-core.Roundoff*math.Abs(to) {
		v.idle = 0
	}
	v.lowest, v.highest, v.pushed = min(v.lowest, to), max(v.highest, from, to), max(v.pushed, from, to)
	v.gained = max(v.gained, v.highest-to)
}

// negligible returns a fall in φ that is not worth having.
func (v *verdict) negligible(tolerance float64) float64 {
	return tolerance * min(v.gained/100, math.Abs(v.phi))
}

const (
	// The push, and how near x must come back, relative to each entry's size.
	push, back = 1e-4, 1e-6
	maxTests   = 3
	// maxWaits, each for a factor of tightest, solve for y from anywhere if anything does.
	maxWaits = 20
	// maxIdle iterations without a new low end a run. Closing in on a minimum by slopes
	// alone takes some tens of moves, and a move up to maxHold iterations.
	maxIdle = 100 * maxHold
)

// conclude is called when every entry has come to rest, with vᵀ∇y g. It starts a test, or ends one.
func (a *Solver) conclude(it *iterate, correction float64) {
	if it.creep > rounded && it.waits < maxWaits {
		it.waits++
		it.waitLong()
		return
	}
	if it.waits = 0; !it.testing {
		a.shake(it)
		return
	}
	spent, phi := it.negligible(a.settings.Tolerance), it.f-correction
	rounding := 100 * core.Roundoff * math.Abs(phi)
	// A push that φ has not felt may be on level ground, so x must have come down to it.
	// But ground is not level where the slopes have brought every entry back.
	returned, brought, mattered := true, true, max(it.highest, it.pushed)-phi > 10*visible*math.Abs(phi)
	for i, x := range it.x {
		size := a.size(it, i)
		lo, hi := a.Bounds.Of(i)
		if x == lo || x == hi {
			brought = brought && (lo == hi || it.gradX[i] != a.cross[i])
		} else {
			brought = brought && it.step[i] <= sliding*size && it.peak[i] > 0
		}
		if it.step[i] <= sliding*size {
			returned = returned && math.Abs(x-a.anchor[i]) <= max(back, 10*a.settings.Tolerance)*size
		} else if x > lo && x < hi { // and likewise an entry that rests on a plateau
			mattered = mattered && spent > 0 && it.peak[i]*size > 1e4*spent
		}
	}
	solved := it.solved && it.creep <= rounded && math.Abs(correction) <= max(a.settings.Tolerance*it.gained/100, rounding)
	switch it.testing = false; {
	case !mattered && (!returned || !brought):
		it.status, it.reason = core.Stalled, core.Flat
	case returned && solved && !it.indefinite && !it.wasIndefinite:
		it.status = core.Converged
	case it.failed+1 >= maxTests:
		it.status, it.reason = core.Stalled, core.SlowProgress
	default:
		it.failed++
	}
	if it.status != 0 {
		kernel.Copy(it.x, a.now.x)
	}
}

// shake pushes x and y aside in a generic direction.
func (a *Solver) shake(it *iterate) {
	it.testing, it.pushed = true, math.Inf(-1)
	core.Generic(a.moved, uint64(it.failed))
	for i, way := range a.moved {
		if size := a.size(it, i); it.step[i] <= sliding*size || a.h[i] == 0 {
			length := max(push, 100*a.settings.Tolerance) * cmp.Or(size, it.step[i])
			if a.settings.MaxMove > 0 {
				length = min(length, a.settings.MaxMove*a.unit(i)/2)
			}
			it.x[i], it.step[i], it.slope[i] = a.now.x[i]+way*length, length/4, 0
		}
	}
	typical := it.y.Norm() / math.Sqrt(float64(a.NY))
	y, ways := it.y.Edit(), a.z.Write()
	core.Generic(ways, uint64(it.failed))
	for i, way := range ways {
		y[i] += way * back * cmp.Or(y[i], typical, 1)
	}
	it.waitLong()
}

// watch ends a run that has long stopped gaining.
func (v *verdict) watch() {
	if v.idle++; v.idle > maxIdle && v.status == 0 {
		v.status, v.reason = core.Stalled, core.SlowProgress
	}
}

// nearTarget reports whether f, on all rows, is below target by more than y's error
// seems to change it, and the lags date from the problem and the x that are current.
func (a *Solver) nearTarget(it *iterate, target *float64) bool {
	return target != nil && a.Batch == 0 && it.evaluated && !math.IsNaN(it.atMove) &&
		core.Meets(it.f+2*math.Abs(it.v.Dot(it.grad)), target)
}

// confirming reports whether x must hold, for y and v to show that it meets target.
func (a *Solver) confirming(it *iterate, target *float64) bool {
	return it.worthWaiting() && a.nearTarget(it, target)
}

// Meets reports whether φ is at or below target, with y and v near enough to tell.
func (a *Solver) Meets(target *float64) bool {
	// A residual understates an error by up to A's condition, and the wait for it grows
	// as the square root of that.
	it := a.now
	caught := min(tightest, 0.1/float64(it.held*it.held))
	return it.lagY <= caught && it.lagV <= caught && a.nearTarget(it, target)
}
