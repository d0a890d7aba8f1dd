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

// Finding is the verdict on one derivative, in the direction where it did worst
// among those that could tell.
type Finding struct {
	// Name is "Upper gradX", "Upper gradY", "Lower gradY", "MulVec",
	// "MulVec symmetry", "Cross", "Regrade" or "LowerGradX".
	Name string
	// Error is the relative distance from the reference. It is NaN if either is
	// not finite, as happens when a destination is added to and not overwritten.
	Error float64
	// Uncertainty estimates the reference's own relative error. It is large where
	// the derivative vanishes or rounding hides it.
	Uncertainty float64
	// OK is whether Error is within the tolerance plus Uncertainty.
	OK bool
	// Inconclusive is whether OK says nothing, because Uncertainty is too large
	// to expose an error of 1%, though the derivative is not seen to vanish.
	Inconclusive bool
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
		} else if f.Inconclusive {
			verdict = "CANNOT TELL"
		}
		fmt.Fprintf(&b, "%-16s %9.1e %12.1e  %s\n", f.Name, f.Error, f.Uncertainty, verdict)
	}
	return b.String()
}

// Check compares the derivatives of p at (x, y) with central differences along a
// few random directions, so the number of calls does not grow with the problem's
// size. It also tests that MulVec is symmetric and, for a [Regrader], that
// Regrade agrees with Lower. LowerGradX is tested if p has it. Choose a point
// with no special structure: at zero, many wrong terms vanish, and an entry shows
// nothing of its units. Most steps move an entry by under 2% of its size, or of 1 if
// that is larger. Where those cannot tell, it moves by up to 90% of its size, or of
// 1 if it is zero.
//
// If a derivative fails, the error names it and wraps [ErrDerivative]. If none
// fails but one cannot be told right from wrong, as when a large constant in f
// leaves too few digits, the error wraps [ErrInaccurate]. Either way the report is
// complete. Check panics if x or y has the wrong length.
func Check(p Problem, x, y []float64, o CheckOptions) (Report, error) {
	nx, ny, err := dims(p)
	if err != nil {
		return nil, err
	}
	changed(p)
	const vectors = 16 // of each length, in use at once or not yet collected
	if err := cmp.Or(checkPoint("x", x, nx), checkPoint("y", y, ny), checkRoom("Check", nx, ny, vectors*float64(nx+ny))); err != nil {
		return nil, err
	}
	if !core.Finite(o.Tolerance) || o.Tolerance < 0 {
		return nil, invalid("Tolerance", o.Tolerance, "finite and at least 0")
	}
	if !core.Finite(p.Upper(nil, nil, x, y)) || !core.Finite(p.Lower(nil, x, y)) {
		return nil, fmt.Errorf("bilevel: %w", core.NotFinite("the value of Upper or Lower at the point to check"))
	}
	c := checker{p: p, x: x, y: y, tolerance: cmp.Or(o.Tolerance, 1e-6), rng: rand.New(rand.NewPCG(o.Seed, 0))}
	report := c.report()
	return report, report.err()
}

func (r Report) err() error {
	var wrong, unknown []string
	for _, f := range r {
		if !f.OK {
			wrong = append(wrong, fmt.Sprintf("%s (relative error %.1e)", f.Name, f.Error))
		} else if f.Inconclusive {
			unknown = append(unknown, fmt.Sprintf("%s (relative uncertainty %.1e)", f.Name, f.Uncertainty))
		}
	}
	switch {
	case wrong != nil:
		return fmt.Errorf("bilevel: %w: %s", ErrDerivative, strings.Join(wrong, ", "))
	case unknown != nil:
		return inconclusiveError(strings.Join(unknown, ", "))
	}
	return nil
}

// An inconclusiveError lists derivatives. It leaves out the text of ErrInaccurate,
// which speaks of solves.
type inconclusiveError string

func (e inconclusiveError) Error() string {
	return "bilevel: differences cannot tell whether these derivatives are right: " + string(e) +
		"; remove any large constant from the function, or check at a point where it varies more and is smooth"
}

func (inconclusiveError) Unwrap() error { return ErrInaccurate }

type checker struct {
	p         Problem
	x, y      []float64
	tolerance float64
	rng       *rand.Rand
	// relative is whether an entry under 1 moves in proportion to its size. It may be
	// small by its units or by chance, so both ways are tried.
	relative bool
}

func (c *checker) report() Report {
	upperX, upperY, lowerY := c.try(c.upperX), c.try(c.upperY), c.try(c.lowerY)
	hessian, symmetry, cross := c.try(c.hessian), c.try(c.symmetry), c.try(c.cross)
	var regrade, lowerX trials
	if _, ok := c.p.(Regrader); ok {
		regrade = c.try(c.regrade)
	}
	if _, ok := c.p.(LowerGradXer); ok {
		lowerX = c.try(c.lowerX)
	}
	var report Report
	add := func(name string, own, other trials) {
		if own != nil {
			report = append(report, own.finding(name, other, c.tolerance))
		}
	}
	add("Upper gradX", upperX, upperY)
	add("Upper gradY", upperY, upperX)
	add("Lower gradY", lowerY, lowerX)
	add("MulVec", hessian, cross)
	add("MulVec symmetry", symmetry, nil)
	add("Cross", cross, hessian)
	add("Regrade", regrade, nil)
	add("LowerGradX", lowerX, lowerY)
	return report
}

// trials holds the comparisons of one derivative, each along its own direction.
type trials []comparison

// try runs a probe three times with each kind of direction, since one can be nearly
// orthogonal to a mistake.
func (c *checker) try(probe func() comparison) (t trials) {
	for _, c.relative = range []bool{true, false} {
		for range 3 {
			t = append(t, probe())
		}
	}
	return t
}

// finding draws the verdict. other holds the trials of the same function in its
// other argument, beside which this derivative may be negligible.
func (t trials) finding(name string, other trials, tolerance float64) Finding {
	const negligible = 1e-6 // the default tolerance, applied to both arguments together
	var elsewhere float64
	for _, c := range other {
		elsewhere = max(elsewhere, c.widest)
	}
	var wrong, right, zero, unknown, doubtful trials
	for _, c := range t {
		switch agrees := c.agrees(tolerance); {
		case !agrees && c.firm:
			wrong = append(wrong, c)
		case agrees && c.decisive:
			right = append(right, c)
		case c.size+c.uncertainty <= negligible*elsewhere || agrees && c.vanishes():
			c.uncertainty = max(c.uncertainty, c.distance)
			zero = append(zero, c)
		case agrees:
			unknown = append(unknown, c)
		default:
			doubtful = append(doubtful, c)
		}
	}
	f := Finding{Name: name}
	switch {
	case wrong != nil:
		f.Error, f.Uncertainty = wrong.worst()
	case right != nil:
		f.Error, f.Uncertainty = right.worst()
		f.OK = true
	case zero != nil && doubtful == nil:
		f.Error, f.Uncertainty = zero.worst()
		f.OK = true
	case unknown != nil:
		f.Error, f.Uncertainty = unknown[:1].worst() // the first has had the longest steps
		f.OK, f.Inconclusive = true, true
	default: // the claimed slope shows nowhere
		f.Error, f.Uncertainty = doubtful.worst()
	}
	return f
}

// worst returns the largest relative error, and its uncertainty.
func (t trials) worst() (err, uncertainty float64) {
	for _, c := range t {
		if c.size != 0 && !(c.distance/c.size < err) && !math.IsNaN(err) {
			err, uncertainty = c.distance/c.size, c.uncertainty/c.size
		}
	}
	return err, uncertainty
}

func (c *checker) upperX() comparison {
	grad, _ := c.upperGradients()
	return c.slope(grad, c.x, func(x []float64) float64 { return c.p.Upper(nil, nil, x, c.y) })
}

func (c *checker) upperY() comparison {
	_, grad := c.upperGradients()
	return c.slope(grad, c.y, func(y []float64) float64 { return c.p.Upper(nil, nil, c.x, y) })
}

func (c *checker) lowerY() comparison {
	return c.slope(c.lowerGradient(c.x, c.y), c.y, func(y []float64) float64 { return c.p.Lower(nil, c.x, y) })
}

func (c *checker) lowerX() comparison {
	grad := poisoned(len(c.x))
	c.p.(LowerGradXer).LowerGradX(grad, c.x, c.y)
	return c.slope(grad, c.x, func(x []float64) float64 { return c.p.Lower(nil, x, c.y) })
}

func (c *checker) hessian() comparison {
	v, av := c.direction(c.y), poisoned(len(c.y))
	c.p.Linearize(c.x, c.y).MulVec(av, v)
	return c.derivative(c.weigh(av), c.y, v, func(y []float64) []float64 { return c.weigh(c.lowerGradient(c.x, y)) })
}

// symmetry compares uᵀ(A v) with vᵀ(A u). Both products come from one
// Curvature, so it also catches a first product that spoils the second.
func (c *checker) symmetry() comparison {
	u, au := c.direction(c.y), poisoned(len(c.y))
	v, av := c.direction(c.y), poisoned(len(c.y))
	a := c.p.Linearize(c.x, c.y)
	a.MulVec(au, u)
	a.MulVec(av, v)
	uav, vau := vec.Dot(u, av), vec.Dot(v, au)
	// A dot product that cancels keeps the error of its terms.
	slack := c.tolerance * max(vec.Norm(c.weigh(au)), vec.Norm(c.weigh(av)))
	return directly([]float64{uav}, []float64{vau}, slack)
}

func (c *checker) cross() comparison {
	v, _, jv := c.products()
	return c.slope(jv, c.x, func(x []float64) float64 { return vec.Dot(v, c.lowerGradient(x, c.y)) })
}

func (c *checker) regrade() comparison {
	// Move far enough to expose a Regrade that ignores x, but stay in g's domain.
	x, d := make([]float64, len(c.x)), c.direction(c.x)
	var want []float64
	for h := firstStep; h > lastStep; h /= stepRatio {
		vec.Combine(x, 1, c.x, h, d)
		if want = poisoned(len(c.y)); core.Finite(c.p.Lower(want, x, c.y)) && core.Finite(vec.Norm(want)) {
			break
		}
	}
	got := poisoned(len(c.y))
	_, av, _ := c.products()
	c.p.(Regrader).Regrade(got, x)
	var slack float64
	if c.relative {
		// Near y*, so short a move may leave little but the rounding of the gradient's terms.
		slack = c.tolerance * firstStep * vec.Norm(c.weigh(av))
	}
	return directly(c.weigh(got), c.weigh(want), slack)
}

// directly compares two results that need no differences.
func directly(got, want []float64, slack float64) comparison {
	c := against(got, difference{value: want, uncertainty: slack})
	c.firm, c.decisive = true, true
	return c
}

// products uses a Curvature in the solver's order, so that state left behind by
// one call shows in the next. It returns a random v, A v and J v.
func (c *checker) products() (v, av, jv []float64) {
	v, av, jv = c.direction(c.y), poisoned(len(c.y)), poisoned(len(c.x))
	a := c.p.Linearize(c.x, c.y)
	a.MulVec(av, v)
	a.Cross(jv, v)
	return v, av, jv
}

// slope tests grad as the gradient of f at a point.
func (c *checker) slope(grad, at []float64, f func([]float64) float64) comparison {
	d := c.direction(at)
	return c.derivative([]float64{vec.Dot(grad, d)}, at, d, func(z []float64) []float64 { return []float64{f(z)} })
}

// derivative tests a claim to be the derivative of f at a point along d.
func (c *checker) derivative(claim, at, d []float64, f func([]float64) []float64) comparison {
	found := compare(claim, differences(at, d, firstStep, f), c.tolerance)
	if !c.relative {
		// These steps may be vast in an entry's units, and what they meet no guide.
		// Or they may be too short to show anything under a large constant.
		found.widest, found.even = 0, false
		return found
	}
	if !found.firm || !found.decisive {
		found = compare(claim, differences(at, d, longStep, f), c.tolerance)
	}
	return found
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

// unit returns the length by which an entry of x or y is measured.
func (c *checker) unit(entry float64) float64 {
	if c.relative && entry != 0 {
		return math.Abs(entry)
	}
	return max(1, math.Abs(entry))
}

// direction returns a random vector whose entries are within a half of their units.
func (c *checker) direction(at []float64) []float64 {
	d := make([]float64, len(at))
	for i, a := range at {
		r := 2*c.rng.Float64() - 1
		d[i] = (r + math.Copysign(0.5, r)) * c.unit(a)
	}
	return d
}

// weigh rescales a gradient in y, in place, so that its entries share g's units.
func (c *checker) weigh(grad []float64) []float64 {
	for i, y := range c.y {
		grad[i] *= c.unit(y)
	}
	return grad
}

// poisoned returns n NaNs, which expose any entry that is not overwritten.
func poisoned(n int) []float64 { return slices.Repeat([]float64{math.NaN()}, n) }
