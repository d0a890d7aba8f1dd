package bilevel

import (
	"context"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/bilevel/internal/core"
	"github.com/lancbio/lancbio/internal/testkit"
)

func start(t *testing.T, p Problem, o Options) *Solver {
	t.Helper()
	s, err := NewSolver(p, nil, nil, o)
	require.NoError(t, err)
	return s
}

func finish(t *testing.T, s *Solver) Result {
	t.Helper()
	r, err := s.Run(t.Context())
	require.NoError(t, err)
	return r
}

func TestReachesClosedForm(t *testing.T) {
	for _, size := range [][2]int{{1, 1}, {5, 2}, {3, 7}, {20, 60}} {
		for _, m := range []int{1, 2, 10} {
			q, o := newQuadratic(size[0], size[1]), testOptions(400)
			o.Subspace.Dim = m
			s := start(t, q, o)
			r := finish(t, s)
			assert.Equal(t, IterationLimit, r.Status)
			assert.InDeltaSlice(t, q.solution(), r.X, 1e-9, "size %v, m = %d", size, m)
			got := s.Measure()
			assert.Less(t, got.Residual+got.Hypergradient+got.InnerGradient, 1e-8)
		}
	}
}

func TestOrderOfCalls(t *testing.T) {
	q := newQuadratic(3, 7)
	var calls []string
	q.tamper = func(name string, _ []float64) {
		if !strings.Contains(name, "grad") || name == "Regrade" {
			calls = append(calls, name)
		}
	}
	r := finish(t, start(t, regrading{q}, testOptions(2)))
	assert.Equal(t, "Upper Linearize MulVec MulVec Cross Regrade Lower Upper Linearize MulVec Cross Regrade Lower",
		strings.Join(calls, " "))
	assert.Equal(t, []int{2, 3, 6, 2}, []int{r.Iterations, r.HVPs, r.Gradients, r.Crosses})
	assert.Equal(t, finish(t, start(t, newQuadratic(3, 7), testOptions(2))).Y, r.Y, "Regrade must act as Lower does")
}

func TestStepAllocatesNothing(t *testing.T) {
	for _, method := range Methods() {
		q, o := newQuadratic(3, 40), testOptions(0)
		o.Method = method
		s := start(t, regrading{q}, o)
		var err error
		assert.Empty(t, testkit.Allocations(1, func() {
			for i := 0; i < 25 && err == nil; i++ {
				err = s.Step()
			}
		}), method)
		require.NoError(t, err)
	}
}

func TestMeasure(t *testing.T) {
	q := &quadratic{nx: 1, a: []float64{2}, t: []float64{1}, rho: 1, tamper: func(string, []float64) {}}
	o := testOptions(0)
	o.V0 = []float64{7}
	s, err := NewSolver(q, []float64{3}, []float64{5}, o)
	require.NoError(t, err)
	assert.Equal(t, Measurement{Upper: 12.5, Lower: 25 - 15, Residual: 14 - 4, Stationarity: 2 * 10, Hypergradient: 3 + 7, InnerGradient: 10 - 3}, s.Measure())
	assert.Zero(t, s.Stats().Gradients+s.Stats().HVPs+s.Stats().Crosses)
}

func TestContinuingAndMeasuringChangeNothing(t *testing.T) {
	want := finish(t, start(t, newQuadratic(3, 9), testOptions(14)))
	o := testOptions(7)
	o.Observe = func(s *Solver) error { s.Measure(); return nil }
	s := start(t, newQuadratic(3, 9), o)
	first := finish(t, s)
	kept := slices.Clone(first.X)
	got := finish(t, s)
	got.Elapsed = want.Elapsed
	assert.Equal(t, want, got)
	assert.Equal(t, kept, first.X)
}

func TestStartIsCopied(t *testing.T) {
	x, y, o := filled(2, 1), filled(3, 2), testOptions(9)
	o.V0 = filled(3, 3)
	s, err := NewSolver(newQuadratic(2, 3), x, y, o)
	require.NoError(t, err)
	finish(t, s)
	assert.Equal(t, []float64{1, 1, 2, 2, 2, 3, 3, 3}, slices.Concat(x, y, o.V0))
}

func TestStopsAtTarget(t *testing.T) {
	q, o := newQuadratic(3, 7), testOptions(1000)
	o.Stop.Target = new(finish(t, start(t, q, o)).Upper + 1e-3)
	r := finish(t, start(t, q, o))
	assert.Equal(t, "target", r.Status.String())
	assert.Positive(t, r.Iterations)
	assert.Equal(t, q.Upper(nil, nil, r.X, r.Y), r.Upper)
	assert.LessOrEqual(t, r.Upper, *o.Stop.Target)
}

func TestStopsAtTimeLimit(t *testing.T) {
	o := testOptions(0)
	o.Stop.Time = 1
	r := finish(t, start(t, newQuadratic(3, 7), o))
	assert.Equal(t, "time-limit", r.Status.String())
	assert.GreaterOrEqual(t, r.Elapsed, o.Stop.Time)
}

func TestCancelAndObserveError(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	enough, o := errors.New("enough"), testOptions(0)
	o.Observe = func(s *Solver) error {
		switch s.Stats().Iterations {
		case 3:
			cancel()
		case 5:
			return enough
		}
		return nil
	}
	s := start(t, newQuadratic(3, 7), o)
	r, err := s.Run(ctx)
	require.ErrorIs(t, err, context.Canceled)
	assert.Equal(t, "canceled", r.Status.String())
	assert.Equal(t, 3, r.Iterations)

	r, err = s.Run(t.Context())
	require.ErrorIs(t, err, enough)
	assert.Equal(t, "failed", r.Status.String())
	assert.Equal(t, 5, r.Iterations)
}

// Iteration 5 starts an epoch and iteration 7 is in the middle of one.
func TestOracleReturnsNaN(t *testing.T) {
	causes := map[string]string{
		"Upper": "the value of Upper", "Upper gradX": "the gradient in x from Upper",
		"Upper gradY": "the gradient in y from Upper", "Lower": "the value of Lower",
		"Lower gradY": "the gradient from Lower", "MulVec": "the product from MulVec",
		"Cross": "the product from Cross", "Regrade": "the gradient from Regrade",
	}
	for source, cause := range causes {
		for good, iteration := range map[int]string{4: "5", 6: "7"} {
			for _, bad := range []float64{math.NaN(), math.Inf(1), math.Inf(-1)} {
				q := newQuadratic(3, 9)
				s := start(t, regrading{q}, testOptions(good))
				finish(t, s)
				before, harmless := slices.Concat(s.X(), s.Y(), s.V()), q.tamper
				q.tamper = func(name string, out []float64) {
					if name == source {
						out[len(out)-1] = bad
					}
				}
				r, err := s.Run(t.Context())
				require.ErrorIs(t, err, ErrNotFinite, "%s = %v", source, bad)
				require.EqualError(t, err, "bilevel: iteration "+iteration+": "+cause+" is not finite")
				assert.Equal(t, Failed, r.Status)
				assert.Equal(t, before, slices.Concat(r.X, r.Y, s.V()))

				q.tamper = harmless
				for range 300 {
					require.NoError(t, s.Step())
				}
				assert.InDeltaSlice(t, q.solution(), s.X(), 1e-8, "after recovering from %s", source)
			}
		}
	}
}

func TestDivergence(t *testing.T) {
	for _, steps := range [][2]float64{{0.2, 5}, {1e3, 0.3}, {math.MaxFloat64, 0.3}, {0.2, math.MaxFloat64}} {
		o := testOptions(5000)
		o.Outer.Step, o.Inner.Step = steps[0], steps[1]
		s, err := NewSolver(newQuadratic(3, 7), filled(3, 10), nil, o)
		require.NoError(t, err)
		r, err := s.Run(t.Context())
		require.ErrorIs(t, err, ErrDiverged, "steps %v", steps)
		assert.Regexp(t, `^bilevel: iteration \d+: the steps diverged: .*try a smaller`, err.Error())
		assert.True(t, core.AllFinite(slices.Concat(r.X, r.Y, s.V())))
	}
}
