package lanczos_test

import (
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/internal/testkit"
	"github.com/lancbio/lancbio/lanczos"
	"github.com/lancbio/lancbio/tridiag"
)

func epoch(a lanczos.Operator, r []float64, maxDim int) (d *lanczos.Dynamic, rnorm float64) {
	d = lanczos.NewDynamic(len(r), maxDim)
	rnorm = d.Start(r)
	for !d.Exhausted() {
		d.Step(a)
	}
	return d, rnorm
}

func TestFixedEpochEqualsCGAndMINRES(t *testing.T) {
	const n = 60
	a, b, base := rotated{spaced(1, 50, n), normal(1, n)}, normal(2, n), normal(3, n)
	r, got := residual(a, base, b), make([]float64, n)
	for m := 1; m <= 12; m++ {
		op := &counted{Operator: a}
		d, rnorm := epoch(op, r, m)
		require.Equal(t, m, d.Dim())
		require.Equal(t, m, op.calls)

		want := slices.Clone(base)
		solve(t, lanczos.NewCG(n), want, a, b, lanczos.Settings{MaxIters: m})
		require.True(t, d.Galerkin(got, base, r))
		assert.InDeltaSlice(t, want, got, 1e-12)

		copy(want, base)
		solve(t, lanczos.NewMINRES(n), want, a, b, lanczos.Settings{MaxIters: m})
		d.LeastSquares(got, base, rnorm)
		assert.InDeltaSlice(t, want, got, 1e-12)

		// A minimal residual is orthogonal to A times the subspace.
		left, dir := residual(a, got, b), make([]float64, n)
		a.MulVec(dir, r)
		assert.InDelta(t, 0, dot(left, dir)/dot(dir, dir), 1e-13)
	}
}

func TestDriftingOperatorMatchesPlainRecurrence(t *testing.T) {
	const n, m = 30, 8
	r := normal(1, n)
	d := lanczos.NewDynamic(n, m)
	d.Start(r)
	q := [][]float64{scaled(1/math.Sqrt(dot(r, r)), r)}
	var alpha, beta []float64
	for j := range m {
		a := rotated{spaced(2, 9+0.1*float64(j), n), normal(2, n)}
		u := make([]float64, n)
		a.MulVec(u, q[j])
		if j > 0 {
			add(u, -beta[j-1], q[j-1])
		}
		alpha = append(alpha, dot(u, q[j]))
		add(u, -alpha[j], q[j])
		beta = append(beta, math.Sqrt(dot(u, u)))
		q = append(q, scaled(1/beta[j], u))

		rhs, c, want := normal(uint64(10+j), n), make([]float64, j+1), normal(3, n)
		for i := range c {
			c[i] = dot(q[i], rhs)
		}
		require.NoError(t, tridiag.Thomas(c, beta[:j], alpha, beta[:j], c, make([]float64, j)))
		for i := range c {
			add(want, c[i], q[i])
		}
		got := normal(3, n)
		d.Step(a)
		require.True(t, d.Galerkin(got, got, rhs))
		assert.InDeltaSlice(t, want, got, 1e-12)
	}
}

func TestDynamicEmptyEpoch(t *testing.T) {
	for _, v := range []float64{0, math.NaN(), math.Inf(1)} {
		r, base, dst := []float64{v, 0}, []float64{3, 4}, make([]float64, 2)
		d, rnorm := epoch(diagonal{1, 2}, r, 3)
		assert.Zero(t, d.Dim())
		assert.Panics(t, func() { d.Step(diagonal{1, 2}) })
		assert.True(t, d.Galerkin(dst, base, r))
		assert.Equal(t, base, dst)
		clear(dst)
		d.LeastSquares(dst, base, rnorm)
		assert.Equal(t, base, dst)
		lo, hi := d.Ritz()
		assert.True(t, math.IsNaN(lo) && math.IsNaN(hi))
	}
}

func TestDynamicIdentityBreaksDownAtOnce(t *testing.T) {
	const n = 50000
	r, x := slices.Repeat([]float64{0.1}, n), make([]float64, n)
	d, _ := epoch(spaced(1, 1, n), r, 5)
	assert.Equal(t, 1, d.Dim())
	require.True(t, d.Galerkin(x, x, r))
	assert.InDelta(t, 0.1, x[n-1], 1e-11)
}

func TestDynamicIndefiniteAndSingular(t *testing.T) {
	for _, c := range []struct {
		a        diagonal
		maxDim   int
		residual float64
	}{
		{diagonal{1, -1}, 1, 1}, {diagonal{1, -1}, 2, 0}, {diagonal{2, -1}, 2, 0},
		{diagonal{1, 0}, 2, math.Sqrt(0.5)}, {diagonal{0, 0}, 2, 1},
	} {
		r, zero, x := []float64{1, 1}, []float64{0, 0}, []float64{7, 7}
		d, rnorm := epoch(c.a, r, c.maxDim)
		assert.False(t, d.Galerkin(x, zero, r), "%v", c)
		assert.Equal(t, []float64{7, 7}, x)
		assert.True(t, d.Finite())
		d.LeastSquares(x, zero, rnorm)
		assert.InDelta(t, c.residual, relativeResidual(c.a, x, r), 1e-14)
		assert.Less(t, dot(x, x), 3.0)
	}
}

func TestDynamicRecoversFromNaN(t *testing.T) {
	a, r, x := diagonal{1, 2, 4}, []float64{1, 1, 1}, make([]float64, 3)
	d, rnorm := epoch(&counted{Operator: a, failFrom: 2}, r, 3)
	assert.Equal(t, 2, d.Dim())
	assert.False(t, d.Finite())
	assert.False(t, d.Galerkin(x, x, r))
	d.LeastSquares(x, x, rnorm)
	assert.True(t, math.IsNaN(x[0]))

	d.Start(r)
	for range 3 {
		d.Step(a)
	}
	require.True(t, d.Galerkin(x, make([]float64, 3), r))
	assert.InDeltaSlice(t, []float64{1, 0.5, 0.25}, x, 1e-14)
}

func TestDynamicExtremeScales(t *testing.T) {
	for _, s := range [][2]float64{{1, 1e-310}, {1, 5e307}, {1e-310, 1e-310}, {1e307, 1e307}, {1e200, 1}, {1e-200, 1}} {
		r, zero, x := scaled(s[1], []float64{1, 1, 1}), make([]float64, 3), make([]float64, 3)
		d, rnorm := epoch(diagonal(scaled(s[0], []float64{1, 2, 4})), r, 3)
		want := scaled(s[1]/s[0], []float64{1, 0.5, 0.25})
		require.True(t, d.Galerkin(x, zero, r), "%g", s)
		assert.InEpsilonSlice(t, want, x, 1e-11, "%g", s)
		d.LeastSquares(x, zero, rnorm)
		assert.InEpsilonSlice(t, want, x, 1e-11, "%g", s)
		lo, hi := d.Ritz()
		assert.InEpsilonSlice(t, []float64{s[0], 4 * s[0]}, []float64{lo, hi}, 1e-11)
	}
}

func TestDynamicDoesNotAllocate(t *testing.T) {
	var a lanczos.Operator = laplacian{}
	r, x, d := normal(1, 40), make([]float64, 40), lanczos.NewDynamic(40, 6)
	assert.Empty(t, testkit.Allocations(5, func() {
		for rnorm := d.Start(r); !d.Exhausted(); {
			d.Step(a)
			d.Galerkin(x, x, r)
			d.LeastSquares(x, x, rnorm)
			d.Ritz()
		}
	}))
}

func TestProcessFindsTheLaplacianSpectrum(t *testing.T) {
	const n = 25
	p := lanczos.NewProcess(n)
	require.True(t, p.Exhausted())
	p.Start(normal(1, n))
	var diag, off []float64
	var basis [][]float64
	for j := range n {
		alpha, beta, q := p.Step(laplacian{})
		assert.InDelta(t, 1, dot(q, q), 1e-14)
		for _, earlier := range basis[:j] {
			assert.InDelta(t, 0, dot(q, earlier), 1e-8)
		}
		diag, off, basis = append(diag, alpha), append(off, beta), append(basis, slices.Clone(q))
	}
	lo, hi := tridiag.Extremes(diag, off[:n-1])
	assert.InDelta(t, 2-2*math.Cos(math.Pi/(n+1)), lo, 1e-13)
	assert.InDelta(t, 2+2*math.Cos(math.Pi/(n+1)), hi, 1e-13)
}

func TestMisusePanics(t *testing.T) {
	assert.PanicsWithValue(t, "lanczos: vector of length 1 in a workspace for length 2",
		func() { lanczos.NewDynamic(2, 2).Start([]float64{1}) })
	assert.PanicsWithValue(t, "lanczos: maxDim is 0, must be at least 1", func() { lanczos.NewDynamic(2, 0) })
	assert.PanicsWithValue(t, "lanczos: vector length -1 is negative", func() { lanczos.NewCG(-1) })
}

func TestSeekTakesBackASpoiltStep(t *testing.T) {
	a, r := diagonal{1, 2, 3, 5, 8, 13}, []float64{1, -1, 2, 1, 3, -2}
	solve := func(spoil int) []float64 {
		d, out := lanczos.NewDynamic(6, 5), make([]float64, 12)
		d.Start(r)
		for j := range 5 {
			if j == spoil {
				d.Step(diagonal{math.NaN(), 1, 1, 1, 1, 1})
				d.Seek(lanczos.Position{Dim: j, Unit: true})
			}
			d.Step(a)
		}
		require.True(t, d.Galerkin(out[:6], out[:6], r))
		d.LeastSquares(out[6:], out[6:], 1)
		return out
	}
	for spoil := 1; spoil < 5; spoil++ {
		assert.Equal(t, solve(-1), solve(spoil))
	}
	assert.Panics(t, func() { lanczos.NewDynamic(6, 5).Seek(lanczos.Position{}) })
}
