package pass_test

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/internal/pass"
	"github.com/lancbio/lancbio/internal/pass/passtest"
	"github.com/lancbio/lancbio/internal/pool"
	"github.com/lancbio/lancbio/internal/testkit"
)

func TestAgainstDefinitions(t *testing.T) {
	for _, s := range passtest.Scenarios() {
		in := s.Build(t)
		testkit.EachKernel(t, func(t *testing.T) {
			p := pass.New(in.Spec, pool.New(1))
			require.Contains(t, pass.EngineName(p), s.Engine)
			in.Check(t, p)
		})
	}
}

func TestWorkersChangeNoBit(t *testing.T) {
	for _, s := range []passtest.Scenario{
		{Engine: "dense", Rows: 2100, Cols: 33, Classes: 10, Density: 1, Bias: true, Scaled: true},
		{Engine: "dense", Rows: 2101, Cols: 33, Classes: 10, Density: 1, Bias: true, Scaled: true, Float32: true},
		{Engine: "sparse", Rows: 3000, Cols: 60, Classes: 10, Density: 0.2, Bias: true, Scaled: true},
		{Engine: "wide", Rows: 500, Cols: 9000, Classes: 12, Density: 0.004, Bias: true},
	} {
		in := s.Build(t)
		var want [][]float64
		for _, n := range []int{1, 2, 7} {
			workers := pool.New(n)
			p, r := pass.New(in.Spec, workers), in.NewResults()
			require.Contains(t, pass.EngineName(p), s.Engine)
			assert.Zero(t, testing.AllocsPerRun(2, func() { in.Run(p, r) }))
			workers.Close()
			if want == nil {
				want = r.All()
			}
			assert.True(t, slices.EqualFunc(want, r.All(), slices.Equal), "%+v on %d workers", s, n)
		}
	}
}

func TestHugeLogits(t *testing.T) {
	testkit.EachKernel(t, func(t *testing.T) {
		passtest.HugeLogits(t, func(s pass.Spec) pass.Pass { return pass.New(s, pool.New(1)) })
	})
}
