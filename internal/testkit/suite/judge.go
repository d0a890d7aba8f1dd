package suite

import (
	"fmt"
	"math"
)

const (
	// Tolerance is the share of the scale under which a difference of φ does not count.
	Tolerance = 1e-6
	// lowerTolerance is the share of its size by which g may exceed its minimum. g is
	// quadratic in the error of y, so this asks for four digits in the energy norm.
	lowerTolerance = 1e-8
)

// A Verdict is the judgement of an answer (x, y). Its values of f and φ are without
// the offset, and divided by the scale. They are NaN if x is outside the bounds, or
// the reference finds no minimum of g downhill from y.
type Verdict struct {
	Phi   float64 // φ(x), in the basin of y
	Start float64 // φ(X0)
	// Gain is what the reference descent from x takes off φ. It stops soon after 1e-3,
	// and may stop anywhere above Tolerance.
	Gain float64
	// Lowest is where that descent ended, in natural units.
	Lowest []float64
	// UpperError is f(x, y) − φ(x). LowerError is g(x, y) − g(x, y*), over the size of g.
	UpperError, LowerError float64
}

// LowerSolved reports whether y is a minimum of g at x, closely enough for f(x, y)
// to be φ(x). A saddle is not, since the reference leaves it.
func (v Verdict) LowerSolved() bool {
	return math.Abs(v.UpperError) <= Tolerance*max(1, v.Phi) && v.LowerError <= lowerTolerance
}

// Worse reports whether φ(x) is above φ at the start.
func (v Verdict) Worse() bool { return v.Phi > v.Start+Tolerance*max(1, v.Start) }

// Minimum reports whether x is a local minimum of φ.
func (v Verdict) Minimum() bool { return v.Gain <= Tolerance }

// Solved reports whether the answer is right in all three ways.
func (v Verdict) Solved() bool { return v.LowerSolved() && !v.Worse() && v.Minimum() }

func (v Verdict) String() string {
	return fmt.Sprintf("φ %.7g from %.7g, gain left %.1e, error of f %.1e and of g %.1e", v.Phi, v.Start, v.Gain, v.UpperError, v.LowerError)
}

// Judge judges the answer x, in the Problem's units, with its y.
//
// x is a local minimum if a descent from it gains at most Tolerance times the scale.
// The descent takes short quasi-Newton steps, and walks along each entry and towards
// typical values, across level ground, until φ rises. So an infimum at ±∞ is reached
// once little is left to gain, and a plateau from which φ falls is no minimum.
//
// The scale is the misfit of a trivial answer, which stands for the range of φ and
// owes nothing to the start, the offset, the units or x: predicting a constant, for
// a regression or a network; the noisy data, for denoising; and errors of a tenth of
// the response, for a physical fit.
//
// A network's g has several minima, and solvers differ in which they reach from Y0.
// Its Start is therefore the highest φ(X0) in any basin that the reference finds.
func (p *Problem) Judge(x, y []float64) Verdict { return p.Reference().judge(x, y) }

func (r *Reference) judge(x, y []float64) Verdict {
	p, nan := r.problem, math.NaN()
	v := Verdict{Phi: nan, Start: nan, Gain: nan, UpperError: nan, LowerError: nan}
	for i, least := range p.Bounds.Min {
		if x[i] < least {
			return v
		}
	}
	at, ok := r.nearest(p.Natural(x), y)
	if !ok {
		return v
	}
	g := r.lower(nil, at.x, at.y)
	v.LowerError = (r.lower(nil, at.x, y) - g) / sizeOfG(g, r.lower(nil, at.x, r.zero))
	v.UpperError = (r.evaluate(&r.f, nil, nil, at.x, y) - at.phi) / r.scale
	v.Phi, v.Start = at.phi/r.scale, r.startValue(at)/r.scale
	lowest := r.descend(at, enough)
	v.Gain, v.Lowest = (at.phi-lowest.phi)/r.scale, lowest.x
	return v
}

// startValue returns φ(X0). For a network it tries other basins until one is no
// better than the answer.
func (r *Reference) startValue(answer point) float64 {
	x := r.problem.Natural(r.problem.X0)
	highest := math.NaN()
	try := func(y []float64) {
		if p, ok := r.at(x, y); ok && !(p.phi <= highest) {
			highest = p.phi
		}
	}
	try(r.problem.Y0)
	if r.g.network == nil || highest >= answer.phi {
		return highest
	}
	try(answer.y)
	const basins = 40 // several times as many as networks this small have
	rng := newRandom(r.problem.seed, basinStream)
	for i := 0; i < basins && !(highest >= answer.phi); i++ {
		try(rng.normals(r.ny, rng.logUniform(0.1, 2)))
	}
	return highest
}
