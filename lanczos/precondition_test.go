package lanczos_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/internal/testkit"
	"github.com/lancbio/lancbio/lanczos"
)

// Precondition makes a diagonal matrix its own preconditioner.
func (a diagonal) Precondition(dst, r []float64) {
	for i := range r {
		dst[i] = r[i] / a[i]
	}
}

// stretched is S·A·S for a diagonal S, which S² preconditions back to A's spectrum.
type stretched struct {
	a       lanczos.Operator
	s       diagonal
	scratch []float64
}

func (a stretched) MulVec(dst, v []float64) {
	a.s.MulVec(a.scratch, v)
	a.a.MulVec(dst, a.scratch)
	a.s.MulVec(dst, dst)
}

func illScaled(spectrum diagonal) (a stretched, m diagonal) {
	n := len(spectrum)
	a, m = stretched{rotated{spectrum, normal(2, n)}, make(diagonal, n), make([]float64, n)}, make(diagonal, n)
	for i := range m {
		a.s[i] = math.Pow(1e3, float64(i)/float64(n))
		m[i] = a.s[i] * a.s[i]
	}
	return a, m
}

func TestPreconditionerSavesIterations(t *testing.T) {
	const n = 80
	a, m := illScaled(spaced(1, 4, n))
	bothSolvers(t, n, func(t *testing.T, s solver) {
		for _, scale := range []float64{1e-150, 1, 1e150} {
			b, x := scaled(scale, normal(1, n)), make([]float64, n)
			set := lanczos.Settings{Tol: 1e-10, MaxIters: 100 * n}
			plain := solve(t, s, make([]float64, n), a, b, set)
			set.Preconditioner = m
			fast := solve(t, s, x, a, b, set)
			require.Equal(t, lanczos.Converged, fast.Status)
			assert.Zero(t, fast.Restarts, "the recurrence tracks the plain residual")
			assert.LessOrEqual(t, fast.Iterations, 30, "a condition of 4 gains a factor of 3 a step")
			assert.Greater(t, plain.Iterations, 10*fast.Iterations)
		}
		var op lanczos.Operator = a
		x, b, set := make([]float64, n), normal(1, n), lanczos.Settings{Preconditioner: m}
		assert.Empty(t, testkit.Allocations(2, func() {
			clear(x)
			_, _ = s.Solve(x, op, b, set)
		}))
	})
}

func TestPreconditionedMINRESSolvesAnIndefiniteSystem(t *testing.T) {
	const n = 40
	a, m := illScaled(spaced(-3, 3, n))
	res := solve(t, lanczos.NewMINRES(n), make([]float64, n), a, normal(1, n), lanczos.Settings{Tol: 1e-9, Preconditioner: m})
	assert.Equal(t, lanczos.Converged, res.Status)
	assert.LessOrEqual(t, res.Iterations, 2*n)
}

func TestBadPreconditionerIsNamed(t *testing.T) {
	bothSolvers(t, 3, func(t *testing.T, s solver) {
		for _, c := range []struct {
			m    diagonal
			want lanczos.Status
		}{
			{diagonal{-1, -1, -1}, lanczos.NotPositiveDefinite},
			{diagonal{1, 1, -1}, lanczos.NotPositiveDefinite},
			{diagonal{1, math.NaN(), 1}, lanczos.NotFinite},
		} {
			res := solve(t, s, make([]float64, 3), diagonal{1, 2, 3}, []float64{1, 1, 1}, lanczos.Settings{Preconditioner: c.m})
			assert.Equal(t, c.want, res.Status, "%v", c.m)
			assert.LessOrEqual(t, res.Residual, 1.0)
		}
	})
}

// With a fixed operator the dynamic process gives the iterates of the classic solvers.
func TestPreconditionedDynamicIsPreconditionedCG(t *testing.T) {
	const n, steps = 30, 6
	a, m := illScaled(spaced(1, 50, n))
	b, zero := normal(1, n), make([]float64, n)
	d := lanczos.NewPreconditionedDynamic(n, steps, m)
	rnorm := d.Start(b)
	for range steps {
		d.Step(a)
	}
	set := lanczos.Settings{MaxIters: steps, Preconditioner: m}
	got, want := make([]float64, n), make([]float64, n)
	solve(t, lanczos.NewCG(n), want, a, b, set)
	require.True(t, d.Galerkin(got, zero, b))
	assert.InDeltaSlice(t, want, got, 1e-12)
	require.True(t, d.Track(got, zero, rnorm, b)) // b has doubled
	assert.InDeltaSlice(t, scaled(2, want), got, 1e-12)

	clear(want)
	solve(t, lanczos.NewMINRES(n), want, a, b, set)
	d.LeastSquares(got, zero, rnorm)
	assert.InDeltaSlice(t, want, got, 1e-12)
	r, z := residual(a, got, b), make([]float64, n)
	m.Precondition(z, r)
	assert.InEpsilon(t, math.Sqrt(dot(r, z))/rnorm, d.Residual(), 1e-9)
	lo, hi := d.Ritz()
	assert.True(t, 1 <= lo && hi <= 50, "the Ritz values are those of M⁻¹A")
}
