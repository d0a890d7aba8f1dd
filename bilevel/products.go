package bilevel

import (
	"math"

	"github.com/lancbio/lancbio/bilevel/internal/core"
	"github.com/lancbio/lancbio/vec"
)

// centralProducts multiplies by the second derivatives of g through its gradients, with a step δ that fits y and v.
type centralProducts struct {
	problem          Gradients
	typical          float64   // the geometric mean of max(1, |yᵢ|)
	share            float64   // of the fitted δ that this point allows
	doubtful         bool      // whether y is so large that δ has yet to be confirmed
	inside           bool      // whether g is finite at y
	settled          bool      // whether share is to shrink no more
	centre           []float64 // ∇y g at y
	x, y             []float64
	shifted          []float64 // y ± δv
	behindX, behindY []float64 // the gradients at y − δv
}

func newCentralProducts(p Gradients, nx, ny int) *centralProducts {
	return &centralProducts{problem: p, centre: core.Vector(ny), shifted: core.Vector(ny), behindX: core.Vector(nx), behindY: core.Vector(ny)}
}

// centralFloats returns the float64 values that newCentralProducts allocates.
func centralFloats(nx, ny int) float64 { return float64(nx) + 3*float64(ny) }

// Linearize fixes the point.
func (d *centralProducts) Linearize(x, y []float64) {
	d.x, d.y = x, y
	d.inside = core.Finite(d.problem.Lower(d.centre, x, y))
	d.share, d.settled = 1, !d.inside
	exponents, largest := 0.0, 0.0
	for _, e := range y {
		if largest = max(largest, math.Abs(e)); math.Abs(e) >= 2 {
			exponents += float64(math.Ilogb(e))
		}
	}
	d.typical, d.doubtful = math.Exp2(exponents/float64(len(y))), largest > 1e3
}

func (d *centralProducts) step(v []float64) float64 {
	most := 1e-200
	for i, e := range v {
		if size := max(math.Abs(d.y[i]), d.typical); math.Abs(e) > most*size {
			most = math.Abs(e) / size
		}
	}
	// The cube root of the rounding unit balances rounding against truncation.
	return d.share * 6e-6 / most
}

func (d *centralProducts) shift(by float64, v []float64) []float64 {
	vec.Combine(d.shifted, 1, d.y, by, v)
	return d.shifted
}

// MulVec computes dst ≈ A v, and leaves a NaN in it if y ± δv is outside the
// domain of g.
//
// δ assumes that g bends on the scale of y. Where it bends far more
// sharply, the gradients at y ± δv do not straddle the one at y, and δ shrinks for
// as long as that helps.
func (d *centralProducts) MulVec(dst, v []float64) {
	// The relative error of a product is about the square of its skew.
	const tolerated, factor, least = 1e-3, 1.0 / 16, 1e-8
	skew := d.difference(dst, v)
	if d.doubtful && skew <= tolerated {
		skew = d.confirm(dst, v)
	}
	for !(skew <= tolerated) && !d.settled && d.share > least {
		d.share *= factor
		// Rounding error grows as δ shrinks, and a kink stays until δ is within it.
		if next := d.difference(dst, v); next > 4*skew {
			d.share, d.settled = d.share/factor, true
			skew = d.difference(dst, v)
		} else {
			skew = next
		}
	}
	for math.IsNaN(dst[0]) && d.backOff() {
		d.difference(dst, v)
	}
}

// backOff shortens a δ that has left the domain of g, unless y has no more digits.
func (d *centralProducts) backOff() bool {
	if !d.inside || d.share < 1e-12 {
		return false
	}
	d.share /= 16
	return true
}

// confirm shrinks δ for as long as that changes the product in dst by less each time.
// A y that is large beside its own unit makes δ too long, and where g is symmetric
// there is no skew to show it.
func (d *centralProducts) confirm(dst, v []float64) (skew float64) {
	const agreed, factor, least = 1e-6, 1.0 / 64, 1e-6
	d.doubtful = false
	for last := math.Inf(1); ; {
		was := vec.Dot(dst, v)
		d.share *= factor
		d.difference(dst, v)
		change := math.Abs(vec.Dot(dst, v) - was)
		if !(change > agreed*math.Abs(was) && change < last && d.share > least) {
			d.share /= factor
			return d.difference(dst, v)
		}
		last = change
	}
}

// difference computes dst ≈ A v, and returns the second difference of the gradient
// over the first.
func (d *centralProducts) difference(dst, v []float64) (skew float64) {
	delta := d.step(v)
	if !core.Finite(d.problem.Lower(dst, d.x, d.shift(delta, v))) || !core.Finite(d.problem.Lower(d.behindY, d.x, d.shift(-delta, v))) {
		dst[0] = math.NaN()
		return math.NaN()
	}
	vec.Combine(d.shifted, 1, dst, 1, d.behindY)
	skew = vec.CombineNorm(d.shifted, 1, d.shifted, -2, d.centre)
	core.ScaledDifference(dst, 0.5/delta, d.behindY)
	if skew == 0 {
		return 0
	}
	return skew / (2 * delta * vec.Norm(dst))
}

// Cross computes dst ≈ J v.
func (d *centralProducts) Cross(dst, v []float64) {
	for again := true; again; again = !core.AllFinite(dst) && d.backOff() {
		delta := d.step(v)
		d.problem.LowerGradX(dst, d.x, d.shift(delta, v))
		d.problem.LowerGradX(d.behindX, d.x, d.shift(-delta, v))
		core.ScaledDifference(dst, 0.5/delta, d.behindX)
	}
}
