package suite

import (
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// judgeAt judges a natural x with its exact y, reached from the given one.
func judgeAt(t *testing.T, p *Problem, natural, y []float64) Verdict {
	t.Helper()
	at, ok := p.Reference().nearest(natural, y)
	require.True(t, ok, "%v at %v", p, natural)
	x := make([]float64, len(natural))
	for i, u := range p.unit {
		x[i] = u * natural[i]
	}
	return p.Judge(x, at.y)
}

// A scan of φ on a fine grid tells, without any search, how far φ falls on either
// side of a point before it rises. The verdict must agree unless the call is close.
func TestJudgeAgreesWithAScan(t *testing.T) {
	const spacing, points = 0.05, 1201
	var minima, plateaus int
	for seed := range uint64(60) {
		if testing.Short() && minima > 0 && plateaus > 0 {
			break
		}
		p := New(seed)
		e, r := p.model.entries[0], p.Reference()
		if len(p.X0) > 1 || e.form != logarithm || p.Family == "network" || len(p.Y0) > 60 {
			continue
		}
		var grid []point
		for y := p.Y0; len(grid) < points; {
			at, ok := r.nearest([]float64{e.centre + spacing*float64(len(grid)-points/2)}, y)
			require.True(t, ok, p)
			grid, y = append(grid, at), at.y
		}
		fall := func(i, direction int) float64 {
			lowest := grid[i].phi
			for j := i; j >= 0 && j < points && grid[j].phi <= lowest+level*r.scale; j += direction {
				lowest = min(lowest, grid[j].phi)
			}
			return (grid[i].phi - lowest) / r.scale
		}
		for i := 0; i < points; i += 60 {
			v, gain := judgeAt(t, p, grid[i].x, grid[i].y), max(fall(i, -1), fall(i, 1))
			assert.True(t, v.LowerSolved(), "%v at %v: %v", p, grid[i].x, v)
			switch {
			case gain > 2*Tolerance:
				assert.False(t, v.Minimum(), "%v at %v: the scan gains %g", p, grid[i].x, gain)
				if math.Abs(grid[i].grad[0]) < level*r.scale {
					plateaus++
				}
			case gain < Tolerance/2 && math.Abs(grid[i].grad[0])*spacing < Tolerance*r.scale:
				assert.True(t, v.Minimum(), "%v at %v: %v", p, grid[i].x, v)
				minima++
			}
		}
	}
	assert.Positive(t, minima)
	assert.Positive(t, plateaus)
}

// Exact readings make the least φ zero, so that the gain left is known.
func TestJudgeFindsTheGainLeftInAnExactFit(t *testing.T) {
	var tried int
	for seed := range seeds(150) {
		p := New(seed)
		if p.model.truth == nil {
			continue
		}
		v := judgeAt(t, p, p.model.truth, p.Y0)
		if v.Phi > 1e-15 {
			continue // the readings are noisy
		}
		tried++
		assert.True(t, v.Solved(), "%v: %v", p, v)
		near := along(p.model.truth, 3e-3, newRandom(seed, 0).normals(len(p.X0), 1))
		if v = judgeAt(t, p, near, p.Y0); v.Phi < enough {
			assert.InDelta(t, v.Phi, v.Gain, Tolerance/10, p)
		} else {
			assert.False(t, v.Minimum(), p)
		}
	}
	assert.Positive(t, tried)
}

// Every problem can be solved: repeated descents end at a point that passes.
func TestReferenceDescentSolvesTheProblems(t *testing.T) {
	for seed := *first; seed < *first+seeds(30); seed++ {
		p := New(seed)
		r := p.Reference()
		at, _ := r.at(p.Natural(p.X0), p.Y0)
		for gain := math.Inf(1); gain > Tolerance/10*r.scale; {
			next := r.descend(at, math.Inf(1))
			at, gain = next, at.phi-next.phi
		}
		v := judgeAt(t, p, at.x, at.y)
		assert.True(t, v.Solved(), "%v: %v", p, v)
	}
}

func TestJudgeRefusesWrongAnswers(t *testing.T) {
	p := New(0)
	require.Equal(t, "ridge", p.Family)
	r, e := p.Reference(), p.model.entries[0]
	start, _ := r.at(p.Natural(p.X0), p.Y0)
	best := r.descend(start, math.Inf(1))
	x := []float64{best.x[0] * p.unit[0]}
	require.True(t, p.Judge(x, best.y).Solved())

	assert.False(t, p.Judge(x, along(best.y, 0.01, best.y)).LowerSolved(), "y is 1% off")
	assert.False(t, p.Judge([]float64{math.NaN()}, best.y).Solved())
	p.X0 = x
	for _, far := range []float64{e.centre + 20, 1e9} {
		v := judgeAt(t, p, []float64{far}, best.y)
		assert.True(t, v.LowerSolved() && v.Worse() && !v.Minimum(), "log λ = %g: %v", far, v)
	}
	p.Bounds.Min = []float64{x[0] + p.unit[0]}
	assert.False(t, p.Judge(x, best.y).Solved(), "x is out of bounds")
}

func TestJudgeRefusesASaddle(t *testing.T) {
	p := New(6)
	require.Equal(t, "network", p.Family)
	// With zero weights and the mean target as its bias, a network is stationary.
	x, y := p.centre(), make([]float64, len(p.Y0))
	for _, target := range p.model.g.network.targets {
		y[len(y)-1] += target / float64(len(p.model.g.network.targets))
	}
	grad := slices.Clone(y)
	p.Lower(grad, x, y)
	require.Less(t, largest(grad), 1e-14*p.scaleG)
	assert.False(t, p.Judge(x, y).LowerSolved())
}
