package bilevel

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/lancbio/lancbio/bilevel/internal/core"
	"github.com/lancbio/lancbio/vec"
)

// CheckOptions configures [Check]. The zero value is usable.
type CheckOptions struct {
	// Tolerance is the relative error allowed. 0 means 1e-6.
	Tolerance float64
	// Seed selects the random directions.
	Seed uint64
}

// Finding is the verdict on one derivative, in the direction where it did worst.
type Finding struct {
	// Name is "Upper gradX", "Upper gradY", "Lower gradY", "MulVec",
	// "MulVec symmetry", "Cross", "Regrade" or "LowerGradX".
	Name string
	// Error is the relative distance from the reference. It is NaN if either is
	// not finite, as happens when a destination is added to and not overwritten.
	Error float64
	// Uncertainty estimates the reference's own relative error. It is large where
	// the derivative vanishes or rounding hides it; the check then says little.
	Uncertainty float64
	// OK is whether Error is within the tolerance plus Uncertainty.
	OK bool
}

// Report lists the findings of [Check]. The references for MulVec, Cross and
// Regrade come from Lower's gradient, so mend the first failure first.
type Report []Finding

// String formats the report as a table.
func (r Report) String() string {
	var b strings.Builder
	fmt.Fprintf(&b, "%-16s %9s %12s\n", "derivative", "error", "uncertainty")
	for _, f := range r {
		verdict := "ok"
		if !f.OK {
			verdict = "WRONG"
		}
		fmt.Fprintf(&b, "%-16s %9.1e %12.1e  %s\n", f.Name, f.Error, f.Uncertainty, verdict)
	}
	return b.String()
}

// Check compares the derivatives of p at (x, y) with central differences along a
// few random directions, so the number of calls does not grow with the problem's
// size. It also tests that MulVec is symmetric and, for a [Regrader], that
// Regrade agrees with Lower. LowerGradX is tested if p has it. Choose a point
// with no special structure: at zero, many wrong terms vanish.
//
// If a derivative fails, the error names it and wraps [ErrDerivative], and the
// report is complete. Check panics if x or y has the wrong length.
func Check(p Problem, x, y []float64, o CheckOptions) (Report, error) {
	nx, ny, err := dims(p)
	if err != nil {
		return nil, err
	}
	if err := cmp.Or(checkPoint("x", x, nx), checkPoint("y", y, ny)); err != nil {
		return nil, err
	}
	if !core.Finite(o.Tolerance) || o.Tolerance < 0 {
		return nil, invalid("Tolerance", o.Tolerance, "finite and at least 0")
	}
	if !core.Finite(p.Upper(nil, nil, x, y)) || !core.Finite(p.Lower(nil, x, y)) {
		return nil, fmt.Errorf("bilevel: %w", core.NotFinite("the value of Upper or Lower at the point to check"))
	}
	c := checker{p: p, x: x, y: y, tolerance: cmp.Or(o.Tolerance, 1e-6), rng: rand.New(rand.NewPCG(o.Seed, 0))}
	report := Report{
		c.worst("Upper gradX", c.upperX),
		c.worst("Upper gradY", c.upperY),
		c.worst("Lower gradY", c.lowerY),
		c.worst("MulVec", c.hessian),
		c.worst("MulVec symmetry", c.symmetry),
		c.worst("Cross", c.cross),
	}
	if _, ok := p.(Regrader); ok {
		report = append(report, c.worst("Regrade", c.regrade))
	}
	if _, ok := p.(LowerGradXer); ok {
		report = append(report, c.worst("LowerGradX", c.lowerX))
	}
	var wrong []string
	for _, f := range report {
		if !f.OK {
			wrong = append(wrong, fmt.Sprintf("%s (relative error %.1e)", f.Name, f.Error))
		}
	}
	if wrong != nil {
		return report, fmt.Errorf("bilevel: %w: %s", ErrDerivative, strings.Join(wrong, ", "))
	}
	return report, nil
}

type checker struct {
	p         Problem
	x, y      []float64
	tolerance float64
	rng       *rand.Rand
}

// A probe tests one derivative along a fresh direction. It returns what the
// Problem claims and what that should equal.
type probe func() (got []float64, want reference)

// worst runs a probe three times, since one direction can be nearly orthogonal
// to a mistake.
func (c *checker) worst(name string, run probe) Finding {
	var worst Finding
	for i := range 3 {
		got, want := run()
		f := Finding{Name: name}
		if scale := max(vec.Norm(got), vec.Norm(want.value)); scale != 0 {
			f.Error = vec.CombineNorm(got, 1, got, -1, want.value) / scale
			f.Uncertainty = want.uncertainty / scale
		}
		f.OK = f.Error <= c.tolerance+f.Uncertainty
		if i == 0 || worst.OK && !f.OK || worst.OK == f.OK && f.Error > worst.Error {
			worst = f
		}
	}
	return worst
}

func (c *checker) upperX() ([]float64, reference) {
	grad, _ := c.upperGradients()
	return c.slope(grad, c.x, func(x []float64) float64 { return c.p.Upper(nil, nil, x, c.y) })
}

func (c *checker) upperY() ([]float64, reference) {
	_, grad := c.upperGradients()
	return c.slope(grad, c.y, func(y []float64) float64 { return c.p.Upper(nil, nil, c.x, y) })
}

func (c *checker) lowerY() ([]float64, reference) {
	return c.slope(c.lowerGradient(c.x, c.y), c.y, func(y []float64) float64 { return c.p.Lower(nil, c.x, y) })
}

func (c *checker) lowerX() ([]float64, reference) {
	grad := poisoned(len(c.x))
	c.p.(LowerGradXer).LowerGradX(grad, c.x, c.y)
	return c.slope(grad, c.x, func(x []float64) float64 { return c.p.Lower(nil, x, c.y) })
}

func (c *checker) hessian() ([]float64, reference) {
	v, av := c.direction(c.y), poisoned(len(c.y))
	c.p.Linearize(c.x, c.y).MulVec(av, v)
	return av, differentiate(c.y, v, func(y []float64) []float64 { return c.lowerGradient(c.x, y) })
}

// symmetry compares uᵀ(A v) with vᵀ(A u). Both products come from one
// Curvature, so it also catches a first product that spoils the second.
func (c *checker) symmetry() ([]float64, reference) {
	u, au := c.direction(c.y), poisoned(len(c.y))
	v, av := c.direction(c.y), poisoned(len(c.y))
	a := c.p.Linearize(c.x, c.y)
	a.MulVec(au, u)
	a.MulVec(av, v)
	// A dot product that cancels keeps the error of its terms.
	slack := c.tolerance * vec.Norm(v) * vec.Norm(au) / math.Sqrt(float64(len(v)))
	return []float64{vec.Dot(u, av)}, reference{[]float64{vec.Dot(v, au)}, slack}
}

func (c *checker) cross() ([]float64, reference) {
	v, jv := c.products()
	return c.slope(jv, c.x, func(x []float64) float64 { return vec.Dot(v, c.lowerGradient(x, c.y)) })
}

func (c *checker) regrade() ([]float64, reference) {
	// Move far enough to expose a Regrade that ignores x, but stay in g's domain.
	x, d := make([]float64, len(c.x)), c.direction(c.x)
	for h := firstStep; h > lastStep; h /= stepRatio {
		vec.Combine(x, 1, c.x, h, d)
		if core.Finite(c.p.Lower(nil, x, c.y)) {
			break
		}
	}
	got := poisoned(len(c.y))
	c.products()
	c.p.(Regrader).Regrade(got, x)
	return got, reference{value: c.lowerGradient(x, c.y)}
}

// products uses a Curvature in the solver's order, so that state left behind by
// one call shows in the next. It returns a random v and J v.
func (c *checker) products() (v, jv []float64) {
	v, jv = c.direction(c.y), poisoned(len(c.x))
	a := c.p.Linearize(c.x, c.y)
	a.MulVec(poisoned(len(c.y)), v)
	a.Cross(jv, v)
	return v, jv
}

// slope tests grad as the gradient of f at a point.
func (c *checker) slope(grad, at []float64, f func([]float64) float64) ([]float64, reference) {
	d := c.direction(at)
	return []float64{vec.Dot(grad, d)}, differentiate(at, d, func(z []float64) []float64 { return []float64{f(z)} })
}

func (c *checker) upperGradients() (gradX, gradY []float64) {
	gradX, gradY = poisoned(len(c.x)), poisoned(len(c.y))
	c.p.Upper(gradX, gradY, c.x, c.y)
	return gradX, gradY
}

func (c *checker) lowerGradient(x, y []float64) []float64 {
	grad := poisoned(len(y))
	c.p.Lower(grad, x, y)
	return grad
}

// direction returns a random vector, stretched where at is large.
func (c *checker) direction(at []float64) []float64 {
	d := make([]float64, len(at))
	for i, a := range at {
		d[i] = c.rng.NormFloat64() * max(1, math.Abs(a))
	}
	return d
}

// poisoned returns n NaNs, which expose any entry that is not overwritten.
func poisoned(n int) []float64 { return slices.Repeat([]float64{math.NaN()}, n) }
