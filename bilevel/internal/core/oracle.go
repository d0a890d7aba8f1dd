package core

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"time"

	"github.com/lancbio/lancbio/internal/engine"
)

// Problem is a bilevel.Problem that keeps its last Curvature.
type Problem interface {
	Dims() (nx, ny int)
	Upper(gradX, gradY, x, y []float64) float64
	Lower(gradY, x, y []float64) float64
	Linearize(x, y []float64)
	MulVec(dst, v []float64)
	Cross(dst, v []float64)
}

// Abilities holds a problem's optional methods, each nil if it is lacking. They
// are looked up once, because a type assertion can allocate.
type Abilities struct {
	Regrader       interface{ Regrade(gradY, x []float64) }
	Batcher        interface{ Batch(size int, draw uint64) }
	GradXer        interface{ LowerGradX(gradX, x, y []float64) }
	Preconditioner interface{ Precondition(dst, r []float64) }
	Failer         interface{ Err() error }
	Clock          interface{ Now() time.Time }
}

// Oracle is the problem as the solvers see it. It counts calls and tracks
// whether the last linearisation is still valid.
//
// Once halted, it calls the problem no more and answers NaN. Every loop already
// stops at a NaN without touching the iterate, so none needs a second way out.
type Oracle struct {
	Problem Problem
	Abilities
	Engine *engine.Engine
	Stats  Stats
	Batch  int      // the size of mini-batches, or 0
	Source rand.PCG // all of the solver's randomness

	Context  context.Context // of the Run under way, or nil
	Deadline time.Time       // of its time limit, or zero
	Cause    error           // why the oracle has halted, or nil

	linearized bool
}

// Now reads the problem's clock, or else the system's.
func (o *Oracle) Now() time.Time {
	if o.Clock != nil {
		return o.Clock.Now()
	}
	return time.Now()
}

// Failure returns the error of a problem that has broken.
func (o *Oracle) Failure() error {
	if o.Failer == nil {
		return nil
	}
	return o.Failer.Err()
}

// Blame returns what lies behind err: a failure, a halt, or else err itself.
func (o *Oracle) Blame(err error) error { return cmp.Or(o.Failure(), o.Cause, err) }

// Halted returns the reason to abandon the iteration, if there is one.
func (o *Oracle) Halted() error {
	if o.Cause == nil {
		o.Cause = o.Failure()
	}
	switch {
	case o.Context == nil || o.Cause != nil:
	case !o.Deadline.IsZero() && !o.Now().Before(o.Deadline):
		o.Cause = ErrOutOfTime
	default:
		o.Cause = o.Context.Err()
	}
	return o.Cause
}

// refuses reports whether the oracle has halted, and then puts a NaN in dst.
func (o *Oracle) refuses(dst []float64) bool {
	if o.Halted() != nil && dst != nil {
		dst[0] = math.NaN()
	}
	return o.Cause != nil
}

// Draw selects a fresh mini-batch, if there are mini-batches.
func (o *Oracle) Draw() {
	if o.Batch > 0 {
		o.linearized = false
		o.Batcher.Batch(o.Batch, o.Source.Uint64())
	}
}

// AllRows undoes Draw.
func (o *Oracle) AllRows() {
	if o.Batch > 0 {
		o.linearized = false
		o.Batcher.Batch(0, 0)
	}
}

// Upper returns f and writes its gradients.
func (o *Oracle) Upper(gradX, gradY, x, y []float64) float64 {
	o.linearized = false
	if o.refuses(gradX) {
		return math.NaN()
	}
	o.Stats.Gradients++
	return o.Problem.Upper(gradX, gradY, x, y)
}

// Lower returns g and writes its gradient in y.
func (o *Oracle) Lower(gradY, x, y []float64) float64 {
	o.linearized = false
	if o.refuses(gradY) {
		return math.NaN()
	}
	o.Stats.Gradients++
	return o.Problem.Lower(gradY, x, y)
}

// CheckedLower is Lower with an error for a value that is not finite.
func (o *Oracle) CheckedLower(gradY, x, y []float64) (float64, error) {
	g := o.Lower(gradY, x, y)
	if !Finite(g) {
		return g, NotFinite(LowerValue)
	}
	return g, nil
}

// LowerGradX writes ∇x g. The problem must have that ability.
func (o *Oracle) LowerGradX(gradX, x, y []float64) {
	o.linearized = false
	if !o.refuses(gradX) {
		o.Stats.Gradients++
		o.GradXer.LowerGradX(gradX, x, y)
	}
}

// Linearize fixes the point for MulVec, Cross, Precondition and Regrade.
func (o *Oracle) Linearize(x, y []float64) {
	if !o.refuses(nil) {
		o.Problem.Linearize(x, y)
		o.linearized = true
	}
}

// MulVec computes dst = A v.
func (o *Oracle) MulVec(dst, v []float64) {
	if !o.refuses(dst) {
		o.Stats.HVPs++
		o.Problem.MulVec(dst, v)
	}
}

// Cross computes dst = J v.
func (o *Oracle) Cross(dst, v []float64) {
	if !o.refuses(dst) {
		o.Stats.Crosses++
		o.Problem.Cross(dst, v)
	}
}

// Precondition computes dst = M⁻¹r. The problem must have that ability.
func (o *Oracle) Precondition(dst, r []float64) {
	if !o.refuses(dst) {
		o.Preconditioner.Precondition(dst, r)
	}
}

// Regrade computes ∇y g at a new x and the linearisation's y, and reports
// whether there was a Regrader and a valid linearisation to do so.
func (o *Oracle) Regrade(gradY, x []float64) bool {
	ok := o.Regrader != nil && o.linearized && !o.refuses(nil)
	if ok {
		o.linearized = false
		o.Stats.Gradients++
		o.Regrader.Regrade(gradY, x)
	}
	return ok
}
