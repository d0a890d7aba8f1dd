package bilevel

import (
	"context"
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/bilevel/internal/core"
	"github.com/lancbio/lancbio/internal/testkit"
	"github.com/lancbio/lancbio/vec"
)

func converge(t *testing.T, p Problem, x0 []float64, o Options) Result {
	s, err := NewSolver(p, x0, nil, o)
	require.NoError(t, err)
	r, err := s.Run(context.Background())
	require.NoError(t, err)
	require.Equal(t, Converged, r.Status)
	require.NoError(t, s.Step())
	assert.Equal(t, r.HVPs, s.Stats().HVPs, "Step must do nothing once converged")
	return r
}

func TestAutoFromAnyStart(t *testing.T) {
	q := newQuadratic(3, 7)
	for _, x0 := range [][]float64{nil, filled(3, 1e-9), filled(3, -1e9), q.solution()} {
		assert.InDeltaSlice(t, q.solution(), converge(t, q, x0, Options{}).X, 1e-5, "from %v", x0)
	}
}

// rescaled is a problem with f, g and x each multiplied by a constant.
type rescaled struct {
	*quadratic
	f, g, x float64
}

func (r rescaled) plain(x []float64) []float64 { return times(1/r.x, slices.Clone(x)) }

func times(c float64, v []float64) []float64 {
	vec.Scale(v, c, v)
	return v
}

func (r rescaled) Upper(gradX, gradY, x, y []float64) float64 {
	f := r.quadratic.Upper(gradX, gradY, r.plain(x), y)
	times(r.f/r.x, gradX)
	times(r.f, gradY)
	return r.f * f
}

func (r rescaled) Lower(gradY, x, y []float64) float64 {
	g := r.quadratic.Lower(gradY, r.plain(x), y)
	times(r.g, gradY)
	return r.g * g
}

func (r rescaled) Linearize(_, _ []float64) Curvature { return r }
func (r rescaled) MulVec(dst, v []float64)            { r.quadratic.MulVec(dst, v); times(r.g, dst) }
func (r rescaled) Cross(dst, v []float64)             { r.quadratic.Cross(dst, v); times(r.g/r.x, dst) }

// Powers of two scale without rounding, so the run must be the same to the bit.
func TestAutoIgnoresScale(t *testing.T) {
	q := newQuadratic(5, 20)
	want := converge(t, q, nil, Options{Scale: filled(5, 1)})
	for _, r := range []rescaled{{q, 0x1p20, 0x1p-20, 0x1p30}, {q, 0x1p-40, 0x1p24, 0x1p-20}} {
		got := converge(t, r, nil, Options{Scale: filled(5, r.x)})
		assert.Equal(t, want.X, r.plain(got.X))
		assert.Equal(t, want.HVPs, got.HVPs)
	}
}

// φ of the quadratic is separable, so its bounded minimum is the clamped one.
func TestBounds(t *testing.T) {
	q := newQuadratic(12, 30)
	bounds := Bounds{Min: filled(12, -0.2), Max: filled(12, 0.3)}
	bounds.Max[0], bounds.Min[1] = math.Inf(1), 0.3
	want := q.solution()
	for i := range want {
		want[i] = min(max(want[i], bounds.Min[i]), bounds.Max[i])
	}
	assert.InDeltaSlice(t, want, converge(t, q, filled(12, 5), Options{Bounds: bounds}).X, 1e-6)

	o := testOptions(500)
	o.Bounds = bounds
	s := start(t, q, o)
	assert.InDeltaSlice(t, want, finish(t, s).X, 1e-6)
	assert.Less(t, s.Measure().Hypergradient, 1e-6)

	for _, bad := range []Bounds{{Min: []float64{0}}, {filled(12, 1), filled(12, 0)}, {Max: filled(12, math.NaN())}} {
		_, err := NewSolver(q, nil, nil, Options{Bounds: bad})
		assert.ErrorIs(t, err, ErrOption)
	}
}

type jacobi struct{ *quadratic }

func (j jacobi) Precondition(dst, r []float64) {
	for i, a := range j.a {
		dst[i] = r[i] / a
	}
	j.tamper("Precondition", dst)
}

func TestPreconditionerOrFactorisationSavesProducts(t *testing.T) {
	q := newQuadratic(3, 60)
	for i := range q.a {
		q.a[i] = math.Pow(1.2, float64(i))
	}
	// One byte short of a factorisation.
	plain := converge(t, q, nil, Options{MaxMemory: Memory(3, 60, Options{}) - 1})
	for _, fast := range []Result{converge(t, jacobi{q}, nil, Options{}), converge(t, q, nil, Options{})} {
		assert.InDeltaSlice(t, q.solution(), fast.X, 1e-6)
		assert.Less(t, 10*fast.HVPs, plain.HVPs)
	}
}

func TestAutoBacksOutOfANaNRegion(t *testing.T) {
	q, calls := newQuadratic(3, 7), 0
	q.tamper = func(name string, out []float64) {
		if name == "Upper" {
			if calls++; calls == 4 {
				out[0] = math.NaN()
			}
		}
	}
	r := converge(t, q, nil, Options{})
	assert.InDeltaSlice(t, q.solution(), r.X, 1e-6)
	assert.Positive(t, r.Rejected)
}

func TestAutoNamesABrokenOracle(t *testing.T) {
	for name, want := range map[string]string{
		"Upper": "the value of Upper", "Upper gradX": "the gradient in x from Upper", "Upper gradY": core.FromUpper,
		"Lower": "the value of Lower", "Lower gradY": core.FromLower, "MulVec": core.FromMulVec,
		"Cross": "the product from Cross", "Precondition": "the result of Precondition",
	} {
		q := newQuadratic(3, 7)
		s := start(t, jacobi{q}, Options{Stop: Stop{Iters: 3}})
		before := finish(t, s)
		q.tamper = func(got string, out []float64) {
			if got == name {
				out[0] = math.NaN()
			}
		}
		after, err := s.Run(context.Background())
		require.ErrorIs(t, err, ErrNotFinite, name)
		assert.ErrorContains(t, err, "iteration 4: "+want)
		assert.Equal(t, slices.Concat(before.X, before.Y), slices.Concat(after.X, after.Y))
	}
}

func TestAutoClaimsNothingOfABadProblem(t *testing.T) {
	unbounded, wrong := newQuadratic(3, 7), newQuadratic(3, 7)
	unbounded.a[2] = -1
	wrong.tamper = func(name string, out []float64) {
		if name == "Cross" {
			times(-1, out)
		}
	}
	for _, q := range []*quadratic{unbounded, wrong} {
		r, _ := start(t, q, Options{}).Run(context.Background())
		assert.Contains(t, []Status{Failed, Stalled}, r.Status)
		assert.True(t, core.AllFinite(r.X) && core.AllFinite(r.Y))
	}
}

// With x = 0 and y = 0 the inner gradient vanishes at a saddle, and g has no minimum.
func TestHypergradientRefusesASaddleAndASingularSystem(t *testing.T) {
	q := newQuadratic(3, 3)
	for want, a := range map[error][]float64{ErrNotConvex: {2, -1, -4}, ErrInaccurate: {2, 0, 4}} {
		q.a = a
		_, err := Hypergradient(t.Context(), q, filled(3, 0), filled(3, 0), filled(3, 0), 0)
		assert.ErrorIs(t, err, want)
	}
}

func TestHypergradientMatchesTheClosedForm(t *testing.T) {
	q, x := newQuadratic(3, 7), []float64{1, -2, 3}
	want, yStar := times(q.rho, slices.Clone(x)), make([]float64, 7)
	for i, a := range q.a {
		yStar[i] = x[i%3] / a
		want[i%3] += (yStar[i] - q.t[i]) / a
	}
	for _, p := range []Problem{q, FromGradients(q)} {
		grad, y := make([]float64, 3), make([]float64, 7)
		for range 2 { // the second call starts at the solution
			phi, err := Hypergradient(context.Background(), p, grad, x, y, 0)
			require.NoError(t, err)
			assert.InDelta(t, q.Upper(nil, nil, x, yStar), phi, 1e-9)
			assert.InDeltaSlice(t, want, grad, 1e-8)
			assert.InDeltaSlice(t, yStar, y, 1e-9)
		}
	}
}

func TestAutoOnGradientsAlone(t *testing.T) {
	q := newQuadratic(4, 25)
	assert.InDeltaSlice(t, q.solution(), converge(t, FromGradients(q), nil, Options{}).X, 1e-6)
}

// A whole run includes its factorisations and its surveys.
func TestAutoStepAllocatesNothing(t *testing.T) {
	for _, p := range []Problem{newQuadratic(5, 40), jacobi{newQuadratic(40, 40)}, FromGradients(newQuadratic(5, 9))} {
		solvers := []*Solver{start(t, p, Options{}), start(t, p, Options{})}
		assert.Empty(t, testkit.Allocations(1, func() { // after one run to warm up
			for s := solvers[0]; s.Status() == 0 && s.Step() == nil; {
			}
			solvers[0], solvers[1] = solvers[1], solvers[0]
		}))
		assert.Equal(t, Converged, solvers[1].Status())
	}
}

func TestAutoNeedsLancBiOAndAllRows(t *testing.T) {
	for _, o := range []Options{{Method: SOBA}, {Batch: 4}, {Outer: Schedule{Step: 1}}, {Stop: Stop{Tolerance: 2}}} {
		_, err := NewSolver(newQuadratic(1, 1), nil, nil, o)
		assert.ErrorIs(t, err, ErrOption)
	}
}

// outer has y* = x, and the given φ.
type outer struct {
	n   int
	phi func(grad, y []float64) float64
}

func (o outer) Dims() (nx, ny int)                 { return o.n, o.n }
func (o outer) Linearize(_, _ []float64) Curvature { return o }
func (o outer) MulVec(dst, v []float64)            { copy(dst, v) }
func (o outer) Cross(dst, v []float64)             { vec.Scale(dst, -1, v) }

func (o outer) Upper(gradX, gradY, _, y []float64) float64 {
	clear(gradX)
	if gradY == nil {
		gradY = filled(o.n, 0)
	}
	return o.phi(gradY, y)
}

func (o outer) Lower(gradY, x, y []float64) float64 {
	if gradY == nil {
		gradY = filled(o.n, 0)
	}
	norm := vec.CombineNorm(gradY, 1, y, -1, x)
	return norm * norm / 2
}

// From these starts the gradient falls by 1e8 while x is still far up a valley.
func TestAutoFollowsAValleyToItsEnd(t *testing.T) {
	valley := func(steepness float64) outer {
		return outer{2, func(grad, y []float64) float64 {
			grad[0], grad[1] = steepness*(y[0]-1), y[1]-1
			return (grad[0]*(y[0]-1) + grad[1]*grad[1]) / 2
		}}
	}
	rosenbrock := outer{2, func(grad, y []float64) float64 {
		gap := y[1] - y[0]*y[0]
		grad[0], grad[1] = -400*y[0]*gap-2*(1-y[0]), 200*gap
		return 100*gap*gap + (1-y[0])*(1-y[0])
	}}
	for _, c := range []struct {
		p  outer
		x0 []float64
	}{{valley(1e6), []float64{1000, 0}}, {valley(1e8), nil}, {rosenbrock, []float64{100, 100}}} {
		assert.InDeltaSlice(t, []float64{1, 1}, converge(t, c.p, c.x0, Options{}).X, 1e-5)
	}
}

func TestAutoGivesUpOnAnUnboundedProblem(t *testing.T) {
	slope := outer{1, func(grad, y []float64) float64 {
		grad[0] = 1
		return y[0]
	}}
	_, err := start(t, slope, Options{}).Run(t.Context())
	assert.ErrorIs(t, err, ErrDiverged)
	assert.ErrorContains(t, err, "no minimum")
}
