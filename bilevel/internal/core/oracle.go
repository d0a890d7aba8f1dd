package core

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"time"

	"github.com/lancbio/lancbio/internal/engine"
)

// Abilities says which optional methods a problem has. They are looked up once,
// because a type assertion can allocate.
type Abilities struct {
	Regrades, Preconditioned, Fused bool

	Batcher interface{ Batch(size int, draw uint64) }
	Failer  interface{ Err() error }
	Clock   interface{ Now() time.Time }
}

// Oracle is the problem as the solvers see it. It counts calls and tracks
// whether the last linearisation is still valid.
//
// Once halted, it calls the problem no more and answers NaN. Every loop already
// stops at a NaN without touching the iterate, so none needs a second way out.
type Oracle struct {
	Problem engine.Calls
	NX, NY  int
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

// NewY allocates a vector of y's length.
func (o *Oracle) NewY() engine.Vector { return o.Engine.Vector(o.NY) }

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

// refusesY is refuses for a vector of y's length.
func (o *Oracle) refusesY(dst engine.Vector) bool {
	if o.Halted() != nil && dst != nil {
		dst.Scale(math.NaN(), dst)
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
func (o *Oracle) Upper(gradX []float64, gradY engine.Vector, x []float64, y engine.Vector) float64 {
	o.linearized = false
	if o.refuses(gradX) {
		return math.NaN()
	}
	o.Stats.Gradients++
	return o.Problem.Upper(gradX, gradY, x, y)
}

// Lower returns g and writes its gradient in y.
func (o *Oracle) Lower(gradY engine.Vector, x []float64, y engine.Vector) float64 {
	o.linearized = false
	if o.refusesY(gradY) {
		return math.NaN()
	}
	o.Stats.Gradients++
	return o.Problem.Lower(gradY, x, y)
}

// CheckedLower is Lower with an error for a value that is not finite.
func (o *Oracle) CheckedLower(gradY engine.Vector, x []float64, y engine.Vector) (float64, error) {
	g := o.Lower(gradY, x, y)
	if !Finite(g) {
		return g, NotFinite(LowerValue)
	}
	return g, nil
}

// LowerGradX writes ∇x g. The problem must have that ability.
func (o *Oracle) LowerGradX(gradX, x []float64, y engine.Vector) {
	o.linearized = false
	if !o.refuses(gradX) {
		o.Stats.Gradients++
		o.Problem.LowerGradX(gradX, x, y)
	}
}

// Linearize fixes the point for MulVec, Cross, Precondition and Regrade.
func (o *Oracle) Linearize(x []float64, y engine.Vector) {
	if !o.refuses(nil) {
		o.Problem.Linearize(x, y)
		o.linearized = true
	}
}

// MulVec computes dst = A v.
func (o *Oracle) MulVec(dst, v engine.Vector) {
	if !o.refusesY(dst) {
		o.Stats.HVPs++
		o.Problem.MulVec(dst, v)
	}
}

// Cross computes dst = J v.
func (o *Oracle) Cross(dst []float64, v engine.Vector) {
	if !o.refuses(dst) {
		o.Stats.Crosses++
		o.Problem.Cross(dst, v)
	}
}

// Precondition computes dst = M⁻¹r. The problem must have that ability.
func (o *Oracle) Precondition(dst, r engine.Vector) {
	if !o.refusesY(dst) {
		o.Problem.Precondition(dst, r)
	}
}

// Regrade computes ∇y g at a new x and the linearisation's y, and reports
// whether there was a Regrader and a valid linearisation to do so.
func (o *Oracle) Regrade(gradY engine.Vector, x []float64) bool {
	ok := o.Regrades && o.linearized && !o.refuses(nil)
	if ok {
		o.linearized = false
		o.Stats.Gradients++
		o.Problem.Regrade(gradY, x)
	}
	return ok
}
