package bilevel_test

import (
	"cmp"
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/bilevel"
	"github.com/lancbio/lancbio/internal/engine"
	"github.com/lancbio/lancbio/internal/pool"
	"github.com/lancbio/lancbio/internal/testkit"
	"github.com/lancbio/lancbio/vec"
)

// A follower has y*(x) = x, and φ = Σ cosh(xᵢ − goalᵢ).
type follower struct {
	engine.Offer
	goal []float64
}

func (p *follower) Dims() (nx, ny int) { return len(p.goal), len(p.goal) }

func (p *follower) Upper(gradX, gradY, _, y []float64) (f float64) {
	clear(gradX)
	for i, goal := range p.goal {
		if f += math.Cosh(y[i] - goal); gradY != nil {
			gradY[i] = math.Sinh(y[i] - goal)
		}
	}
	return f
}

func (p *follower) Lower(gradY, x, y []float64) (g float64) {
	for i := range y {
		if g += (y[i] - x[i]) * (y[i] - x[i]) / 2; gradY != nil {
			gradY[i] = y[i] - x[i]
		}
	}
	return g
}

func (p *follower) Linearize(_, _ []float64) bilevel.Curvature { return p }
func (p *follower) MulVec(dst, v []float64)                    { copy(dst, v) }
func (p *follower) Cross(dst, v []float64)                     { vec.Scale(dst, -1, v) }

func TestSharingTheLoopsOverXChangesNoBit(t *testing.T) {
	const n, steps = 9001, 12
	workers := pool.New(3)
	defer workers.Close()
	goal, low, high := testkit.Normal(testkit.Rand(1), n), testkit.Normal(testkit.Rand(2), n), make([]float64, n)
	for i := range low {
		low[i], high[i] = -math.Abs(low[i]), math.Abs(low[i])/2
	}
	for _, b := range []bilevel.Bounds{{}, {Min: low}, {Max: high}, {Min: low, Max: high}} {
		run := func(helpers *engine.Engine) []float64 {
			p := &follower{goal: goal}
			p.Offer = engine.NewOffer(p, helpers)
			s, err := bilevel.NewSolver(p, make([]float64, n), make([]float64, n), bilevel.Options{Bounds: b})
			require.NoError(t, err)
			assert.Empty(t, testkit.Allocations(steps, func() { err = cmp.Or(err, s.Step()) }))
			require.NoError(t, err)
			return s.X()
		}
		x, want := run(engine.New(workers, 10*n)), slices.Clone(goal) // whose sums are for another length
		assert.True(t, slices.Equal(run(engine.New(nil, n)), x))
		for i := range b.Min {
			want[i] = max(want[i], low[i])
		}
		for i := range b.Max {
			want[i] = min(want[i], high[i])
		}
		assert.Less(t, vec.CombineNorm(want, 1, want, -1, x), 0.01*vec.Norm(goal))
	}
}

// identity is a fused preconditioner that counts its uses.
type identity struct{ steps int }

func (m *identity) Step(r []float64, a float64, x []float64) float64 {
	if m.steps++; x != nil {
		vec.Axpy(r, a, x)
	}
	return vec.Dot(r, r)
}

func (m *identity) Turn(p []float64, beta float64, r []float64) {
	if beta == 0 {
		clear(p)
	}
	vec.Combine(p, 1, r, beta, p)
}

func TestEmbeddingPassesOnChangesButNoShortcut(t *testing.T) {
	p, e, m, heard := &follower{goal: []float64{1, 2, 3}}, engine.New(nil, 3), new(identity), 0
	p.Offer, e.Fused, e.OnChange = engine.NewOffer(p, e), m, func() { heard++ }
	for _, o := range []bilevel.Options{{}, {Adaptive: true}} {
		for _, q := range []bilevel.Problem{p, struct{ *follower }{p}} {
			m.steps, heard = 0, 0
			s, err := bilevel.NewSolver(q, nil, nil, o)
			require.NoError(t, err)
			require.NoError(t, s.Step())
			assert.Equal(t, q == p, m.steps > 0)
			s.Changed()
			_, err = bilevel.NewWorkspace(q)
			require.NoError(t, err)
			_, err = bilevel.Check(q, p.goal, []float64{2, 1, 1}, bilevel.CheckOptions{})
			require.NoError(t, err)
			assert.Equal(t, 4, heard)
		}
	}
}
