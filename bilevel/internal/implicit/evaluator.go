// Package implicit evaluates φ and its gradient at one x: y by Newton's method,
// v by conjugate gradients, and with them an estimate of the error in φ.
//
// Errors are measured in the norm that A gives, which no choice of units for y
// changes. Work is asked for as a factor by which they shrink, so it follows the
// move that x has made.
//
// Newton's method has a line search, and follows g where it curves downwards, also from a
// saddle point. A problem without a preconditioner of its own gets a kept factorisation,
// if y has at most [MaxBasis] entries. Inexact solves may take a problem's products in
// float32, while a bound on the drift that those cause is small beside the residual that
// is wanted. Tight solves, and all values, gradients and verdicts, use exact products.
package implicit

import (
	"fmt"
	"math"

	"github.com/lancbio/lancbio/bilevel/internal/core"
	"github.com/lancbio/lancbio/internal/engine"
	"github.com/lancbio/lancbio/internal/envelope"
	"github.com/lancbio/lancbio/internal/kernel"
	"github.com/lancbio/lancbio/vec"
)

// A Point is an x with what is known there.
type Point struct {
	X    []float64
	Y, V engine.Vector
	H    []float64 // the hyper-gradient ∇x f − J v
	Values
}

// Values are the numbers of a Point.
type Values struct {
	F, G float64
	// Phi is f − vᵀ∇y g, whose error as an estimate of φ(x) is of second order in
	// the errors of y and v.
	Phi float64
	// Error estimates the distance of Phi from φ(x), apart from its rounding. That of
	// F is |bᵀA⁻¹∇y g| ≤ Sensitivity·Decrement to first order, which serves for both.
	// Where the problem's preconditioner vouches for the residuals, it is Phi's own:
	// the product of the errors of y and v, and Coupling times the square of y's.
	Error float64
	// Decrement estimates Newton's, √(∇y gᵀA⁻¹∇y g), and Sensitivity is √(bᵀv).
	// Coupling is how far v moves for a move of y.
	Decrement, Sensitivity, Coupling float64
	InnerGradient, Residual          float64 // ‖∇y g‖ and ‖A v − b‖
	Limited                          bool    // whether rounding error, and no tolerance, ended the solve for y
	// Unsolvable is whether a solve that was asked to Verify has found A, or its
	// products, beyond float64. Then no estimate of φ holds.
	Unsolvable bool
}

// Transfer writes or reads the values.
func (v *Values) Transfer(c *envelope.Codec) {
	c.Bool(&v.Limited)
	c.Bool(&v.Unsolvable)
	c.Float(&v.F, &v.G, &v.Phi, &v.Error, &v.Decrement, &v.Sensitivity, &v.Coupling, &v.InnerGradient, &v.Residual)
}

// NewPoint returns a point that holds the given vectors.
func NewPoint(x []float64, y, v engine.Vector) *Point {
	return &Point{X: x, Y: y, V: v, H: core.Vector(len(x))}
}

// WarmStart copies y and v to p from another point.
func (e *Evaluator) WarmStart(p, from *Point) {
	p.Y.Copy(from.Y)
	p.V.Copy(from.V)
	p.Sensitivity, p.Coupling = from.Sensitivity, from.Coupling
}

// Accuracy is what a solve is asked for.
type Accuracy struct {
	Shrink float64 // the factor by which the errors of y and v must fall
	Error  float64 // the most that Point.Error should be; +Inf for no limit
	Near   bool    // whether x has moved so little that A can hardly have changed
	// Certify searches every direction of y for negative curvature, at the cost of
	// one more solve. Otherwise it is seen only along b.
	Certify bool
	Again   bool // whether x has not moved at all
	Verify  bool // whether to test v against a fresh residual
}

// Certain asks for about all that a float64 can give, after a move of x.
var Certain = Accuracy{Shrink: 1e-10, Error: math.Inf(1), Certify: true}

// An Evaluator is the workspace of the solves, and what they have learnt.
type Evaluator struct {
	oracle *core.Oracle
	linear linear

	grad, b, d        engine.Vector // ∇y g, ∇y f and the Newton step
	cross             []float64
	lagY, lagV, leftV float64 // the errors of y and v before their solves, and of v after
	peakG             float64 // the largest |g| of the solve under way
	upperNorm         float64 // ‖b‖ at the last point
}

// Floats returns the float64 values that New allocates.
func Floats(nx, ny int, basis bool) float64 {
	n := float64(nx) + 5*float64(ny)
	if basis {
		n += 2*factorFloats(ny) + 2*float64(ny)
	}
	return n
}

// New returns an evaluator. With basis, which needs ny ≤ [MaxBasis] and a problem
// without a preconditioner, it keeps a factorisation of A for one.
func New(o *core.Oracle, basis bool) *Evaluator {
	return &Evaluator{
		oracle: o, linear: newLinear(o, basis),
		grad: o.NewY(), b: o.NewY(), d: o.NewY(), cross: core.Vector(o.NX),
	}
}

// Scratch lends two vectors of y's length, until the next call.
func (e *Evaluator) Scratch() [2]engine.Vector { return [2]engine.Vector{e.b, e.d} }

// Cross writes J v of the last point that was evaluated.
func (e *Evaluator) Cross(dst []float64) { kernel.Copy(dst, e.cross) }

// Cheap reports whether accuracy costs little: y is short, or there is a factorisation.
func (e *Evaluator) Cheap() bool {
	const short = 256 // then one is made as soon as solves are long
	return e.linear.inUse > 0 || e.linear.factors[0] != nil && e.oracle.NY <= short
}

// Commit keeps what has been learnt since the last Commit.
func (e *Evaluator) Commit() { e.linear.commit() }

// Rollback forgets what has been learnt since the last Commit.
func (e *Evaluator) Rollback() { e.linear.rollback() }

// Transfer writes or reads what has been learnt.
func (e *Evaluator) Transfer(c *envelope.Codec) { e.linear.transfer(c) }

// maxSaddles is how many saddle points of g one evaluation may leave. A network
// that starts at zero meets one for each of its hidden units.
const maxSaddles = 100

var errSaddles = fmt.Errorf("%w: y has left %d saddle points and found no minimum", core.ErrNotConvex, maxSaddles)

// Evaluate improves at.Y and at.V, and fills in the rest of at.
func (e *Evaluator) Evaluate(at *Point, want Accuracy) error {
	softest := e.linear.softest
	err := e.evaluate(at, want)
	if err != nil { // what it has met, perhaps an overflow, says nothing of other points
		e.linear.softest = softest
	}
	return err
}

func (e *Evaluator) evaluate(at *Point, want Accuracy) error {
	for range maxSaddles {
		if err := e.minimize(at, want); err != nil {
			return err
		}
		if err := e.upper(at); err != nil {
			return err
		}
		e.oracle.Linearize(at.X, at.Y)
		convex, err := e.solveV(at, want.Shrink)
		if at.Unsolvable = false; err == nil && want.Verify {
			convex, err = e.verify(at, convex)
		}
		if err == nil && convex && (want.Certify || e.linear.indefinite) {
			convex, err = e.linear.probe(e.d)
		}
		if err != nil {
			return err
		}
		if !convex {
			if left, err := e.escape(at); err != nil {
				return err
			} else if left {
				continue
			}
			// A is singular, and no more than that. The search has used b's storage.
			if err := e.upper(at); err != nil {
				return err
			}
			e.oracle.Linearize(at.X, at.Y)
		}
		return e.finish(at, !want.Again)
	}
	return errSaddles
}

// upper sets at.F, and leaves ∇x f in at.H and ∇y f in e.b.
func (e *Evaluator) upper(at *Point) error {
	at.F = e.oracle.Upper(at.H, e.b, at.X, at.Y)
	switch {
	case !core.Finite(at.F):
		return core.NotFinite(core.UpperValue)
	case !core.AllFinite(at.H):
		return core.NotFinite(core.UpperGradX)
	}
	return nil
}

// solveV improves v, given b in e.b. It reports false if it met a direction
// without positive curvature.
func (e *Evaluator) solveV(at *Point, shrink float64) (convex bool, err error) {
	r := e.d
	e.oracle.MulVec(r, at.V)
	// The best multiple of the old v is free, and is never worse than none.
	scale := at.V.Dot(e.b) / at.V.Dot(r)
	if !core.Finite(scale) {
		scale = 0
	}
	if math.Abs(scale-1) > 0.25 { // less is not worth two sweeps
		at.V.Scale(scale, at.V)
		r.Scale(scale, r)
	}
	norm, err := core.Residual(r, e.b, r, core.FromMulVec)
	if err != nil {
		return false, err
	}
	if e.upperNorm = e.b.Norm(); norm > 0 { // the residual cannot fall below the rounding of b
		shrink = min(max(shrink, core.Epsilon*e.upperNorm/norm), max(shrink, loosest))
	}
	convex, err = e.linear.finish(at.V, r, shrink, core.FromUpper)
	e.lagV, e.leftV = math.Sqrt(e.linear.energy), e.linear.decrement(e.linear.Size())
	at.Residual, at.Sensitivity = r.Norm(), math.Sqrt(math.Abs(at.V.Dot(e.b)))
	return convex, err
}

// verify sets at.Unsolvable after a solve for v, and passes on whether A still seems convex.
func (e *Evaluator) verify(at *Point, convex bool) (bool, error) {
	// Where y's last digit changes the gradient by its whole size, A says little about g.
	steep := e.stoppedAbove(at, max(math.Abs(at.G), coarse*e.linear.peakG))
	if at.Unsolvable = steep || at.Residual > e.upperNorm/100; !convex {
		return false, nil
	}
	// The recurrence's own residual does not show the error that is left in v.
	r := e.d
	e.oracle.MulVec(r, at.V)
	residual, err := core.Residual(r, e.b, r, core.FromMulVec)
	if err != nil {
		return false, err
	}
	convex, err = e.linear.finish(nil, r, 1e-2, core.FromUpper)
	at.Unsolvable = at.Unsolvable || residual > e.upperNorm/2 || math.Sqrt(e.linear.energy) > at.Sensitivity/10
	return convex, err
}

// finish computes the hyper-gradient and the estimate of φ.
func (e *Evaluator) finish(at *Point, moved bool) error {
	e.oracle.Cross(e.cross, at.V)
	correction := at.V.Dot(e.grad)
	at.Phi = at.F - correction
	if moved && e.lagY > 0 { // a change of y changes b in proportion
		at.Coupling = max(e.lagV/e.lagY, at.Coupling/2)
	}
	at.Error = max(math.Abs(correction), at.Sensitivity*at.Decrement)
	if e.oracle.Preconditioned {
		at.Error = min(at.Error, at.Decrement*(e.leftV+at.Coupling*at.Decrement/2)/(1+e.oracle.Engine.Leniency))
	}
	switch {
	case !core.Finite(at.Phi) || !core.Finite(at.Error):
		return core.NotFinite(core.EstimateOfV)
	case !core.Finite(vec.CombineNorm(at.H, 1, at.H, -1, e.cross)):
		return core.NotFinite(core.FromCross)
	}
	return nil
}

// decrementFor returns the Newton decrement that would give a point the wanted Error.
func (e *Evaluator) decrementFor(at *Point, wanted float64) float64 {
	decrement := wanted / at.Sensitivity
	if e.oracle.Preconditioned && at.Coupling > 0 { // with v's error in the same proportion
		decrement = max(decrement, math.Sqrt((1+e.oracle.Engine.Leniency)*wanted/at.Coupling/1.5))
	}
	if math.IsNaN(decrement) {
		return math.Inf(1)
	}
	return decrement
}
