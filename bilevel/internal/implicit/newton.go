package implicit

import (
	"fmt"
	"math"

	"github.com/lancbio/lancbio/bilevel/internal/core"
)

const (
	// loosest is the largest forcing term: each Newton step's linear solve shrinks
	// its residual by at least this factor.
	loosest = 0.3
	// maxNewton is the most Newton steps in one solve for y. A sharply smoothed
	// absolute value or a network takes some hundreds from a poor start.
	maxNewton = 1000
	// After maxIdle tiny steps in a row that gain nothing, only rounding error is left.
	maxIdle = 10
)

var (
	errNoMinimum = fmt.Errorf("%w: no minimum was found in %d Newton steps", core.ErrNotConvex, maxNewton)
	errUnbounded = fmt.Errorf("%w: g seems to have no minimum", core.ErrNotConvex)
	errNoDescent = fmt.Errorf("%w: g does not fall along its gradient in y; it is too ill-conditioned for its rounding, or not smooth, or a derivative is wrong", core.ErrInaccurate)
)

// minimize solves for y, and leaves the last gradient in e.grad.
//
// On the edge of a very stiff penalty, the Newton step that would leave it is shorter than
// y's last digit. So a y that rounding has stopped on a steep slope is nudged downhill,
// and solved again for as long as g then falls.
func (e *Evaluator) minimize(at *Point, want Accuracy) error {
	const slope = 1e-8 // of g, over the size of y
	if err := e.newton(at, want); err != nil {
		return err
	}
	lag := e.lagY
	for range maxNewton / maxIdle {
		if !e.stoppedAbove(at, slope*math.Abs(at.G)) {
			break
		}
		was, noise := at.G, e.rough(at)/1e4
		nudged, grad := e.b.Write(), e.grad.Read()
		for i, y := range at.Y.Read() {
			nudged[i] = y - math.Copysign(4*core.Epsilon*y, grad[i])
		}
		if g := e.oracle.Lower(e.d, at.X, e.b); !core.Finite(g) || !core.FiniteY(e.d) { // y is on the edge of g's domain
			break
		}
		at.Y, e.b = e.b, at.Y
		again := want // its gradient must shrink from where it was, not from where the nudge has put it
		again.Shrink = min(want.Shrink, 1e-6) * min(at.InnerGradient/e.d.Norm(), 1)
		if err := e.newton(at, again); err != nil {
			return err
		}
		if at.G >= was-noise {
			at.Limited = true
			break
		}
	}
	e.lagY = lag
	return nil
}

// stoppedAbove reports whether rounding has stopped y where g's slope, over the size of y, exceeds a fall.
func (e *Evaluator) stoppedAbove(at *Point, fall float64) bool {
	return at.Limited && at.InnerGradient*at.Y.Norm() > fall
}

// newton takes inexact Newton steps on y.
func (e *Evaluator) newton(at *Point, want Accuracy) (err error) {
	if at.G, err = e.oracle.CheckedLower(e.grad, at.X, at.Y); err != nil {
		return err
	}
	e.peakG, at.Limited = math.Abs(at.G), false
	goal := e.decrementFor(at, want.Error)
	// left is the share of the first gradient that remains. A product of ratios,
	// it stays meaningful while the preconditioner changes the norm.
	left, forcing := 1.0, loosest
	// The least slope and value so far, and the tiny steps since either fell.
	idle, least, lowest := 0, math.Inf(1), at.G
	for k := range maxNewton {
		e.oracle.Linearize(at.X, at.Y)
		if k == 0 && !want.Near {
			e.linear.inspect()
		}
		// Only the solve that may be the last goes on to meet the goal.
		shrink, decrement := min(max(forcing, want.Shrink/left), loosest), math.Inf(1)
		if shrink*left <= 1.5*want.Shrink {
			decrement = goal
		}
		step, err := e.direction(at, shrink, decrement, min(forcing, loosest))
		if err != nil {
			return err
		}
		if k == 0 {
			e.lagY = math.Sqrt(max(step.slope, 0))
		}
		if step.slope > 0 {
			err = e.search(at, &step)
		}
		if err != nil {
			return err
		}
		at.InnerGradient = e.grad.Norm()
		if idle++; step.moved > coarse || step.slope < least/2 || at.G < lowest-core.Roundoff*math.Abs(lowest) {
			idle, least, lowest = 0, step.slope, min(lowest, at.G)
		}
		if step.share == 0 || idle >= maxIdle && step.slope <= e.rough(at) {
			at.Decrement, at.Limited = math.Sqrt(max(step.slope, 0)), true
			return nil
		}
		at.Decrement = e.linear.decrement(step.after)
		// A first gradient from far away is no measure: errors count against y itself.
		left *= step.after / step.before * max(1, step.moved/4)
		// The next solve need be no better than the quadratic model has just been
		// (Eisenstat and Walker's first choice).
		forcing = math.Abs(step.after-step.predicted) / step.before
		// Only where that model holds does a small gradient mean that y is near.
		near := step.end == solved && step.share == 1 && step.after <= 1.5*loosest*step.before && step.moved < 0.5 && (forcing < 0.2 || want.Shrink > 0.01)
		if near && left <= 1.5*want.Shrink && at.Decrement <= 1.5*goal || left < core.Epsilon*core.Epsilon*core.Epsilon && step.moved < 1 {
			return nil
		}
	}
	return errNoMinimum
}

// A newtonStep is a step from y to y − share·d. Sizes are in the norm of M⁻¹.
type newtonStep struct {
	end                      outcome
	slope                    float64 // ∇y gᵀd
	before, predicted, after float64 // sizes of the gradient; the second by the quadratic model
	share                    float64 // 0 if the gradient is down to rounding error
	moved                    float64 // the step's length, relative to y's
}

// direction leaves a Newton direction in e.d.
func (e *Evaluator) direction(at *Point, shrink, decrement, least float64) (step newtonStep, err error) {
	l, r := &e.linear, e.b
	if err := l.renew(); err != nil {
		return step, err
	}
	r.Copy(e.grad)
	if step.before, err = l.measure(r, core.FromLower); err != nil || step.before == 0 {
		return step, err
	}
	e.d.Clear()
	if step.end, err = l.solve(e.d, r, shrink, decrement, min(shrink, least/10)); err != nil {
		return step, err
	}
	if step.end == notConvex {
		// Going along P as if its curvature were positive lowers g all the more.
		// Where there is none, only the line search can tell how far to go.
		alpha := l.Square() / math.Abs(l.P.Dot(l.AP))
		if length := l.P.Norm(); !(alpha*length < core.Huge) {
			alpha = 1 / length
		}
		e.d.Axpy(alpha, l.P)
	}
	step.predicted, step.slope = l.Size(), e.grad.Dot(e.d)
	if !core.Finite(step.slope) {
		return step, fmt.Errorf("%w: a Newton step on y overflowed", core.ErrNotConvex)
	}
	return step, nil
}
