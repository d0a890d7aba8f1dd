package bilevel_test

import (
	"cmp"
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/bilevel"
	"github.com/lancbio/lancbio/internal/assist"
	"github.com/lancbio/lancbio/internal/pool"
	"github.com/lancbio/lancbio/internal/team"
	"github.com/lancbio/lancbio/internal/testkit"
	"github.com/lancbio/lancbio/vec"
)

// A follower has y*(x) = x, and φ = Σ cosh(xᵢ − goalᵢ).
type follower struct {
	assist.Offer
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
		run := func(helpers *team.Team) []float64 {
			p := &follower{goal: goal}
			p.Offer = assist.NewOffer(p, &assist.Terms{Team: helpers})
			s, err := bilevel.NewSolver(p, make([]float64, n), make([]float64, n), bilevel.Options{Bounds: b})
			require.NoError(t, err)
			assert.Empty(t, testkit.Allocations(steps, func() { err = cmp.Or(err, s.Step()) }))
			require.NoError(t, err)
			return s.X()
		}
		x, want := run(team.New(workers, 10*n)), slices.Clone(goal) // whose sums are for another length
		assert.True(t, slices.Equal(run(nil), x))
		for i := range b.Min {
			want[i] = max(want[i], low[i])
		}
		for i := range b.Max {
			want[i] = min(want[i], high[i])
		}
		assert.Less(t, vec.CombineNorm(want, 1, want, -1, x), 0.01*vec.Norm(goal))
	}
}
