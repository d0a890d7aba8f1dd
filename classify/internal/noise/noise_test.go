package noise

import (
	"context"
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/dataset"
	"github.com/lancbio/lancbio/internal/pool"
	"github.com/lancbio/lancbio/internal/testkit"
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
	all := make([]int, l.Noisy)
	for i := range all {
		all[i] = i
	}
	rows, e := Find(c, c).Verdicts(all)
	assert.InDelta(t, 0.3, e.Share, 0.01)
	assert.True(t, e.Low > 0.1 && e.Low < 0.3 && e.High == 1 && !e.Unclear, "%+v", e)
	for i, v := range rows {
		require.Equal(t, l.Labels[i] != truth[i], v.Issue)
	}

	ended, cancel := context.WithCancel(t.Context())
	cancel()
	_, err = Fit(ended, logProb, l, pool.New(1))
	assert.ErrorIs(t, err, context.Canceled)
}

// The table is large enough to be shared, and a label has several runs.
func TestAFitOnAnyWorkersHasTheLikelihoodOfItsRates(t *testing.T) {
	const n, k = 9001, 4
	rng, truth := testkit.Rand(1), make([]int, n)
	for i := range truth {
		truth[i] = rng.IntN(k)
	}
	l := NewLabelling(dataset.Corrupt(truth, k, 0.2, 1), n, k)
	logProb := l.Table()
	require.GreaterOrEqual(t, len(logProb), minShared)
	for i, class := range truth {
		prob := []float64{rng.Float64(), rng.Float64(), rng.Float64(), rng.Float64()}
		prob[class] += 3
		l.SetLogs(logProb, i, prob)
	}
	workers := pool.New(3)
	defer workers.Close()
	one, err := Fit(t.Context(), logProb, l, pool.New(1))
	require.NoError(t, err)
	three, err := Fit(t.Context(), logProb, l, workers)
	require.NoError(t, err)
	assert.Equal(t, one, three)

	var want float64
	for i, label := range l.Labels {
		var likelihood, sum float64
		for c, logP := range l.RowOf(logProb, i) {
			p := math.Exp(one.Pairs.Sharpness * logP)
			likelihood, sum = likelihood+p*one.Pairs.confusion[label*k+c], sum+p
		}
		want += math.Log(likelihood / sum)
	}
	assert.InEpsilon(t, want, sumOfLogs(one.Pairs.likelihoods()), 1e-12)
	assert.InDelta(t, 0.2, one.commonRate(), 0.02)
}

func TestRateSlopeIsTheDerivativeOfTheLikelihood(t *testing.T) {
	const rate, spread, h = 0.1, 0.25, 1e-6
	p := []float64{0, 1, 0.2, 1e-40, 0.7}
	for n := range len(p) + 1 {
		var want float64
		for _, e := range p[:n] {
			at := func(rate float64) float64 { return math.Log(e*(1-rate) + (1-e)*rate*spread) }
			want += (at(rate+h) - at(rate-h)) / (2 * h)
		}
		assert.InDelta(t, want, rateSlope(p[:n], rate, spread), 1e-7)
	}
}
