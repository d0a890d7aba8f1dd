package quasinewton

import (
	"fmt"
	"math"

	"github.com/lancbio/lancbio/bilevel/internal/core"
	"github.com/lancbio/lancbio/internal/kernel"
	"github.com/lancbio/lancbio/lanczos"
	"github.com/lancbio/lancbio/vec"
)

// An iterate is an x with what is known there.
type iterate struct {
	x, y, v []float64
	h       []float64 // the hyper-gradient ∇x f − J v
	f       float64
	// phi is f − vᵀ∇y g, whose error as an estimate of φ(x) is of second order in
	// the errors of y and v.
	phi   float64
	terms float64 // ‖∇x f‖, against which h may be mere cancellation
}

func newIterate(x, y, v []float64) *iterate {
	return &iterate{x: x, y: y, v: v, h: core.Vector(len(x))}
}

// A tracker brings y and v up to date with x. It shrinks their errors by a
// factor and not to a size, so it needs no scale, and its work follows the move
// that x has made.
type tracker struct {
	oracle *core.Oracle
	pcg    pcg
	minres *lanczos.MINRES

	grad, b, d []float64 // ∇y g, ∇y f and scratch
	cross      []float64
	peaks      peaks
}

// peaks holds the largest values of a run, which are its only scales.
type peaks struct{ lower, inner, b float64 }

// newTracker takes two scratch vectors of y's length, and can then solve for y.
func newTracker(o *core.Oracle, b, d []float64) *tracker {
	n := len(b)
	return &tracker{oracle: o, pcg: newPCG(o, n), grad: core.Vector(n), b: b, d: d}
}

// equip takes a scratch vector of x's length, and lets t solve for v too.
func (t *tracker) equip(cross []float64) { t.cross, t.minres = cross, lanczos.NewMINRES(len(t.b)) }

// prepare lets a preconditioner set itself up.
func (t *tracker) prepare(x, y []float64) {
	if t.oracle.Preconditioner != nil {
		t.oracle.Linearize(x, y)
		t.oracle.Precondition(t.d, t.grad)
	}
}

// settle shrinks the errors of at.y and at.v, and fills in the rest of at.
func (t *tracker) settle(at *iterate, shrink float64) error {
	if err := t.solveY(at, shrink); err != nil {
		return err
	}
	if err := t.evaluate(at); err != nil {
		return err
	}
	if err := t.solveV(at, shrink); err != nil {
		return err
	}
	t.oracle.Cross(t.cross, at.v)
	at.phi = at.f - vec.Dot(at.v, t.grad)
	switch {
	case !core.Finite(at.phi):
		return core.NotFinite("the estimate of v")
	case !core.Finite(vec.CombineNorm(at.h, 1, at.h, -1, t.cross)):
		return core.NotFinite("the product from Cross")
	}
	return nil
}

// evaluate sets at.f, and leaves ∇x f in at.h and ∇y f in t.b.
func (t *tracker) evaluate(at *iterate) error {
	at.f = t.oracle.Upper(at.h, t.b, at.x, at.y)
	at.terms = vec.Norm(at.h)
	switch {
	case !core.Finite(at.f):
		return core.NotFinite("the value of Upper")
	case !core.Finite(at.terms):
		return core.NotFinite("the gradient in x from Upper")
	}
	return nil
}

// maxNewton is the most Newton steps in one solve for y.
const maxNewton = 200

var errInner = fmt.Errorf("%w: no minimum was found in %d Newton steps", core.ErrNotConvex, maxNewton)

// solveY takes inexact Newton steps on y, and leaves the last gradient in t.grad.
func (t *tracker) solveY(at *iterate, shrink float64) error {
	g, err := t.oracle.CheckedLower(t.grad, at.x, at.y)
	if err != nil {
		return err
	}
	t.peaks.lower, t.peaks.inner = max(t.peaks.lower, math.Abs(g)), max(t.peaks.inner, vec.Norm(t.grad))
	// left is the share of the first gradient that remains. A product of ratios,
	// it stays meaningful while the preconditioner changes the norm.
	left, forcing := 1.0, loosest
	for range maxNewton {
		t.oracle.Linearize(at.x, at.y)
		r := t.b
		kernel.Copy(r, t.grad)
		before, err := t.pcg.measure(r, core.FromLower)
		if err != nil || before == 0 {
			return err
		}
		kernel.Clear(t.d)
		if _, err := t.pcg.solve(t.d, r, before*min(max(forcing, shrink/left), loosest)); err != nil {
			return err
		}
		predicted := t.pcg.Size()
		moved, err := t.search(at, &g)
		if err != nil {
			return err
		}
		after, err := t.pcg.measure(t.grad, core.FromLower)
		if err != nil {
			return err
		}
		left *= after / before
		// A step as long as y itself means that y was nowhere near, however much
		// the gradient fell. A tiny one that gains nothing is rounding error.
		if left <= 1.5*shrink && moved < 0.5 || left < core.Roundoff || moved < 1e-6 && after > before/2 || moved < core.Roundoff {
			return nil
		}
		// The next solve need be no better than the quadratic model has just been
		// (Eisenstat and Walker's first choice).
		forcing = math.Abs(after-predicted) / before
	}
	return errInner
}

// search moves y along −t.d as far as lowers g, and returns the length of the
// step relative to y.
func (t *tracker) search(at *iterate, g *float64) (moved float64, err error) {
	slope, length := vec.Dot(t.grad, t.d), vec.Norm(t.d)
	if !core.Finite(slope) {
		return 0, fmt.Errorf("%w: a Newton step on y overflowed", core.ErrNotConvex)
	}
	for step, tries := 1.0, 0; tries < 60; tries++ {
		y := t.pcg.P // free between solves
		size := vec.CombineNorm(y, 1, at.y, -step, t.d)
		next, err := t.oracle.CheckedLower(t.grad, at.x, y)
		if cause := t.oracle.Halted(); cause != nil { // not a NaN to back off from
			return 0, cause
		}
		if err == nil && descends(*g-next, step*slope, step*vec.Dot(t.grad, t.d), 0.1, t.peaks.lower) {
			at.y, t.pcg.P, *g = y, at.y, next
			return step * length / max(size, core.Tiny), nil
		}
		if step *= backtrack(*g-next, step*slope); step*length <= core.Roundoff*size {
			break
		}
	}
	_, err = t.oracle.CheckedLower(t.grad, at.x, at.y) // y stays, so its gradient is needed back
	return 0, err
}

// solveV improves v, given b in t.b.
func (t *tracker) solveV(at *iterate, shrink float64) error {
	t.oracle.Linearize(at.x, at.y)
	norm, err := t.residual(at)
	if err != nil {
		return err
	}
	bNorm := vec.Norm(t.b)
	t.peaks.b = max(t.peaks.b, bNorm)
	if norm > 1e3*bNorm { // the old v is far worse than none
		kernel.Clear(at.v)
		kernel.Copy(t.d, t.b)
		norm = bNorm
	}
	size, err := t.pcg.measure(t.d, core.FromUpper)
	if err != nil {
		return err
	}
	convex, err := t.pcg.solve(at.v, t.d, shrink*size)
	if convex || err != nil {
		return err
	}
	// A is fixed during a solve, so this is no drift: the curvature really is not
	// positive, and only the least-squares solution has a meaning.
	kernel.Clear(at.v)
	_, err = t.minres.Solve(at.v, t.oracle, t.b, lanczos.Settings{Tol: shrink * min(norm/bNorm, 1), MaxIters: t.pcg.limit()})
	return err
}

// residual leaves b − A v in t.d and returns its norm.
func (t *tracker) residual(at *iterate) (float64, error) {
	t.oracle.MulVec(t.d, at.v)
	return core.Residual(t.d, t.b, t.d, core.FromMulVec)
}

// accurate reports whether the inner gradient and the recomputed residual of an
// iterate that has just been settled are within tolerance.
func (t *tracker) accurate(at *iterate, tolerance float64) (bool, error) {
	norm, err := t.residual(at)
	if err != nil {
		return false, err
	}
	// A y that started at its solution has shown no large gradient, but ∇y g is a
	// sum of terms as large as A y.
	t.oracle.MulVec(t.d, at.y)
	inner := max(t.peaks.inner, vec.Norm(t.d))
	return norm <= tolerance*t.peaks.b && vec.Norm(t.grad) <= tolerance*inner, t.oracle.Cause
}

// descends judges a step by the fall in a function's value, and by its slopes
// downhill at the start and the end, each times the step's length. Near a minimum
// the fall drowns in the rounding of values as large as scale, while the slopes
// still tell (Hager and Zhang's approximate Wolfe test).
func descends(fall, start, end, share, scale float64) bool {
	if fall >= share*start && fall > 1e-12*scale {
		return core.Finite(end)
	}
	return start <= 1e-6*scale && fall >= -1e-7*scale && (start+end)/2 >= share*start
}

// backtrack returns the share of a failed step that minimises the parabola
// through its fall and its starting slope, within limits.
func backtrack(fall, start float64) float64 {
	share := start / (2 * (start - fall))
	if !(share > 0.01) {
		return 0.01
	}
	return min(share, 0.5)
}
