package bilevel

import (
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/bilevel/internal/core"
)

func methodOptions(m Method, iters int) Options {
	o := testOptions(iters)
	o.Method, o.Linear = m, Linear{Step: 0.2, Iters: 3}
	return o
}

func iterates(s *Solver) []float64 { return slices.Concat(s.X(), s.Y(), s.V()) }

// biased returns the x at which the hyper-gradient vanishes when v is inverse(aᵢ)·bᵢ.
func (q *quadratic) biased(inverse func(a float64) float64) []float64 {
	x, diagonal := make([]float64, q.nx), filled(q.nx, q.rho)
	for i, a := range q.a {
		x[i%q.nx] += q.t[i] * inverse(a)
		diagonal[i%q.nx] += inverse(a) / a
	}
	for j := range x {
		x[j] /= diagonal[j]
	}
	return x
}

// series is the sum of the first n terms of the Neumann series for 1/a.
func series(eta, n float64) func(float64) float64 {
	return func(a float64) float64 { return (1 - math.Pow(1-eta*a, n)) / a }
}

func TestUnbiasedMethodsReachClosedForm(t *testing.T) {
	for _, m := range []Method{LancBiOMINRES, SubBiO, AmIGOGD, AmIGOCG, SOBA, HJFBiO} {
		for _, size := range [][2]int{{1, 1}, {5, 2}, {3, 7}, {20, 60}} {
			q := newQuadratic(size[0], size[1])
			r := finish(t, start(t, q, methodOptions(m, 600)))
			assert.InDeltaSlice(t, q.solution(), r.X, 1e-9, "%v, size %v", m, size)
			assert.Zero(t, r.Rejected, m)
		}
	}
}

func TestNeumannBias(t *testing.T) {
	q := newQuadratic(3, 7)
	assert.InDeltaSlice(t, q.biased(series(0.2, 4)), finish(t, start(t, q, methodOptions(StocBiO, 400))).X, 1e-12)

	o := methodOptions(TTSA, 30000)
	o.Outer = Schedule{Step: 1, Decay: 0.9}
	assert.InDeltaSlice(t, q.biased(series(0.2, 3)), finish(t, start(t, q, o)).X, 5e-3)
	o.Linear.Iters, o.Outer.Step = 25, 0.8 // the bias falls below 0.8²⁵ and the noise remains
	assert.InDeltaSlice(t, q.solution(), finish(t, start(t, q, o)).X, 2e-2)
}

// z minimises f + μg, so μ(z − y) = −b/(a + 1/μ).
func TestF2SABias(t *testing.T) {
	const iters = 3000
	mu := 1.0
	for k := 1.0; k <= iters; k++ {
		mu += 0.1 / k
	}
	q := newQuadratic(3, 7)
	s := start(t, q, methodOptions(F2SA, iters))
	r := finish(t, s)
	assert.InDeltaSlice(t, q.biased(func(a float64) float64 { return 1 / (a + 1/mu) }), r.X, 1e-4)
	assert.InDeltaSlice(t, q.solution(), r.X, 0.5/mu)

	m := s.Measure()
	assert.True(t, math.IsNaN(m.Residual) && math.IsNaN(m.Stationarity))
	require.NoError(t, s.Step())
	assert.Equal(t, m.Hypergradient, s.Stats().Hypergradient)
	assert.InEpsilon(t, 0.2/math.Pow(iters+1, 1.0/7)*m.Hypergradient,
		math.Hypot(math.Hypot(s.X()[0]-r.X[0], s.X()[1]-r.X[1]), s.X()[2]-r.X[2]), 1e-6)
}

func TestHJFBiOFollowsSOBAWithoutLinearizing(t *testing.T) {
	q := newQuadratic(3, 7)
	soba := start(t, q, methodOptions(SOBA, 10))
	finish(t, soba)
	q.tamper = func(name string, _ []float64) { assert.NotEqual(t, "Linearize", name) }
	hjf := start(t, q, methodOptions(HJFBiO, 10))
	finish(t, hjf)
	assert.InDeltaSlice(t, iterates(soba), iterates(hjf), 1e-9)
}

func TestCostOfAnIteration(t *testing.T) {
	// Products, crosses and gradients in 20 iterations with m = 4, I = 3 and T = 2.
	for m, want := range map[Method][3]int{
		LancBiO: {25, 20, 60}, LancBiOMINRES: {25, 20, 60}, SubBiO: {59, 20, 60}, // u = 0 at first
		AmIGOGD: {60, 20, 60}, AmIGOCG: {80, 20, 60}, SOBA: {20, 20, 40}, StocBiO: {60, 20, 60},
		F2SA: {0, 0, 200}, HJFBiO: {0, 0, 120},
	} {
		r := finish(t, start(t, newQuadratic(5, 50), methodOptions(m, 20)))
		assert.Equal(t, want, [3]int{r.HVPs, r.Crosses, r.Gradients}, m)
	}
	r := finish(t, start(t, newQuadratic(5, 50), methodOptions(TTSA, 1000)))
	assert.InDelta(t, 1000, r.HVPs, 100, "(I − 1)/2 on average")
	assert.Equal(t, 2000, r.Gradients)
}

func TestUsesTellsWhatMatters(t *testing.T) {
	for _, m := range Methods() {
		run := func(change func(*Options)) []float64 {
			o := methodOptions(m, 9)
			change(&o)
			return finish(t, start(t, newQuadratic(3, 9), o)).X
		}
		plain := run(func(*Options) {})
		matters := func(change func(*Options)) bool { return !slices.Equal(plain, run(change)) }
		assert.Equal(t, m.Uses(), Uses{
			Subspace:    matters(func(o *Options) { o.Subspace.Dim = 2 }),
			LinearStep:  matters(func(o *Options) { o.Linear.Step = 0.1 }),
			LinearIters: matters(func(o *Options) { o.Linear.Iters = 2 }),
			InnerIters:  matters(func(o *Options) { o.InnerIters = 3 }),
		}, m)
	}
}

func TestUnsupportedProblem(t *testing.T) {
	bare := struct{ Problem }{newQuadratic(3, 7)}
	for _, m := range Methods() {
		o := methodOptions(m, 1)
		_, err := NewSolver(bare, nil, nil, o)
		if m == F2SA || m == HJFBiO {
			require.ErrorIs(t, err, ErrUnsupported)
			assert.ErrorContains(t, err, m.String()+" needs ∇x g")
		} else {
			require.NoError(t, err)
		}
		o.Batch = 8
		_, err = NewSolver(newQuadratic(3, 7), nil, nil, o)
		require.ErrorIs(t, err, ErrUnsupported)
		assert.ErrorContains(t, err, "Batch = 8")
	}
}

func TestZeroRightHandSide(t *testing.T) {
	for _, m := range Methods() {
		q := newQuadratic(2, 4)
		clear(q.t)
		s := start(t, q, methodOptions(m, 30))
		assert.Zero(t, finish(t, s).Rejected, m)
		assert.Equal(t, make([]float64, 10), iterates(s), m)

		// From elsewhere, b falls through the subnormal numbers on its way to zero.
		o := methodOptions(m, 600)
		s, err := NewSolver(q, filled(2, 1e-295), nil, o)
		require.NoError(t, err)
		assert.InDeltaSlice(t, make([]float64, 2), finish(t, s).X, 1e-296, m)
	}
}

// With A = I, β = 0 in every Lanczos step, CG's residual vanishes after one step,
// and b drifts all the while. With every tᵢ equal, SubBiO's vectors are parallel.
func TestIdentityHessian(t *testing.T) {
	for _, m := range []Method{LancBiO, LancBiOMINRES, SubBiO, AmIGOCG} {
		for _, parallel := range []bool{false, true} {
			q, o := newQuadratic(3, 6), methodOptions(m, 200)
			q.a, o.Subspace.Hold = filled(6, 1), 2
			if parallel {
				q.t = filled(6, 0.7)
			}
			s, b := start(t, q, o), make([]float64, 6)
			for range 10 {
				q.Upper(nil, b, s.X(), s.Y())
				require.NoError(t, s.Step())
				assert.InDeltaSlice(t, b, s.V(), 1e-14, m)
			}
			if m != SubBiO || parallel {
				assert.Equal(t, 20, s.Stats().HVPs, m)
			}
			assert.InDeltaSlice(t, q.solution(), finish(t, s).X, 1e-10, m)
		}
	}
}

// In two dimensions the plane is everything, however thin the angle that spans it.
func TestSubBiONearlyParallel(t *testing.T) {
	for _, gap := range []float64{1, 1e-6, 1e-12} {
		q, o := newQuadratic(1, 2), methodOptions(SubBiO, 1)
		q.a, q.t, o.V0 = []float64{1, 4}, []float64{-1, -1}, []float64{1 / 0.8, (1 + gap) / 0.2}
		s := start(t, q, o)
		finish(t, s)
		assert.InDeltaSlice(t, []float64{1, 0.25}, s.V(), 1e-13, "gap %g", gap)
	}
}

func TestNonPositiveCurvature(t *testing.T) {
	for _, m := range []Method{SubBiO, AmIGOCG} {
		for _, a := range [][]float64{{0, 0}, {-1, -1}, {4, -0.01}} {
			q, o := newQuadratic(1, 2), methodOptions(m, 100)
			q.t, o.V0 = []float64{1, 0.1}, []float64{1, 1}
			fresh, warm := start(t, q, o), start(t, q, o)
			require.NoError(t, warm.Step())
			v := slices.Clone(warm.V())
			q.a = a
			require.ErrorIs(t, fresh.Step(), ErrNotConvex, "%v, A = %v", m, a)
			r, err := warm.Run(t.Context())
			require.ErrorIs(t, err, ErrNotConvex, "%v, A = %v", m, a)
			assert.Equal(t, maxRejected, r.Rejected)
			assert.Equal(t, v, warm.V())
		}
	}
}

func TestLinearStepTooLarge(t *testing.T) {
	for _, m := range []Method{AmIGOGD, SOBA, TTSA, StocBiO, HJFBiO} {
		for _, iters := range []int{3, 1000} {
			o := methodOptions(m, 5000)
			o.Linear = Linear{Step: 50, Iters: iters}
			s := start(t, newQuadratic(3, 7), o)
			_, err := s.Run(t.Context())
			require.ErrorIs(t, err, ErrDiverged, m)
			assert.ErrorContains(t, err, "Linear.Step", m)
			assert.True(t, core.AllFinite(iterates(s)))
		}
	}
}

// Spoil each result of the fourth iteration in turn.
func TestFailureLeavesNoTrace(t *testing.T) {
	for _, m := range Methods() {
		clean := start(t, newQuadratic(3, 9), methodOptions(m, 4))
		finish(t, clean)
		for victim := 1; ; victim++ {
			q := newQuadratic(3, 9)
			s := start(t, q, methodOptions(m, 3))
			finish(t, s)
			before, calls, source := iterates(s), 0, ""
			q.tamper = func(name string, out []float64) {
				if len(out) > 0 {
					if calls++; calls == victim {
						source, out[0] = name, math.NaN()
					}
				}
			}
			err := s.Step()
			if source == "" {
				require.NoError(t, err)
				require.Greater(t, victim, 5)
				break
			}
			if err == nil {
				// Only F2SA has a result that it does not read: f(x, z).
				require.Equal(t, "f2sa Upper", m.String()+" "+source)
				continue
			}
			require.ErrorIs(t, err, ErrNotFinite, "%v, %s", m, source)
			assert.ErrorContains(t, err, "iteration 4:")
			assert.ErrorContains(t, err, source[:5], m)
			assert.Equal(t, before, iterates(s), "%v, %s", m, source)
			require.NoError(t, s.Step())
			if !m.Uses().Subspace && m != TTSA { // these retry with a new epoch or draw
				assert.Equal(t, iterates(clean), iterates(s), "%v, %s", m, source)
			}
		}
	}
}
