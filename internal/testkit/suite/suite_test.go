package suite

import (
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/internal/testkit"
)

// seeds returns how many problems a test of the suite itself tries.
func seeds(n uint64) uint64 {
	if testing.Short() {
		return uint64(len(families))
	}
	return n
}

// centre returns typical values of x, in the Problem's units.
func (p *Problem) centre() []float64 {
	x := make([]float64, len(p.unit))
	for i, e := range p.model.entries {
		x[i] = p.unit[i] * max(e.centre, e.min+0.1)
	}
	return x
}

// assertSlope compares want with central differences of f at 0. The best of several
// steps counts, since the functions range from sharp to nearly linear.
func assertSlope(t *testing.T, p *Problem, what string, want float64, f func(h float64) float64) {
	t.Helper()
	least := math.Inf(1)
	for h := 1e-2; h > 1e-9; h /= 10 {
		least = min(least, math.Abs((f(h)-f(-h))/(2*h)-want))
	}
	assert.LessOrEqual(t, least, 1e-5*math.Abs(want), "%s of %v", what, p)
}

func along(v []float64, h float64, direction []float64) []float64 {
	moved := make([]float64, len(v))
	move(moved, v, h, direction)
	return moved
}

func TestDerivativesMatchDifferences(t *testing.T) {
	for seed := range seeds(200) {
		p, rng := New(seed), newRandom(seed, 0)
		p.offset = 0 // it would drown the differences
		nx, ny := p.Dims()
		x, y, dx := p.centre(), slices.Clone(p.Y0), rng.normals(nx, 1)
		for i := range dx {
			dx[i] *= p.unit[i]
		}
		r, hyper := p.Reference(), make([]float64, nx)
		_, ok := r.Evaluate(hyper, x, y)
		require.True(t, ok, p)
		assertSlope(t, p, "∇φ", dot(hyper, dx), func(h float64) float64 {
			phi, _ := r.Evaluate(make([]float64, nx), along(x, h, dx), slices.Clone(y))
			return phi
		})

		dy, w := rng.normals(ny, 1), rng.normals(ny, 1)
		for i, v := range y {
			dy[i] *= math.Abs(v) + 1e-3*largest(y)
		}
		y = along(y, 0.02, dy)
		gradX, gradY := make([]float64, nx), make([]float64, ny)
		p.Upper(gradX, gradY, x, y)
		assertSlope(t, p, "∇x f", dot(gradX, dx), func(h float64) float64 { return p.Upper(nil, nil, along(x, h, dx), y) })
		assertSlope(t, p, "∇y f", dot(gradY, dy), func(h float64) float64 { return p.Upper(nil, nil, x, along(y, h, dy)) })
		p.LowerGradX(gradX, x, y)
		p.Lower(gradY, x, y)
		assertSlope(t, p, "∇x g", dot(gradX, dx), func(h float64) float64 { return p.Lower(nil, along(x, h, dx), y) })
		assertSlope(t, p, "∇y g", dot(gradY, dy), func(h float64) float64 { return p.Lower(nil, x, along(y, h, dy)) })
		c := p.Linearize(x, y)
		c.MulVec(gradY, w)
		c.Cross(gradX, w)
		slope := func(x, y []float64) float64 {
			grad := make([]float64, ny)
			p.Lower(grad, x, y)
			return dot(grad, w)
		}
		assertSlope(t, p, "∇²yy g", dot(gradY, dy), func(h float64) float64 { return slope(x, along(y, h, dy)) })
		assertSlope(t, p, "∇²xy g", dot(gradX, dx), func(h float64) float64 { return slope(along(x, h, dx), y) })
	}
}

func TestJacobiInvertsTheDiagonal(t *testing.T) {
	for seed := range seeds(20) {
		j := New(seed).WithJacobi()
		c := j.Linearize(j.centre(), j.Y0)
		n := len(j.Y0)
		for i := range n {
			unit, column, got := make([]float64, n), make([]float64, n), make([]float64, n)
			unit[i] = 1
			c.MulVec(column, unit)
			j.Precondition(got, column)
			require.InDelta(t, 1, math.Abs(got[i]), 1e-12, j)
		}
	}
}

func TestCallsAllocateNothing(t *testing.T) {
	for seed := range seeds(20) {
		j := New(seed).WithJacobi()
		gradX, gradY := slices.Clone(j.X0), slices.Clone(j.Y0)
		assert.Empty(t, testkit.Allocations(2, func() {
			j.Upper(gradX, gradY, j.X0, j.Y0)
			j.Lower(gradY, j.X0, j.Y0)
			j.LowerGradX(gradX, j.X0, j.Y0)
			c := j.Linearize(j.X0, j.Y0)
			c.MulVec(gradY, j.Y0)
			c.Cross(gradX, j.Y0)
			j.Precondition(gradY, j.Y0)
		}), j)
	}
}

func TestEveryStartHasALowerSolution(t *testing.T) {
	for seed := *first; seed < *first+seeds(*problems); seed++ {
		p := New(seed)
		_, ok := p.Reference().at(p.Natural(p.X0), p.Y0)
		assert.True(t, ok, p)
	}
}
