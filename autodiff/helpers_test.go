package autodiff_test

import (
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	ad "github.com/lancbio/lancbio/autodiff"
	"github.com/lancbio/lancbio/sparse"
)

type formula = func(x, y ad.Expr) ad.Expr

// twice returns the problem whose objectives are both f.
func twice(t *testing.T, nx, ny int, f formula, options ...ad.Option) *ad.Problem {
	t.Helper()
	p, err := ad.NewProblem(nx, ny, f, f, options...)
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, p.Close()) })
	return p
}

// results holds all that a problem computes at a point.
type results struct {
	f, g                   float64
	fx, fy, gx, gy, av, jv []float64
}

func evaluate(p *ad.Problem, x, y, v []float64) results {
	dirty := func(like []float64) []float64 { return slices.Repeat([]float64{math.NaN()}, len(like)) }
	r := results{fx: dirty(x), fy: dirty(y), gx: dirty(x), gy: dirty(y), av: dirty(y), jv: dirty(x)}
	r.f, r.g = p.Upper(r.fx, r.fy, x, y), p.Lower(r.gy, x, y)
	p.LowerGradX(r.gx, x, y)
	c := p.Linearize(x, y)
	c.MulVec(r.av, v)
	c.Cross(r.jv, v)
	return r
}

// flat returns all the results that concern g, end to end.
func (r results) flat() []float64 { return slices.Concat([]float64{r.g}, r.gx, r.gy, r.av, r.jv) }

func assertNear(t *testing.T, want, got []float64, tolerance float64) {
	t.Helper()
	for i, w := range want {
		if !(math.Abs(w-got[i]) <= tolerance*(1+math.Abs(w))) {
			t.Fatalf("entry %d is %v; want %v", i, got[i], w)
		}
	}
}

func toCSR(t *testing.T, cols int, values []float64) *sparse.CSR {
	var b sparse.Builder
	for i, v := range values {
		if v != 0 {
			b.Add(i%cols, v)
		}
		if (i+1)%cols == 0 {
			b.EndRow()
		}
	}
	m, err := b.Build(cols)
	require.NoError(t, err)
	return m
}
