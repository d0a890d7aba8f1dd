package bilevel

import (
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

func TestDifferentiateBoundsItsError(t *testing.T) {
	for name, c := range map[string]struct {
		f              func(float64) float64
		at, want, most float64
	}{
		"smooth":           {math.Exp, 1, math.E, 1e-7},
		"fast":             {func(z float64) float64 { return math.Sin(1e4 * z) }, 0, 1e4, 1e-6},
		"edge of domain":   {math.Log, 1e-4, 1e4, 1e-6},
		"large offset":     {func(z float64) float64 { return 1e8 + z }, 0.3, 1, 1e-3},
		"single precision": {func(z float64) float64 { return float64(float32(math.Exp(z))) }, 1, math.E, 1e-3},
	} {
		r := differentiate([]float64{c.at}, []float64{1}, func(z []float64) []float64 { return []float64{c.f(z[0])} })
		assert.InDelta(t, c.want, r.value[0], r.uncertainty, name)
		assert.Less(t, r.uncertainty, c.most*c.want, name)
	}
}
