package bilevel

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// This file holds the adaptive solver to its promises, on problems with closed forms.

func parabola(centre *float64, offset float64) outer {
	return curve(func(x float64) (float64, float64) { return offset + (x-*centre)*(x-*centre), 2 * (x - *centre) })
}

func TestAdaptiveClosesInOnASharpMinimum(t *testing.T) {
	for k := range 40 {
		centre := 0.37 * float64(k+1)
		p := curve(func(x float64) (float64, float64) {
			h := math.Hypot(0.01, x-centre)
			return h, (x - centre) / h
		})
		assert.InDelta(t, centre, converge(t, p, nil, Options{Adaptive: true}).X[0], 1e-5)
	}
}

func TestAdaptiveForgetsAnOutlier(t *testing.T) {
	var centre float64
	s := start(t, parabola(&centre, 0), Options{Adaptive: true})
	for _, centre = range []float64{1, 1e9, 1.25} {
		s.Changed()
		assert.InEpsilon(t, centre, finish(t, s).X[0], 1e-6)
	}
	for range 300 {
		centre += 1e-5
		s.Changed()
		stepTo(t, s, s.Stats().Iterations+3)
		require.InDelta(t, centre, s.X()[0], 0.01)
	}
}

func TestAdaptiveOvershootLoosensNoVerdict(t *testing.T) {
	p := curve(func(x float64) (float64, float64) { return 1e6 + x*x*x + x*x*x*x/4, 3*x*x + x*x*x })
	for k := range 20 {
		r := converge(t, p, []float64{-1 - 0.17*float64(k)}, Options{Adaptive: true, Scale: []float64{1000}})
		assert.InDelta(t, -3, r.X[0], 1e-5)
	}
}

func TestAdaptiveConvergesWhereItStarts(t *testing.T) {
	p := parabola(new(1.25), 1e6)
	for x0, b := range map[float64]Bounds{1.25: {}, 2: {Min: []float64{2}}, 3: {Min: []float64{3}, Max: []float64{3}}} {
		assert.InDelta(t, x0, converge(t, p, []float64{x0}, Options{Adaptive: true, Bounds: b}).X[0], 1e-6)
	}
}

// y starts where f is 0, and is slow to leave along the soft directions of g.
func TestAdaptiveMeetsATargetOnlyByPhi(t *testing.T) {
	for _, ratio := range []float64{3, 5, 6} {
		meetTargets(t, ratio)
	}
}

// meetTargets runs on a g whose curvatures rise by the given ratio.
func meetTargets(t *testing.T, ratio float64) {
	q := newQuadratic(3, 7)
	for i := range q.a {
		q.a[i] = math.Pow(ratio, float64(i))
	}
	phi := func(x []float64) float64 {
		y := filled(7, 0)
		for i, a := range q.a {
			y[i] = x[i%3] / a
		}
		return q.Upper(nil, nil, x, y)
	}
	x0 := filled(3, 5)
	for _, share := range []float64{0.9, 0.5, 0.1, 0.01} {
		target := share*phi(x0) + (1-share)*phi(q.solution())
		s, err := NewSolver(q, x0, q.t, Options{Adaptive: true, Stop: Stop{Target: &target}})
		require.NoError(t, err)
		r := finish(t, s)
		assert.Equal(t, TargetReached, r.Status)
		assert.LessOrEqual(t, phi(r.X), target)
	}
}

// suppressed is a shrinkage whose penalties are best at infinity, on one batch of everything.
type suppressed struct{ *shrinkage }

func (suppressed) Batch(int, uint64) {}

func (s suppressed) Upper(gradX, gradY, _, y []float64) (f float64) {
	clear(gradX)
	for i, e := range y {
		if f += (e + 1) * (e + 1) / 2; gradY != nil {
			gradY[i] = e + 1
		}
	}
	return f
}

func TestAdaptiveOnBatchesDoesNotOutrunV(t *testing.T) {
	p := suppressed{&shrinkage{unit: []float64{1, 1}}}
	s := start(t, p, Options{Adaptive: true, Batch: 1, Stop: Stop{Iters: 2500}})
	r := finish(t, s)
	assert.InDelta(t, 1, r.Upper, 1e-3)
	assert.Less(t, s.Measure().Residual, 5.0) // v trails x by a few times ‖b‖ = √2
}
