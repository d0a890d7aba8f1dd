package dataset

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestSplitIsExactAndStratified(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	for seed := range uint64(200) {
		labels, all := make([]int, seed), make([]int, seed)
		for i := range labels {
			labels[i], all[i] = 7*rng.IntN(1+rng.IntN(9))-1, i
		}
		fraction := float64(rng.IntN(11)) / 10
		first, second := Split(labels, fraction, seed)
		require.InDelta(t, fraction*float64(seed), len(first), 0.5)
		require.True(t, slices.IsSorted(first) && slices.IsSorted(second))
		require.True(t, slices.Equal(all, slices.Sorted(slices.Values(slices.Concat(first, second)))))

		excess := map[int]float64{}
		for _, label := range labels {
			excess[label] -= float64(len(first)) / float64(seed)
		}
		for _, i := range first {
			excess[labels[i]]++
		}
		for _, e := range excess {
			require.Less(t, math.Abs(e), 0.999)
		}
		again, _ := Split(labels, fraction, seed)
		require.Equal(t, first, again)
	}
}

func TestSplitFavoursNoRow(t *testing.T) {
	labels, taken := []int{0, 0, 0, 1, 1, 1}, make([]int, 6)
	for seed := range uint64(2000) {
		first, _ := Split(labels, 0.5, seed)
		for _, i := range first {
			taken[i]++
		}
	}
	for _, n := range taken {
		assert.InDelta(t, 1000, n, 100) // the standard deviation is 22
	}
}

func TestCorruptMovesExactly(t *testing.T) {
	labels := make([]int, 100)
	for percent := range 101 {
		noisy, moved := Corrupt(labels, 2, float64(percent)/100, 1), 0
		for _, label := range noisy {
			moved += label
		}
		assert.Equal(t, percent, moved)
	}
	assert.Equal(t, make([]int, 100), labels)
	assert.Equal(t, labels, Corrupt(labels, 2, 0.0099, 1))
	assert.Empty(t, Corrupt(nil, 0, 1, 1))
}

func TestCorruptIsUniformAndSeeded(t *testing.T) {
	labels, counts := slices.Repeat([]int{1}, 6000), make([]int, 4)
	noisy := Corrupt(labels, 4, 0.5, 1)
	for _, label := range noisy {
		counts[label]++
	}
	assert.InDeltaSlice(t, []int{1000, 3000, 1000, 1000}, counts, 100)
	assert.Equal(t, noisy, Corrupt(labels, 4, 0.5, 1))
	assert.NotEqual(t, noisy, Corrupt(labels, 4, 0.5, 2))
}

func TestSamplingPanics(t *testing.T) {
	assert.PanicsWithValue(t, "dataset: fraction is NaN; want 0 to 1", func() { Split(nil, math.NaN(), 0) })
	assert.PanicsWithValue(t, "dataset: p is 2; want 0 to 1", func() { Corrupt(nil, 2, 2, 0) })
	assert.Panics(t, func() { Corrupt([]int{2}, 2, 0, 0) })
	assert.Panics(t, func() { Corrupt([]int{0}, 1, 1, 0) })
}
