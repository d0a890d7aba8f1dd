package known

import (
	"context"
	"flag"
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/bilevel"
	"github.com/lancbio/lancbio/vec"
)

var (
	problems = flag.Uint64("problems", 200, "how many problems the automatic rule must solve")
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

func TestAutomaticRuleFindsTheAnswer(t *testing.T) {
	n := *problems
	if testing.Short() {
		n = 20
	}
	var solved uint64
	var worst float64
	var iterations []int
	for seed := *first; seed < *first+n; seed++ {
		k := New(seed, 500)
		s, err := bilevel.NewSolver(k, k.X0, k.Y0, bilevel.Options{})
		require.NoError(t, err)
		r, err := s.Run(context.Background())
		distance := k.Distance(r.X)
		require.False(t, math.IsNaN(distance+vec.Norm(r.Y)), "seed %d: %v", seed, k)
		if r.Status != bilevel.Converged {
			t.Logf("seed %d: %v: %v after %d iterations at distance %.1e: %v", seed, k, r.Status, r.Iterations, distance, err)
			continue
		}
		assert.Less(t, distance, 1e-4, "seed %d claims convergence: %v", seed, k)
		solved, worst, iterations = solved+1, max(worst, distance), append(iterations, r.Iterations)
	}
	require.GreaterOrEqual(t, 100*solved, 95*n)
	slices.Sort(iterations)
	t.Logf("%d of %d converged; worst distance %.1e; iterations: median %d, most %d",
		solved, n, worst, iterations[solved/2], iterations[solved-1])
}
