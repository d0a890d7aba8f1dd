package noise

import (
	"context"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/dataset"
	"github.com/lancbio/lancbio/internal/pool"
)

func TestNoiseModelRecoversTheNoiseRate(t *testing.T) {
	const n, k = 3000, 3
	truth := make([]int, n)
	for i := range truth {
		truth[i] = i % k
	}
	l := NewLabelling(append(dataset.Corrupt(truth[:n-60], k, 0.3, 1), truth[n-60:]...), n-60, k)
	logProb := l.Table()
	for i, class := range truth {
		prob := slices.Repeat([]float64{1e-4}, k)
		prob[class] = 1
		l.SetLogs(logProb, i, prob)
	}
	c, err := Fit(t.Context(), logProb, l, pool.New(1))
	require.NoError(t, err)
	assert.InDeltaSlice(t, []float64{0.7, 0.15, 0.15}, c.confusion[:k], 0.01)
	for _, judge := range []func(*Model) ([]Verdict, Estimate){JudgeRandom, JudgeAlone} {
		rows, e := judge(c)
		assert.InDelta(t, 0.3, e.Share, 0.01)
		assert.True(t, e.Low < 0.301 && e.High > 0.3 && !e.Unclear, "%+v", e)
		for i, v := range rows {
			require.Equal(t, l.Labels[i] != truth[i], v.Issue)
		}
	}

	ended, cancel := context.WithCancel(t.Context())
	cancel()
	_, err = Fit(ended, logProb, l, pool.New(1))
	assert.ErrorIs(t, err, context.Canceled)
}
