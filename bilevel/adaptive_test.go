package bilevel

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/bilevel/internal/core"
	"github.com/lancbio/lancbio/internal/testkit"
)

func TestAdaptiveFindsTheClosedFormAtAnyScale(t *testing.T) {
	q := newQuadratic(5, 20)
	for _, r := range []rescaled{{q, 1, 1, 1}, {q, 1e9, 1e-7, 1e5}, {q, 1e-12, 1e8, 1e-6}} {
		got := converge(t, r, nil, Options{Adaptive: true})
		assert.InDeltaSlice(t, q.solution(), r.plain(got.X), 1e-5)
		assert.Equal(t, "adaptive", got.Solver)
		assert.LessOrEqual(t, got.HVPs, 3*got.Iterations/2)
	}
	p := &shrinkage{unit: []float64{1e-4, 1, 1e4}, offset: 1e3}
	p.assertSolved(t, converge(t, p, []float64{0, -25, 6e4}, Options{Adaptive: true}).X)
}

func TestAdaptiveKeepsToBoundsAndMaxMove(t *testing.T) {
	q, last := newQuadratic(12, 30), filled(12, 0.3)
	o := Options{Adaptive: true, Bounds: Bounds{Min: filled(12, -0.2), Max: filled(12, 0.3)}, MaxMove: 0.05}
	o.Observe = func(s *Solver) error {
		assert.InDeltaSlice(t, last, s.X(), 0.05+1e-15)
		copy(last, s.X())
		return nil
	}
	want := q.solution()
	for i := range want {
		want[i] = min(max(want[i], -0.2), 0.3)
	}
	assert.InDeltaSlice(t, want, converge(t, q, filled(12, 5), o).X, 1e-6)
}

func TestAdaptiveTakesThePreconditioner(t *testing.T) {
	q := newQuadratic(3, 60)
	for i := range q.a {
		q.a[i] = math.Pow(1.1, float64(i))
	}
	plain, fast := converge(t, q, nil, Options{Adaptive: true}), converge(t, jacobi{q}, nil, Options{Adaptive: true})
	assert.InDeltaSlice(t, q.solution(), fast.X, 1e-6)
	assert.Less(t, 4*fast.Iterations, plain.Iterations)
}

func TestAdaptiveLeavesASaddleOfG(t *testing.T) {
	q := newQuadratic(1, 2)
	q.a, q.quartic, q.t = []float64{-4, 1}, 1, []float64{2, 0}
	r := finish(t, start(t, q, Options{Adaptive: true}))
	assert.Positive(t, -4+3*r.Y[0]*r.Y[0], "g curves upwards at the end")
	assert.Equal(t, Converged, r.Status)
}

// fitted is a sampled problem with a preconditioner.
type fitted struct{ *sampled }

func (f fitted) Precondition(dst, r []float64) { jacobi{f.quadratic}.Precondition(dst, r) }

// Changes, and values that are not finite, take a step down its dearest paths.
func TestAdaptiveStepKeepsToItsBound(t *testing.T) {
	for _, batch := range []int{0, 8} {
		for _, inner := range []int{1, 2, 5} {
			p := fitted{&sampled{quadratic: newQuadratic(3, 7)}}
			s := start(t, p, Options{Adaptive: true, InnerIters: inner, Batch: batch})
			calls, most, rng := map[string]int{}, map[string]int{}, rand.New(rand.NewPCG(1, 2))
			p.tamper = func(name string, out []float64) {
				if calls[name]++; (name == "Lower" || name == "Upper") && rng.IntN(9) == 0 {
					out[0] = math.NaN()
				}
			}
			for range 2000 {
				if clear(calls); rng.IntN(3) == 0 {
					s.Changed()
				}
				if err := s.Step(); err != nil {
					require.ErrorIs(t, err, ErrNotFinite)
				}
				require.True(t, core.AllFinite(iterates(s)))
				for name, n := range calls {
					most[name] = max(most[name], n)
				}
			}
			most["Batch"] += most["All"]
			for name, bound := range map[string]int{
				"Linearize": 1, "Cross": 1, "MulVec": 2, "Upper": 2, "Lower": inner + 3, "Precondition": inner + 3, "Batch": 2,
			} {
				assert.LessOrEqual(t, most[name], bound, name)
			}
			assert.Positive(t, s.Stats().Rejected)
			assert.InDeltaSlice(t, p.solution(), s.X(), 0.05)
		}
	}
}

func TestEverySolverFollowsAChangeWithoutAllocating(t *testing.T) {
	for _, o := range []Options{{}, {Adaptive: true}, testOptions(600)} {
		q := newQuadratic(3, 7)
		s := start(t, jacobi{q}, o)
		finish(t, s)
		before, ctx := iterates(s), t.Context()
		s.Changed()
		assert.Equal(t, before, iterates(s))
		assert.Zero(t, s.Status())
		assert.Empty(t, testkit.Allocations(2, func() {
			q.t[0] += 0.5
			s.Changed()
			_, _ = s.Advance(ctx)
		}))
		assert.InDeltaSlice(t, q.solution(), s.X(), 1e-6)
	}
}

func TestAdaptiveTracksAProblemThatChangesAtEveryStep(t *testing.T) {
	q := newQuadratic(3, 7)
	s := start(t, q, Options{Adaptive: true})
	for k := range 3000 {
		q.t[k%7] += 2e-3 * math.Cos(float64(k)/500)
		s.Changed()
		require.NoError(t, s.Step())
		if k > 200 {
			require.InDeltaSlice(t, q.solution(), s.X(), 0.02, "step %d", k)
		}
	}
}

// The deadline is a count of calls, which makes it one of time that can be repeated.
func TestAdaptiveConvergesUnderShortDeadlines(t *testing.T) {
	q := newQuadratic(3, 7)
	whole, s := converge(t, q, nil, Options{Adaptive: true}), start(t, q, Options{Adaptive: true})
	perStep := 1 + (whole.HVPs+whole.Gradients+whole.Crosses)/whole.Iterations + 1
	for runs := 0; s.Status() == 0; runs++ {
		require.Less(t, runs, 2*whole.Iterations)
		ctx, cancel := context.WithCancel(t.Context())
		calls := 0
		q.onCall(func() {
			if calls++; calls == 2*perStep {
				cancel()
			}
		})
		_, _ = s.Run(ctx)
		cancel()
	}
	assert.Equal(t, Converged, s.Status())
	assert.Equal(t, whole.X, s.X())
}

func TestAnObserverCanStopARun(t *testing.T) {
	for _, o := range []Options{{}, {Adaptive: true}, testOptions(0)} {
		o.Observe = func(s *Solver) error {
			if s.Stats().Iterations == 3 {
				return fmt.Errorf("good enough: %w", ErrStop)
			}
			return nil
		}
		r := finish(t, start(t, newQuadratic(3, 7), o))
		assert.Equal(t, "stopped", r.Status.String())
		assert.Equal(t, 3, r.Iterations)
	}
}

func TestAdaptiveTakesNoStepSizes(t *testing.T) {
	for _, o := range []Options{{Adaptive: true, Outer: Schedule{Step: 1}}, {Adaptive: true, Method: SOBA}} {
		_, err := NewSolver(newQuadratic(1, 1), nil, nil, o)
		assert.ErrorIs(t, err, ErrOption)
	}
}

func TestWorkspaceAllocatesNothingAndMatchesAFreshOne(t *testing.T) {
	q, ctx := newQuadratic(3, 40), t.Context()
	w, err := NewWorkspace(q)
	require.NoError(t, err)
	x, y, grad := []float64{1, -2, 3}, filled(40, 0), filled(3, 0)
	var phi float64
	assert.Empty(t, testkit.Allocations(20, func() {
		x[0] += 0.1
		if err = w.SolveLower(ctx, x, y, 0.1); err == nil {
			phi, err = w.Hypergradient(ctx, grad, x, y, 0)
		}
	}))
	require.NoError(t, err)
	fresh := filled(3, 0)
	want, err := Hypergradient(ctx, q, fresh, x, filled(40, 0), 0)
	require.NoError(t, err)
	assert.InDelta(t, want, phi, 1e-9)
	assert.InDeltaSlice(t, fresh, grad, 1e-8)
}
