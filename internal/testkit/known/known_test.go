package known

import (
	"context"
	"flag"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/bilevel"
	"github.com/lancbio/lancbio/vec"
)

var (
	problems = flag.Uint64("problems", 200, "how many problems the quasi-Newton solver must solve")
	first    = flag.Uint64("first", 0, "the first seed")
)

func TestDerivativesAndAnswers(t *testing.T) {
	for seed := range uint64(40) {
		k := New(seed, 12)
		k.scaleX = 1 // Check takes steps of a fixed size
		x := slices.Repeat([]float64{0.3}, len(k.X0))
		_, err := bilevel.Check(k, x, k.Y0, bilevel.CheckOptions{})
		require.NoError(t, err, k)

		k = New(seed, 12)
		gradient := func(x []float64) float64 {
			grad := make([]float64, len(x))
			_, err := bilevel.Hypergradient(context.Background(), k, grad, x, k.Y0, 0)
			require.NoError(t, err, k)
			return vec.Norm(grad)
		}
		assert.Less(t, gradient(k.Answer), 1e-6*gradient(k.X0), k)
	}
}

// What the default solver must achieve. The margins are for other kernels, whose rounding
// sends a run along another path: with AVX-512 the worst distance is 3.2e-9 on the first
// 200 problems, and the median is 25 iterations.
const (
	maxDistance         = 1e-7
	maxMedianIterations = 55
)

func TestQuasiNewtonFindsTheAnswer(t *testing.T) {
	n := *problems
	if testing.Short() {
		n = 20
	}
	require.Positive(t, n, "-problems")
	var worst float64
	var iterations []int
	for seed := *first; seed < *first+n; seed++ {
		k := New(seed, 500)
		s, err := bilevel.NewSolver(k, k.X0, k.Y0, bilevel.Options{})
		require.NoError(t, err)
		r, err := s.Run(context.Background())
		require.NoError(t, err, "seed %d: %v", seed, k)
		require.False(t, math.IsNaN(vec.Norm(r.Y)), "seed %d: %v", seed, k)
		distance := k.Distance(r.X)
		assert.Equal(t, bilevel.Converged, r.Status, "seed %d: %v", seed, k)
		assert.Less(t, distance, maxDistance, "seed %d: %v", seed, k)
		worst, iterations = max(worst, distance), append(iterations, r.Iterations)
	}
	slices.Sort(iterations)
	t.Logf("%d problems; worst distance %.1e; iterations: median %d, most %d", n, worst, iterations[n/2], iterations[n-1])
	if n >= 200 { // the median of fewer says more of the draw than of the solver
		assert.LessOrEqual(t, iterations[n/2], maxMedianIterations)
	}
}

// A log-penalty that starts near 100 gives A a condition beyond float64, and estimates of φ
// that are rounding error. The run may fail, or stall, but not take that for a minimum.
func TestNoFalseClaimFromDistantLogPenalties(t *testing.T) {
	n, converged := uint64(2000), uint64(0)
	if testing.Short() {
		n = 100
	}
	for i := range n {
		k := New(i*uint64(families)+uint64(penalised), 4)
		rng, away := rand.New(rand.NewPCG(i, 1)), 100*vec.Norm(k.Answer)
		for j, v := range k.Answer {
			k.X0[j] = v + away*(2*rng.Float64()-1)
		}
		s, err := bilevel.NewSolver(k, k.X0, k.Y0, bilevel.Options{})
		require.NoError(t, err)
		if r, _ := s.Run(t.Context()); r.Status == bilevel.Converged {
			converged++
			assert.Less(t, k.Distance(r.X), 1e-3, "case %d: %v", i, k)
		}
	}
	assert.Greater(t, converged, n*3/4)
}
