package lanczos_test

import (
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/internal/testkit"
	"github.com/lancbio/lancbio/lanczos"
)

type solver interface {
	Solve(x []float64, a lanczos.Operator, b []float64, s lanczos.Settings) (lanczos.Result, error)
}

func bothSolvers(t *testing.T, n int, test func(*testing.T, solver)) {
	t.Run("CG", func(t *testing.T) { test(t, lanczos.NewCG(n)) })
	t.Run("MINRES", func(t *testing.T) { test(t, lanczos.NewMINRES(n)) })
}

// solve checks what every result promises: true counts and a true residual.
func solve(t *testing.T, s solver, x []float64, a lanczos.Operator, b []float64, set lanczos.Settings) lanczos.Result {
	t.Helper()
	op := &counted{Operator: a}
	res, err := s.Solve(x, op, b, set)
	require.NoError(t, err)
	assert.Equal(t, op.calls, res.Products)
	if res.Products > 0 {
		assert.InDelta(t, relativeResidual(a, x, b), res.Residual, 1e-10*res.Residual)
	}
	if set.Tol > 0 {
		assert.Equal(t, res.Residual <= set.Tol, res.Status == lanczos.Converged)
	}
	return res
}

func TestSmallSystems(t *testing.T) {
	for name, c := range map[string]struct {
		a, b, start, want []float64
		iters             int
	}{
		"empty":          {},
		"zero b":         {[]float64{1, 2}, []float64{0, 0}, []float64{3, 4}, []float64{0, 0}, 0},
		"start is exact": {[]float64{1, 1}, []float64{3, 4}, []float64{3, 4}, []float64{3, 4}, 0},
		"two steps":      {[]float64{1, 2}, []float64{1, 1}, []float64{0, 0}, []float64{1, 0.5}, 2},
		"one by one":     {[]float64{4}, []float64{-2}, []float64{0}, []float64{-0.5}, 1},
		"singular, fits": {[]float64{2, 0}, []float64{1, 0}, []float64{0, 0}, []float64{0.5, 0}, 1},
	} {
		bothSolvers(t, len(c.b), func(t *testing.T, s solver) {
			x := slices.Clone(c.start)
			res := solve(t, s, x, diagonal(c.a), c.b, lanczos.Settings{})
			assert.Equal(t, lanczos.Converged, res.Status, name)
			assert.Equal(t, c.iters, res.Iterations, name)
			assert.InDeltaSlice(t, c.want, x, 1e-15, name)
		})
	}
}

func TestSingularWithoutSolution(t *testing.T) {
	a, b, x := diagonal{1, 0}, []float64{1, -1}, []float64{0, 0}
	assert.Equal(t, lanczos.NotPositiveDefinite, solve(t, lanczos.NewCG(2), x, a, b, lanczos.Settings{}).Status)
	assert.Less(t, dot(x, x), 10.0)
	clear(x)
	res := solve(t, lanczos.NewMINRES(2), x, a, b, lanczos.Settings{})
	assert.Equal(t, lanczos.Singular, res.Status)
	assert.InDelta(t, 1, res.Residual*math.Sqrt2, 1e-14)

	// In larger systems no β comes near zero, yet x must not run away.
	for n := 3; n < 120; n++ {
		for _, lo := range []float64{1, -7.3} {
			a, b, x := rotated{spaced(lo, 10, n), normal(1, n)}, normal(uint64(n), n), make([]float64, n)
			a.d[1] = 0
			null := scaled(-2*a.u[1]/dot(a.u, a.u), a.u)
			null[1]++
			res := solve(t, lanczos.NewMINRES(n), x, a, b, lanczos.Settings{})
			assert.Equal(t, lanczos.Singular, res.Status, "n = %d", n)
			assert.InEpsilon(t, math.Abs(dot(null, b))/math.Sqrt(dot(b, b)), res.Residual, 1e-9, "n = %d", n)
			assert.Less(t, dot(x, x), 1e8, "n = %d", n)
		}
	}
}

func TestScalesAndDistantStarts(t *testing.T) {
	const n = 20
	want := normal(1, n)
	bothSolvers(t, n, func(t *testing.T, s solver) {
		for _, sa := range []float64{1e-100, 1, 1e100} {
			for _, sb := range []float64{1e-200, 1e-100, 1, 1e100, 1e200} {
				for _, far := range []float64{0, 1e17} {
					a, b := rotated{spaced(sa, 5*sa, n), normal(2, n)}, make([]float64, n)
					x := scaled(far*min(sb/sa, 1e280), normal(3, n))
					a.MulVec(b, scaled(sb/sa, want))
					res := solve(t, s, x, a, b, lanczos.Settings{Tol: 1e-12})
					require.Equal(t, lanczos.Converged, res.Status, "%g %g %g", sa, sb, far)
					assert.InDeltaSlice(t, want, scaled(sa/sb, x), 1e-10)
					if far > 0 && sb == 1 {
						assert.Positive(t, res.Restarts)
					}
				}
			}
		}
	})
}

func TestIllConditionedIsNotSingular(t *testing.T) {
	const n = 30
	a := spaced(1, 2, n)
	a[0] = 1e-12
	bothSolvers(t, n, func(t *testing.T, s solver) {
		res := solve(t, s, make([]float64, n), a, normal(1, n), lanczos.Settings{MaxIters: 2000})
		assert.Equal(t, lanczos.Converged, res.Status)
	})
}

func TestIndefinite(t *testing.T) {
	// A symmetric spectrum makes every other step of MINRES stand still.
	for _, a := range []diagonal{{1, -1}, spaced(-3, 3, 40), {1, -1, 1e-7, -1e-7}} {
		n := len(a)
		b := spaced(1, 1, n)
		res := solve(t, lanczos.NewMINRES(n), make([]float64, n), a, b, lanczos.Settings{})
		assert.Equal(t, lanczos.Converged, res.Status, "%g", a)
		res = solve(t, lanczos.NewCG(n), make([]float64, n), a, b, lanczos.Settings{})
		assert.Equal(t, lanczos.NotPositiveDefinite, res.Status, "%g", a)
		assert.LessOrEqual(t, res.Residual, 1.0)
	}
}

func TestFailuresAndReuse(t *testing.T) {
	const n = 50
	var a lanczos.Operator = laplacian{}
	b := normal(1, n)
	bothSolvers(t, n, func(t *testing.T, s solver) {
		x := make([]float64, n)
		res := solve(t, s, x, a, b, lanczos.Settings{MaxIters: 3})
		assert.Equal(t, "iteration-limit", res.Status.String())
		assert.Equal(t, 3, res.Iterations)

		before := slices.Clone(x)
		for failFrom := 1; failFrom < 5; failFrom++ {
			res, err := s.Solve(x, &counted{Operator: a, failFrom: failFrom}, b, lanczos.Settings{})
			require.NoError(t, err)
			assert.Equal(t, lanczos.NotFinite, res.Status)
			assert.Equal(t, before, x)
		}

		res = solve(t, s, x, a, b, lanczos.Settings{Tol: 1e-30, MaxIters: 10000})
		assert.Equal(t, lanczos.Stagnated, res.Status)
		assert.Less(t, res.Residual, 1e-13)

		var err error
		assert.Empty(t, testkit.Allocations(5, func() {
			clear(x)
			res, err = s.Solve(x, a, b, lanczos.Settings{})
		}))
		require.NoError(t, err)
		assert.Equal(t, lanczos.Converged, res.Status)
	})
}

func TestBadInput(t *testing.T) {
	for want, c := range map[string]struct {
		x, b float64
		set  lanczos.Settings
	}{
		"Tol is -1":                    {set: lanczos.Settings{Tol: -1}},
		"Tol is NaN":                   {set: lanczos.Settings{Tol: math.NaN()}},
		"MaxIters is -1":               {set: lanczos.Settings{MaxIters: -1}},
		"right-hand side has norm NaN": {b: math.NaN()},
		"start has norm +Inf":          {x: math.Inf(-1)},
	} {
		bothSolvers(t, 1, func(t *testing.T, s solver) {
			_, err := s.Solve([]float64{c.x}, diagonal{1}, []float64{c.b}, c.set)
			assert.ErrorContains(t, err, want)
		})
	}
}
