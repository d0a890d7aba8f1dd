package bilevel

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/lanczos"
)

// maxRejected is the documented number of iterations that may go on with an old v.
const maxRejected = 20

func TestProductsPerIteration(t *testing.T) {
	for _, m := range []int{1, 4, 10} {
		o := testOptions(20)
		o.Subspace.Dim = m
		assert.Equal(t, 20+20/m, finish(t, start(t, newQuadratic(5, 50), o)).HVPs, "m = %d", m)
	}
	// Epochs of 1, 1, 2, 3 and 3 iterations.
	o := testOptions(10)
	o.Subspace = Subspace{Dim: 3, Start: 1, GrowEvery: 3}
	assert.Equal(t, 10+5, finish(t, start(t, newQuadratic(5, 50), o)).HVPs)
}

func TestZeroResidual(t *testing.T) {
	q := newQuadratic(2, 4)
	clear(q.t) // the start is the solution, and b = w = 0
	s := start(t, q, testOptions(30))
	r := finish(t, s)
	assert.Equal(t, make([]float64, 10), slices.Concat(r.X, r.Y, s.V()))
	assert.Zero(t, r.Rejected)

	q.t[0] = 1
	require.NoError(t, s.Step())
	assert.InDelta(t, -1/q.a[0], s.V()[0], 1e-15)
}

func TestBreakdown(t *testing.T) {
	q := newQuadratic(3, 7)
	q.a = filled(7, 1) // A = I, so β = 0 after one step and v = b
	s := start(t, q, testOptions(200))
	for range 5 {
		b := make([]float64, 7)
		q.Upper(nil, b, s.X(), s.Y())
		require.NoError(t, s.Step())
		assert.InDeltaSlice(t, b, s.V(), 1e-14)
	}
	assert.InDeltaSlice(t, q.solution(), finish(t, s).X, 1e-10)
}

func TestIndefiniteTKeepsLastGoodV(t *testing.T) {
	q := newQuadratic(3, 9)
	s := start(t, q, testOptions(300))
	require.NoError(t, s.Step())
	v, a := slices.Clone(s.V()), q.a
	q.a = filled(9, 1e-6) // positive definite, but α₂ < β₁²/α₁
	require.NoError(t, s.Step())
	assert.Equal(t, v, s.V())
	assert.Equal(t, 1, s.Stats().Rejected)

	q.a = a
	products := s.Stats().HVPs
	require.NoError(t, s.Step())
	assert.Equal(t, products+2, s.Stats().HVPs, "a new epoch starts")
	assert.InDeltaSlice(t, q.solution(), finish(t, s).X, 1e-9)
}

// At x = 0 and v = 0 the estimate ∇x f − J v is exactly zero, which must not
// pass for a stationary point.
func TestUnsolvableSystemIsAnError(t *testing.T) {
	for _, curvature := range []float64{0, -1} {
		q := newQuadratic(3, 7)
		q.a = filled(7, curvature)
		r, err := start(t, q, testOptions(5)).Run(t.Context())
		require.ErrorIs(t, err, ErrNotConvex)
		assert.ErrorContains(t, err, "iteration 1:")
		assert.NotZero(t, r.Hypergradient)
	}
}

func TestLastingIndefinitenessIsAnError(t *testing.T) {
	q := newQuadratic(3, 7)
	s := start(t, q, testOptions(100))
	require.NoError(t, s.Step())
	q.a = filled(7, -0.01)
	r, err := s.Run(t.Context())
	require.ErrorIs(t, err, ErrNotConvex)
	assert.Equal(t, maxRejected, r.Rejected)
	assert.Equal(t, 1+maxRejected, r.Iterations)
}

func TestOneStepEpochsAreOneStepOfCG(t *testing.T) {
	o := testOptions(0)
	o.Subspace.Dim, o.Linear.Iters = 1, 1
	lanc := start(t, newQuadratic(5, 20), o)
	o.Method = AmIGOCG
	cg := start(t, newQuadratic(5, 20), o)
	for range 30 {
		require.NoError(t, lanc.Step())
		require.NoError(t, cg.Step())
		require.InDeltaSlice(t, iterates(cg), iterates(lanc), 1e-13)
	}
}

// With x = y = 0 the inner gradient is zero, and Hold keeps x there until the
// epoch's last v is known.
func TestFrozenEpochIsTheClassicSolver(t *testing.T) {
	const n = 30
	q := newQuadratic(5, n)
	b := make([]float64, n)
	q.Upper(nil, b, make([]float64, 5), make([]float64, n))
	for _, method := range []Method{LancBiO, LancBiOMINRES} {
		solve := lanczos.NewCG(n).Solve
		if method == LancBiOMINRES {
			solve, q.a[0], q.a[1] = lanczos.NewMINRES(n).Solve, -1, -2
		}
		for _, m := range []int{1, 3, 8} {
			o := methodOptions(method, m)
			o.Subspace, o.V0 = Subspace{Dim: m, Hold: m - 1}, filled(n, 0.1)
			s := start(t, q, o)
			finish(t, s)
			want := filled(n, 0.1)
			_, err := solve(want, q, b, lanczos.Settings{MaxIters: m})
			require.NoError(t, err)
			assert.InDeltaSlice(t, want, s.V(), 1e-12, "%v, m = %d", method, m)
		}
	}
}

func TestHold(t *testing.T) {
	q, o := newQuadratic(5, 50), testOptions(800)
	o.Subspace = Subspace{Dim: 5, Hold: 2}
	s := start(t, q, o)
	for k := range 15 {
		x, y := slices.Clone(s.X()), slices.Clone(s.Y())
		require.NoError(t, s.Step())
		assert.Equal(t, k%5 < 2, slices.Equal(x, s.X()), "iteration %d", k+1)
		assert.Equal(t, k < 2, slices.Equal(y, s.Y()), "y moves once x has")
	}
	assert.Equal(t, 9, s.Stats().Crosses)
	assert.InDeltaSlice(t, q.solution(), finish(t, s).X, 1e-9)

	// Epochs shorter than Hold still move x.
	q, o.Subspace = newQuadratic(1, 2), Subspace{Dim: 10, Hold: 5}
	assert.InDeltaSlice(t, q.solution(), finish(t, start(t, q, o)).X, 1e-9)
}
