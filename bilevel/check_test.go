package bilevel

import (
	"errors"
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func failures(r Report) (names []string) {
	for _, f := range r {
		if !f.OK {
			names = append(names, f.Name)
		}
	}
	return names
}

func TestCheckAcceptsRightDerivatives(t *testing.T) {
	for seed := range uint64(20) {
		for _, scale := range []float64{0, 1e-6, 1, 1e6} {
			q := newQuadratic(3, 7)
			report, err := Check(regrading{q}, filled(3, scale), filled(7, -scale), CheckOptions{Seed: seed})
			require.NoError(t, err, "scale %g\n%v", scale, report)
			assert.Len(t, report, 8)
		}
	}
}

func TestCheckNamesWrongDerivative(t *testing.T) {
	skew := func(out []float64) { out[0] += 1e-3 * out[1] }
	stretch := func(out []float64) { out[1] *= 1.001 }
	poison := func(out []float64) { out[1] = math.NaN() }
	for _, c := range []struct {
		source string
		spoil  func([]float64)
		want   []string
	}{
		{"Upper gradX", stretch, []string{"Upper gradX"}},
		{"Upper gradY", stretch, []string{"Upper gradY"}},
		{"Upper gradY", poison, []string{"Upper gradY"}},
		{"Lower gradY", stretch, []string{"Lower gradY", "MulVec", "Cross", "Regrade"}},
		{"MulVec", stretch, []string{"MulVec"}},
		{"MulVec", skew, []string{"MulVec", "MulVec symmetry"}},
		{"Cross", stretch, []string{"Cross"}},
		{"Cross", func(out []float64) { clear(out) }, []string{"Cross"}},
		{"LowerGradX", stretch, []string{"LowerGradX"}},
		{"Regrade", stretch, []string{"Regrade"}},
	} {
		q := newQuadratic(3, 7)
		q.tamper = func(name string, out []float64) {
			if name == c.source && out != nil {
				c.spoil(out)
			}
		}
		report, err := Check(regrading{q}, filled(3, 0.7), filled(7, -1.3), CheckOptions{})
		require.ErrorIs(t, err, ErrDerivative, c.source)
		assert.ErrorContains(t, err, c.source)
		assert.Equal(t, c.want, failures(report), "%v", report)
		assert.Regexp(t, c.source+" .*WRONG", report.String())
	}
}

// accumulating adds to Cross's destination where it should overwrite it.
type accumulating struct{ *quadratic }

func (a accumulating) Linearize(_, _ []float64) Curvature { return a }

func (a accumulating) Cross(dst, v []float64) {
	for i := range v {
		dst[i%a.nx] -= v[i]
	}
}

func TestCheckCatchesAccumulation(t *testing.T) {
	report, err := Check(accumulating{newQuadratic(3, 7)}, filled(3, 1), filled(7, 2), CheckOptions{})
	require.ErrorIs(t, err, ErrDerivative)
	assert.Equal(t, []string{"Cross"}, failures(report))
}

func TestCheckRejectsBadInput(t *testing.T) {
	q := newQuadratic(1, 1)
	_, err := Check(q, filled(1, 1), filled(1, 1), CheckOptions{Tolerance: -1})
	assert.ErrorContains(t, err, "Tolerance = -1")
	_, err = Check(q, filled(1, 1e200), filled(1, 1), CheckOptions{})
	assert.ErrorIs(t, err, ErrNotFinite)
}

func TestDifferencesBoundTheirError(t *testing.T) {
	for name, c := range map[string]struct {
		f              func(float64) float64
		at, want, most float64
	}{
		"smooth":           {math.Exp, 1, math.E, 1e-7},
		"fast":             {func(z float64) float64 { return math.Sin(1e4 * z) }, 0, 1e4, 1e-6},
		"edge of domain":   {math.Log, 1e-4, 1e4, 1e-6},
		"large offset":     {func(z float64) float64 { return 1e8 + z }, 0.3, 1, 1e-3},
		"single precision": {func(z float64) float64 { return float64(float32(math.Exp(z))) }, 1, math.E, 1e-3},
		"mixed precision":  {func(z float64) float64 { return float64(float32(math.Exp(z))) + z }, 1, math.E + 1, 1e-3},
		"near a kink":      {func(z float64) float64 { return 3*z + math.Hypot(z, 1e-15) }, 1e-7, 4, 1e-6},
		"narrow step":      {func(z float64) float64 { return z + 1e-8*math.Tanh(1e8*z) }, 0, 2, 1e-6},
	} {
		ladder := differences([]float64{c.at}, []float64{1}, firstStep, func(z []float64) []float64 { return []float64{c.f(z[0])} })
		r := compare([]float64{c.want}, ladder, 0)
		assert.LessOrEqual(t, r.distance, r.uncertainty, name)
		assert.Less(t, r.uncertainty, c.most*c.want, name)
		r = compare([]float64{c.want * (1 + 3*c.most)}, ladder, 0)
		assert.True(t, r.firm && !r.agrees(0), "%s, when wrong: %+v", name, r)
	}
}

// separable adds a function of x[0], and a claim to be its slope, to f = y[0].
type separable struct {
	*quadratic
	f     func(float64) float64
	slope float64
}

func (s separable) Upper(gradX, gradY, x, y []float64) float64 {
	if gradX != nil {
		gradX[0] = s.slope
	}
	if gradY != nil {
		gradY[0] = 1
	}
	return s.f(x[0]) + y[0]
}

func TestCheckTellsVanishingFromHidden(t *testing.T) {
	plus := func(c float64, f func(float64) float64) func(float64) float64 {
		return func(x float64) float64 { return c + f(x) }
	}
	zero := func(float64) float64 { return 0 }
	hinge := func(x float64) float64 { return max(0, x-1) }
	valley := func(x float64) float64 { return math.Exp(x) - math.E*x }
	for name, c := range map[string]struct {
		f         func(float64) float64
		at, slope float64
		want      error
	}{
		"independent":              {zero, 0.7, 0, nil},
		"independent but for dust": {zero, 0.7, 1e-17, nil},
		"independent, wrong":       {zero, 0.7, 1, ErrDerivative},
		"independent, near zero":   {zero, 1e-12, 1, ErrDerivative},
		"stationary":               {valley, 1, 0, nil},
		"stationary but for dust":  {valley, 1, 4e-16, nil},
		"stationary, offset":       {plus(1e8, valley), 1, 0, nil},
		"stationary, wrong":        {valley, 1, 1e-5, ErrDerivative},
		"inflection":               {func(x float64) float64 { return x * x * x }, 0, 0, nil},
		"far tail":                 {math.Exp, -50, math.Exp(-50), nil},
		"beside a hinge":           {hinge, 1 - 1e-6, 0, nil},
		"beside a hinge, wrong":    {hinge, 1 - 1e-6, 1, ErrDerivative},
		"small by chance":          {math.Exp, 1e-20, 1, nil},
		"small by chance, wrong":   {math.Exp, 1e-20, 1.001, ErrDerivative},
		"offset 1e10":              {plus(1e10, math.Exp), 1, math.E, nil},
		"offset 1e13":              {plus(1e13, math.Exp), 1, math.E, ErrInaccurate},
		"offset 1e13, wrong":       {plus(1e13, math.Exp), 1, -7 * math.E, ErrDerivative},
		"offset 1e12, left out":    {plus(1e12, math.Exp), 1, 0, ErrDerivative},
		"offset 1e15, left out":    {plus(1e15, math.Exp), 1, 0, ErrInaccurate},
		"offset 1e20, wrong":       {plus(1e20, math.Exp), 1, -7 * math.E, ErrInaccurate},
	} {
		for seed := range uint64(10) {
			p := separable{newQuadratic(1, 1), c.f, c.slope}
			report, err := Check(p, []float64{c.at}, []float64{0.4}, CheckOptions{Seed: seed})
			if !assert.ErrorIs(t, err, c.want, "%s, seed %d\n%v", name, seed, report) {
				break
			}
			if errors.Is(err, ErrInaccurate) {
				assert.NotErrorIs(t, err, ErrDerivative, name)
				assert.ErrorContains(t, err, "Upper gradX", name)
				assert.Regexp(t, "Upper gradX .*CANNOT TELL", report.String(), name)
			}
		}
	}
}
