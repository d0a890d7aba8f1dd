package bilevel

import (
	"cmp"
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"time"
)

// oracle is the Problem as the loop and the estimators see it. It counts calls
// and tracks whether the last Curvature is still valid.
//
// Once halted, it calls the Problem no more and answers NaN. Every loop already
// stops at a NaN without touching the iterate, so none needs a second way out.
type oracle struct {
	problem   Problem
	curvature Curvature // nil once spent

	// The problem's optional abilities, each nil if it is lacking. They are
	// looked up once, because a type assertion can allocate.
	regrader       Regrader
	batcher        Batcher
	gradXer        LowerGradXer
	preconditioner Preconditioner
	failer         Failer
	clock          Clock

	ctx      context.Context // of the Run under way, or nil
	deadline time.Time       // of its time limit, or zero
	cause    error           // why the oracle has halted, or nil
	stats    *Stats
	batch    int      // Options.Batch
	source   rand.PCG // all of the solver's randomness
}

func newOracle(p Problem, stats *Stats, batch int) oracle {
	o := oracle{problem: p, stats: stats, batch: batch}
	o.regrader, _ = p.(Regrader)
	o.batcher, _ = p.(Batcher)
	o.gradXer, _ = p.(LowerGradXer)
	o.preconditioner, _ = p.(Preconditioner)
	o.failer, _ = p.(Failer)
	o.clock, _ = p.(Clock)
	return o
}

func (o *oracle) now() time.Time {
	if o.clock != nil {
		return o.clock.Now()
	}
	return time.Now()
}

// failure returns the error of a Problem that has broken.
func (o *oracle) failure() error {
	if o.failer == nil {
		return nil
	}
	return o.failer.Err()
}

// blame returns what lies behind err: a failure, a halt, or else err itself.
func (o *oracle) blame(err error) error { return cmp.Or(o.failure(), o.cause, err) }

// draw selects a fresh mini-batch, if there are mini-batches.
func (o *oracle) draw() {
	if o.batch > 0 {
		o.curvature = nil
		o.batcher.Batch(o.batch, o.source.Uint64())
	}
}

// restore undoes draw.
func (o *oracle) restore() {
	if o.batch > 0 {
		o.curvature = nil
		o.batcher.Batch(0, 0)
	}
}

func (o *oracle) upper(gradX, gradY, x, y []float64) float64 {
	o.curvature = nil
	if o.mute(gradX) {
		return math.NaN()
	}
	o.stats.Gradients++
	return o.problem.Upper(gradX, gradY, x, y)
}

// Lower, LowerGradX, MulVec and Cross are the Problem's and its Curvature's.
func (o *oracle) Lower(gradY, x, y []float64) float64 {
	o.curvature = nil
	if o.mute(gradY) {
		return math.NaN()
	}
	o.stats.Gradients++
	return o.problem.Lower(gradY, x, y)
}

// lower is Lower with its value checked.
func (o *oracle) lower(gradY, x, y []float64) (float64, error) {
	g := o.Lower(gradY, x, y)
	if !finite(g) {
		return g, notFinite("the value of Lower")
	}
	return g, nil
}

// halted returns the reason to abandon the iteration, if there is one.
func (o *oracle) halted() error {
	if o.cause == nil {
		o.cause = o.failure()
	}
	switch {
	case o.ctx == nil || o.cause != nil:
	case !o.deadline.IsZero() && !o.now().Before(o.deadline):
		o.cause = errOutOfTime
	default:
		o.cause = o.ctx.Err()
	}
	return o.cause
}

// mute reports whether the oracle has halted, and then spoils dst.
func (o *oracle) mute(dst []float64) bool {
	if o.halted() != nil && dst != nil {
		dst[0] = math.NaN()
	}
	return o.cause != nil
}

var errOutOfTime = errors.New("out of time")

// precondition returns M⁻¹r, in dst if there is a preconditioner and otherwise r itself.
func (o *oracle) precondition(dst, r []float64) []float64 {
	if o.preconditioner == nil {
		return r
	}
	if !o.mute(dst) {
		o.preconditioner.Precondition(dst, r)
	}
	return dst
}

func (o *oracle) LowerGradX(gradX, x, y []float64) {
	o.curvature = nil
	if !o.mute(gradX) {
		o.stats.Gradients++
		o.gradXer.LowerGradX(gradX, x, y)
	}
}

// linearize fixes the point for MulVec, cross and regrade.
func (o *oracle) linearize(x, y []float64) {
	if !o.mute(nil) {
		o.curvature = o.problem.Linearize(x, y)
	}
}

// MulVec makes the oracle a lanczos.Operator.
func (o *oracle) MulVec(dst, v []float64) {
	if !o.mute(dst) {
		o.stats.HVPs++
		o.curvature.MulVec(dst, v)
	}
}

func (o *oracle) Cross(dst, v []float64) {
	if !o.mute(dst) {
		o.stats.Crosses++
		o.curvature.Cross(dst, v)
	}
}

// regrade computes ∇y g at a new x and the linearisation's y, and reports
// whether there was a valid Regrader to do so.
func (o *oracle) regrade(gradY, x []float64) bool {
	ok := o.regrader != nil && o.curvature != nil && !o.mute(nil)
	if ok {
		o.curvature = nil
		o.stats.Gradients++
		o.regrader.Regrade(gradY, x)
	}
	return ok
}
