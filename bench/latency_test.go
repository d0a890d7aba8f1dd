package main

import (
	"context"
	"errors"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestQuantileIsTheNearestRank(t *testing.T) {
	d := durations{40, 10, 30, 20}
	assert.Equal(t, durations{10, 20, 40, 40}, durations{d.quantile(0.25), d.quantile(0.5), d.quantile(0.99), d.quantile(1)})
}

func TestReportTrials(t *testing.T) {
	fixed := func(f finding, err error) func(context.Context, *env, pace) (finding, error) {
		return func(context.Context, *env, pace) (finding, error) { return f, err }
	}
	var out strings.Builder
	err := reportTrials(t.Context(), &out, testEnv(t, ""), []trial{
		{"broken", fixed(finding{}, errors.New("no answer"))},
		{"missed", fixed(finding{"3", "1", "≤ 2", false}, nil)},
		{"no-data", posting{}.pauses},
		{"heap", heapGrowth},
	}, pace{quick: true})
	require.EqualError(t, err, "broken: no answer")
	assert.Contains(t, out.String(), "| missed | 3 | 1 | ≤ 2 | **no** |")
	assert.Contains(t, out.String(), "| no-data | skipped")
	assert.Contains(t, out.String(), "after 10000 steps")
}
