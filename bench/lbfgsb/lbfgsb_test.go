package main

import (
	"io"
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/internal/testkit/suite"
)

func TestSciPySolvesThroughThePipe(t *testing.T) {
	program, err := findPython(usualPythons...)
	if err != nil {
		t.Skip(err)
	}
	s, err := startSciPy(program)
	require.NoError(t, err)
	defer func() { assert.NoError(t, s.stop()) }()
	require.NotNil(t, suite.New(2).Bounds.Min)
	contestants, err := compare(s, 0, 3, io.Discard)
	require.NoError(t, err)
	require.Len(t, contestants, 1+len(settings))
	for _, c := range contestants[1:] {
		for _, r := range c.runs {
			assert.True(t, r.LowerSolved() && !r.Worse() && r.evaluations > 0, "%s: %v", c.name, r)
		}
	}
	assert.Positive(t, contestants[len(settings)].solved())
}

func TestOracleMakesTheSearchBackOff(t *testing.T) {
	p := suite.New(0)
	o := &oracle{reference: p.Reference(), y0: p.Y0, bestY: p.Y0, best: math.Inf(1), solved: map[string][]float64{}}
	start, failed := o.evaluate(p.X0), o.evaluate([]float64{math.NaN()})
	assert.Greater(t, failed[0], start[0])
	assert.False(t, math.IsInf(failed[0], 0))
}

func TestReportTakesTheBestSettingsAsThePeer(t *testing.T) {
	right, wrong := run{family: "ridge", claimed: true, evaluations: 3}, run{family: "heat", claimed: true, evaluations: 5}
	wrong.Gain = 1
	text := report([]*contestant{
		{name: "ours", runs: []run{right, wrong}},
		{name: "weak", runs: []run{wrong, wrong}},
		{name: "strong", runs: []run{right, right}},
	})
	assert.Contains(t, text, "| ours | 1 | 2 | 1 | 0 | 5 | 5 |")
	assert.Contains(t, text, "| ridge | 1 | 0 | 2 |")
	assert.Contains(t, text, "the peer (strong) 2. The target, at least as many, is **missed**")
}
