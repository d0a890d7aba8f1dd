package bilevel

import (
	"bytes"
	"encoding/json"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/vec"
)

// This file holds the quasi-Newton solver to its promises, on problems with closed forms.

// shrinkage has y*ᵢ = 1/(1 + exp(xᵢ/unitᵢ)), as ridge regression on one weight has,
// and f = offset + ½‖y − 0.9‖². Each xᵢ/unitᵢ is best at −ln 9, with a plateau on either side.
type shrinkage struct {
	unit   []float64
	offset float64
	x, y   []float64
}

func (s *shrinkage) Dims() (nx, ny int) { return len(s.unit), len(s.unit) }

func (s *shrinkage) Upper(gradX, gradY, _, y []float64) (f float64) {
	clear(gradX)
	for i, e := range y {
		if f += (e - 0.9) * (e - 0.9) / 2; gradY != nil {
			gradY[i] = e - 0.9
		}
	}
	return f + s.offset
}

func (s *shrinkage) Lower(gradY, x, y []float64) (g float64) {
	for i, e := range y {
		penalty := math.Exp(x[i] / s.unit[i])
		if g += (e-1)*(e-1)/2 + penalty*e*e/2; gradY != nil {
			gradY[i] = e - 1 + penalty*e
		}
	}
	return g
}

func (s *shrinkage) Linearize(x, y []float64) Curvature {
	s.x, s.y = x, y
	return s
}

func (s *shrinkage) MulVec(dst, v []float64) {
	for i, u := range s.unit {
		dst[i] = (1 + math.Exp(s.x[i]/u)) * v[i]
	}
}

func (s *shrinkage) Cross(dst, v []float64) {
	for i, u := range s.unit {
		dst[i] = math.Exp(s.x[i]/u) / u * s.y[i] * v[i]
	}
}

func (s *shrinkage) assertSolved(t *testing.T, x []float64) {
	t.Helper()
	for i, u := range s.unit {
		assert.InDelta(t, -math.Log(9), x[i]/u, 1e-5, "entry %d of %v", i, s.unit)
	}
}

func TestAConstantInFChangesNoMove(t *testing.T) {
	path := func(offset float64) (xs []float64) {
		p := &shrinkage{unit: []float64{1}, offset: offset}
		r := converge(t, p, nil, Options{Observe: func(s *Solver) error {
			xs = append(xs, s.X()[0])
			return nil
		}})
		p.assertSolved(t, r.X)
		return xs
	}
	want := path(0)
	for _, offset := range []float64{10, -1e3, 1e8} {
		assert.InDeltaSlice(t, want[:6], path(offset)[:6], 1e-12, "offset %g", offset)
	}
	path(1e13) // where no value can tell one point near the answer from another
}

func TestTheFirstMoveIsModestInAnyUnit(t *testing.T) {
	for _, unit := range []float64{1e-8, 1e-3, 1, 1e5} {
		p := &shrinkage{unit: []float64{unit}}
		s := start(t, p, Options{})
		for s.X()[0] == 0 {
			require.NoError(t, s.Step())
		}
		assert.LessOrEqual(t, math.Abs(s.X()[0]/unit), 2.0)
		assert.Zero(t, s.Stats().Rejected)
		p.assertSolved(t, finish(t, s).X)
	}
}

func TestAPlateauIsNoMinimum(t *testing.T) {
	for _, far := range []float64{-13901, -300, -40, 35, 80} {
		for _, x0 := range [][]float64{{far}, {0, far}} {
			p := &shrinkage{unit: filled(len(x0), 1)}
			p.assertSolved(t, converge(t, p, x0, Options{}).X)
		}
	}
}

func TestScalesAreLearnt(t *testing.T) {
	for _, n := range []int{2, 7, 60} {
		p, x0 := &shrinkage{unit: make([]float64, n)}, make([]float64, n)
		for i := range x0 {
			p.unit[i] = math.Pow(10, 8*float64(i)/float64(n-1)-3)
			x0[i] = p.unit[i]
		}
		learnt := converge(t, p, nil, Options{})
		p.assertSolved(t, learnt.X)
		p.assertSolved(t, converge(t, p, x0, Options{}).X)
		given := converge(t, p, nil, Options{Scale: p.unit})
		p.assertSolved(t, given.X)
		assert.Less(t, given.Iterations, learnt.Iterations)
	}
}

// Such an entry, a time or a position, is far larger than its own unit.
func TestAnEntryWithALargeOffset(t *testing.T) {
	for _, offset := range []float64{1e3, 1e6, 1e9} {
		p := outer{2, func(grad, y []float64) float64 {
			a, b := y[0]-offset, y[1]-offset
			grad[0], grad[1] = math.Sinh(a-1), math.Tanh(b+2)
			return math.Cosh(a-1) + math.Log(math.Cosh(b+2))
		}}
		s, err := NewSolver(p, filled(2, offset), filled(2, offset), Options{})
		require.NoError(t, err)
		assert.InDeltaSlice(t, []float64{offset + 1, offset - 2}, finish(t, s).X, 1e-4)
	}
}

func TestAMissingDerivativeIsNotConverged(t *testing.T) {
	q := newQuadratic(1, 3)
	q.rho, q.tamper = 0, func(name string, out []float64) {
		if name == "Cross" {
			clear(out)
		}
	}
	r := finish(t, start(t, q, Options{}))
	assert.Equal(t, Stalled, r.Status)
	assert.Equal(t, StallInconsistent, r.Reason)
}

func TestMaxMoveCapsEveryMove(t *testing.T) {
	p := &shrinkage{unit: []float64{1, 100}}
	last := []float64{3, -2500}
	o := Options{Scale: p.unit, MaxMove: 0.5, Observe: func(s *Solver) error {
		for i, x := range s.X() {
			assert.LessOrEqual(t, math.Abs(x-last[i]), 0.5*p.unit[i]*(1+1e-12))
		}
		copy(last, s.X())
		return nil
	}}
	p.assertSolved(t, converge(t, p, slices.Clone(last), o).X)
}

func TestEveryIterateIsSolvedAndNoWorseThanTheLast(t *testing.T) {
	p, last := &shrinkage{unit: []float64{1, 1e3, 1e-2}}, math.Inf(1)
	converge(t, p, []float64{4, -9e3, 0}, Options{Observe: func(s *Solver) error {
		for i, x := range s.X() {
			assert.InDelta(t, 1/(1+math.Exp(x/p.unit[i])), s.Y()[i], 1e-6)
		}
		assert.LessOrEqual(t, s.Stats().Upper, last+1e-9)
		last = s.Stats().Upper
		return nil
	}})
}

func TestASaddleOfPhiIsLeft(t *testing.T) {
	// Stationary at zero, with no negative curvature along either entry.
	p := outer{2, func(grad, y []float64) float64 {
		a, b := y[0], y[1]
		grad[0], grad[1] = a+2*b+a*a*a, b+2*a+b*b*b
		return (a*a+b*b)/2 + 2*a*b + (a*a*a*a+b*b*b*b)/4
	}}
	assert.InDelta(t, -0.5, converge(t, p, nil, Options{}).Upper, 1e-12)

	// Level along either entry.
	product := outer{2, func(grad, y []float64) float64 {
		e := y[0]*y[1] - 3
		grad[0], grad[1] = 2*e*y[1], 2*e*y[0]
		return e * e
	}}
	assert.InDelta(t, 0, finish(t, start(t, product, Options{})).Upper, 1e-12)
}

// Every entry rises from the floor of this valley, and no Newton step can follow it.
func TestAKinkedValleyIsNoMinimum(t *testing.T) {
	for k := range 40 {
		tilt := 0.3 + float64(k)/13
		p := outer{2, func(grad, y []float64) float64 {
			across, along := y[0]-tilt*y[1]-1, y[0]+y[1]-40
			side := math.Copysign(1, across)
			grad[0], grad[1] = side+along/1000, -side*tilt+along/1000
			return math.Abs(across) + along*along/2000
		}}
		if r := finish(t, start(t, p, Options{})); r.Status != Stalled {
			assert.InDelta(t, 0, r.Upper, 1e-6, "tilt %g", tilt)
		}
	}
}

func TestAMaximumOfGIsLeft(t *testing.T) {
	q := newQuadratic(1, 1)
	q.a, q.quartic = []float64{-4}, 1 // minima at ±2 for x = 0
	y := []float64{0}
	require.NoError(t, SolveLower(t.Context(), q, []float64{0}, y, 0))
	assert.InDelta(t, 2, math.Abs(y[0]), 1e-7)
	y[0] = 0.1
	_, err := Hypergradient(t.Context(), q, []float64{0}, []float64{0}, y, 0)
	require.NoError(t, err)
	assert.InDelta(t, 2, y[0], 1e-9)
	r := finish(t, start(t, q, Options{Stop: Stop{Iters: 1}}))
	assert.InDelta(t, 2, math.Abs(r.Y[0]), 1e-6)
}

func TestStalledSaysWhy(t *testing.T) {
	wrong := newQuadratic(3, 7)
	wrong.tamper = func(name string, out []float64) {
		if name == "Cross" {
			times(-1, out)
		}
	}
	ramp := func(beyond float64) outer {
		return outer{1, func(grad, y []float64) float64 {
			if grad[0] = -1; y[0] > 2 {
				return beyond
			}
			return -y[0]
		}}
	}
	constant := outer{2, func(grad, _ []float64) float64 {
		clear(grad)
		return 7
	}}
	for _, c := range []struct {
		p    Problem
		want Reason
	}{{wrong, StallInconsistent}, {ramp(5), StallInconsistent}, {ramp(math.NaN()), StallLowerFailed}, {constant, StallFlat}} {
		s := start(t, c.p, Options{})
		first := s.Measure().Upper
		r := finish(t, s)
		assert.Equal(t, Stalled, r.Status, c.want)
		assert.Equal(t, c.want, r.Reason)
		assert.NotEmpty(t, r.Reason.Advice())
		assert.LessOrEqual(t, r.Upper, first+1e-11)
		assert.InDelta(t, s.Measure().Hypergradient, r.Final.Hypergradient, 1e-6)
	}
}

func TestNoisyValuesStillConverge(t *testing.T) {
	q := newQuadratic(3, 7)
	q.tamper = func(_ string, out []float64) {
		for i, e := range out {
			out[i] = float64(float32(e))
		}
	}
	assert.InDeltaSlice(t, q.solution(), converge(t, q, nil, Options{}).X, 1e-4)
}

func TestTargetIsMetOnlyByPhi(t *testing.T) {
	q := newQuadratic(3, 60)
	for i := range q.a {
		q.a[i] = math.Pow(1.2, float64(i))
	}
	least := converge(t, q, nil, Options{}).Upper
	for _, p := range []Problem{q, identity{q}} {
		for target, want := range map[float64]Status{least * 1.01: TargetReached, least * 0.99: Converged} {
			s, err := NewSolver(p, filled(3, 2), q.t, Options{Stop: Stop{Target: &target}}) // f is least at this y
			require.NoError(t, err)
			r := finish(t, s)
			assert.Equal(t, want, r.Status)
			for i, a := range q.a {
				r.Y[i] = r.X[i%3] / a
			}
			assert.LessOrEqual(t, q.Upper(nil, nil, r.X, r.Y), max(target, least*(1+1e-9)))
		}
	}
}

// identity is a problem whose preconditioner is of no help.
type identity struct{ *quadratic }

func (identity) Precondition(dst, r []float64) { copy(dst, r) }

func TestSolveLowerSolvesOrSaysSo(t *testing.T) {
	q := newQuadratic(4, 4)
	x, y := []float64{1e8, 1, -2, 3}, filled(4, 0)
	y[0] = x[0] / q.a[0]
	require.NoError(t, SolveLower(t.Context(), q, x, y, 0))
	for i, a := range q.a {
		assert.InDelta(t, x[i]/a, y[i], 1e-7)
	}
	q.tamper = func(name string, out []float64) {
		if name == "Lower gradY" {
			times(-1, out)
		}
	}
	y = filled(4, 0)
	require.Error(t, SolveLower(t.Context(), q, filled(4, 1), y, 0))
	assert.Equal(t, filled(4, 0), y)
}

func TestFromGradientsKeepsItsDigitsAndThePreconditioner(t *testing.T) {
	n := 1_000_000
	if testing.Short() {
		n = 10_000
	}
	q := newQuadratic(1, n)
	got, want := make([]float64, n), make([]float64, n)
	FromGradients(q).Linearize([]float64{1}, filled(n, 0.7)).MulVec(got, q.t)
	q.MulVec(want, q.t)
	assert.Less(t, vec.CombineNorm(got, 1, got, -1, want), 2e-10*vec.Norm(want))

	assert.Implements(t, (*Preconditioner)(nil), FromGradients(jacobi{q}))
	assert.NotImplements(t, (*Preconditioner)(nil), FromGradients(q))
}

func TestResultSaysWhatRanAndEncodes(t *testing.T) {
	o := Options{Subspace: Subspace{Dim: 3}, Linear: Linear{Iters: 2}, Stop: Stop{Iters: 1}}
	r := finish(t, start(t, newQuadratic(3, 7), o))
	assert.Equal(t, "quasi-newton", r.Solver)
	assert.Equal(t, []string{"Subspace", "Linear.Iters"}, r.Unread)
	text, err := json.Marshal(r)
	require.NoError(t, err)
	var back Result
	require.NoError(t, json.Unmarshal(text, &back))
	assert.Equal(t, r, back)

	o = testOptions(1)
	o.Subspace.Hold, o.MaxMove = 2, 1
	r = finish(t, start(t, newQuadratic(3, 7), o))
	assert.Equal(t, "paper", r.Solver)
	assert.Equal(t, []string{"MaxMove"}, r.Unread)
	text, err = json.Marshal(r)
	require.NoError(t, err)
	assert.Contains(t, string(text), `"Hypergradient":null`)
}

func TestLogHasALineForEachIteration(t *testing.T) {
	var log bytes.Buffer
	r := converge(t, &shrinkage{unit: []float64{1}}, []float64{6}, Options{Log: &log})
	lines := strings.Split(strings.TrimSpace(log.String()), "\n")
	require.Len(t, lines, 1+r.Iterations)
	assert.Equal(t, []string{"iter", "φ", "change", "gradient", "move", "products", "outcome"}, strings.Fields(lines[0]))
	assert.Equal(t, r.Rejected, strings.Count(log.String(), "refused: "))
	assert.Contains(t, lines[2], "kept: ")
	assert.Contains(t, lines[r.Iterations], "converged")
}

// curve is a φ of one variable, given by its value and slope.
func curve(phi func(x float64) (value, slope float64)) outer {
	return outer{1, func(grad, y []float64) (value float64) {
		value, grad[0] = phi(y[0])
		return value
	}}
}

func TestAnInflectionIsNoMinimum(t *testing.T) {
	p := outer{3, func(grad, y []float64) (f float64) {
		for i, e := range y {
			f, grad[i] = f+e*e*e+e*e*e*e/4, 3*e*e+e*e*e
		}
		return f
	}}
	for k := range 100 {
		x0 := []float64{0.031 * float64(k), -0.5, -2}
		for _, o := range []Options{{}, {Scale: filled(3, 1), MaxMove: 0.1}} {
			assert.InDeltaSlice(t, filled(3, -3), converge(t, p, x0, o).X, 1e-6, "from %g", x0)
		}
	}
}

// φ curves upwards along each entry, and its values cannot show a short move.
func TestASaddleIsLeftUnderALargeConstant(t *testing.T) {
	for _, offset := range []float64{1e3, 1e6, 1e9} {
		p := outer{3, func(grad, y []float64) float64 {
			sum := y[0] + y[1] + y[2]
			f := -1.1 * sum * sum / 6
			for i, e := range y {
				f, grad[i] = f+e*e/2+e*e*e*e/4, e+e*e*e-1.1*sum/3
			}
			return f + offset
		}}
		for _, x0 := range [][]float64{nil, {1e-8, -2e-8, 1.1e-8}} {
			assert.InDelta(t, math.Sqrt(0.1), math.Abs(converge(t, p, x0, Options{}).X[0]), 1e-3, "offset %g", offset)
		}
	}
}

func TestAutoKeepsItsModelAcrossAChange(t *testing.T) {
	q := newQuadratic(3, 7)
	s := start(t, q, Options{})
	for range 200 {
		q.t[0] += 1e-5
		s.Changed()
		stepTo(t, s, s.Stats().Iterations+2)
	}
	assert.InDeltaSlice(t, q.solution(), s.X(), 1e-6)
}

// Every move of x sends y to another minimum of g, as where one is about to vanish.
// Were that taken for noise in φ, the slopes would decide, and φ would rise.
func TestCliffsOnAllSidesAreNotNoise(t *testing.T) {
	const start = 1
	well := func(x []float64) float64 {
		if x[0] == start {
			return 1
		}
		return 2
	}
	p, err := FromFuncs(Funcs{
		NX: 1, NY: 1,
		Upper: func(gradX, gradY, x, y []float64) float64 {
			gradX[0], gradY[0] = (x[0]-5)/50, 1
			return y[0] + (x[0]-5)*(x[0]-5)/100
		},
		Lower: func(gradY, x, y []float64) float64 {
			gradY[0] = y[0] - well(x)
			return gradY[0] * gradY[0] / 2
		},
		LowerGradX: func(_, _, _ []float64) {},
	})
	require.NoError(t, err)
	s, err := NewSolver(p, []float64{start}, nil, Options{})
	require.NoError(t, err)
	r, err := s.Run(t.Context())
	require.NoError(t, err)
	assert.Equal(t, StallInconsistent, r.Reason)
	assert.InDelta(t, 1.16, r.Upper, 1e-9)
}
