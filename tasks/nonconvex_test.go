package tasks

import (
	"fmt"
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/bilevel"
	"github.com/lancbio/lancbio/internal/testkit"
)

func TestNonConvexDerivatives(t *testing.T) {
	for _, d := range []int{1, 2, 30} {
		p, err := NewNonConvex(d)
		require.NoError(t, err)
		x, y, _ := p.Start(uint64(d))
		report, err := bilevel.Check(p, x, y, bilevel.CheckOptions{})
		require.NoError(t, err, "d = %d\n%v", d, report)
		assert.Equal(t, "LowerGradX", report[len(report)-1].Name)
	}
}

func TestNonConvexReachesOptimum(t *testing.T) {
	const d, c = 100, 3 * math.Pi / 2
	p, err := NewNonConvex(d)
	require.NoError(t, err)
	for seed := range uint64(10) {
		x, y, v := p.Start(seed)
		s, err := bilevel.NewSolver(p, x, y, bilevel.Options{
			Method: bilevel.LancBiOMINRES, V0: v,
			Outer: bilevel.Schedule{Step: 5e-4}, Inner: bilevel.Schedule{Step: 0.5},
		})
		require.NoError(t, err)
		// Allocations calls its function once to warm up: 500 iterations in all.
		assert.Empty(t, testkit.Allocations(499, func() {
			if err == nil {
				err = s.Step()
			}
		}))
		require.NoError(t, err, "seed %d", seed)
		m := s.Measure()
		assert.InDelta(t, d*(c-4)*(c-4)/(1+d), m.Upper, 1e-8, "seed %d", seed)
		assert.InDelta(t, (2+d*(c-2))/(1+d), s.X()[0], 1e-8, "seed %d", seed)
		assert.InDelta(t, -d, m.Lower, 1e-10, "seed %d", seed)
		assert.Less(t, m.Stationarity+m.Hypergradient, 1e-6, "seed %d", seed)
	}
}

func TestNonConvexRejectsBadSizes(t *testing.T) {
	for _, d := range []int{-1, 0, math.MaxInt} {
		_, err := NewNonConvex(d)
		assert.ErrorContains(t, err, fmt.Sprint("dimension is ", d))
	}
	p, err := NewNonConvex(2)
	require.NoError(t, err)
	assert.PanicsWithValue(t, "tasks: vectors of length 0 and 0 for a non-convex problem of sizes 1 and 2",
		func() { p.Lower(nil, nil, nil) })
}
