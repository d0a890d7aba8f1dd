package bilevel

import "math/rand/v2"

// oracle is the Problem as the loop and the estimators see it. It counts calls
// and tracks whether the last Curvature is still valid.
type oracle struct {
	problem   Problem
	curvature Curvature // nil once spent
	stats     *Stats
	batch     int      // Options.Batch
	source    rand.PCG // all of the solver's randomness
}

// draw selects a fresh mini-batch, if there are mini-batches.
func (o *oracle) draw() {
	if o.batch > 0 {
		o.curvature = nil
		o.problem.(Batcher).Batch(o.batch, o.source.Uint64())
	}
}

// restore undoes draw.
func (o *oracle) restore() {
	if o.batch > 0 {
		o.curvature = nil
		o.problem.(Batcher).Batch(0, 0)
	}
}

func (o *oracle) upper(gradX, gradY, x, y []float64) float64 {
	o.curvature = nil
	o.stats.Gradients++
	return o.problem.Upper(gradX, gradY, x, y)
}

func (o *oracle) lower(gradY, x, y []float64) error {
	o.curvature = nil
	o.stats.Gradients++
	if !finite(o.problem.Lower(gradY, x, y)) {
		return notFinite("the value of Lower")
	}
	return nil
}

func (o *oracle) lowerGradX(gradX, x, y []float64) {
	o.curvature = nil
	o.stats.Gradients++
	o.problem.(LowerGradXer).LowerGradX(gradX, x, y)
}

// linearize fixes the point for MulVec, cross and regrade.
func (o *oracle) linearize(x, y []float64) { o.curvature = o.problem.Linearize(x, y) }

// MulVec makes the oracle a lanczos.Operator.
func (o *oracle) MulVec(dst, v []float64) {
	o.stats.HVPs++
	o.curvature.MulVec(dst, v)
}

func (o *oracle) cross(dst, v []float64) {
	o.stats.Crosses++
	o.curvature.Cross(dst, v)
}

// regrade computes ∇y g at a new x and the linearisation's y, and reports
// whether there was a valid Regrader to do so.
func (o *oracle) regrade(gradY, x []float64) bool {
	r, ok := o.curvature.(Regrader)
	if ok {
		o.curvature = nil
		o.stats.Gradients++
		r.Regrade(gradY, x)
	}
	return ok
}
