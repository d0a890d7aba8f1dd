package classify

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/dataset"
)

func TestTuneStartsFromAnEarlierResult(t *testing.T) {
	test := clusters(1500, 150, 3, 2, 99)
	var warmPasses, coldPasses, warmLoss, earlierLoss float64
	for seed := range uint64(4) {
		train := clusters(600, 150, 3, 2, seed)
		earlier, err := Tune(t.Context(), train, dataset.Set{}, Options{})
		require.NoError(t, err)
		train = dataset.Concat(train, clusters(12, 150, 3, 2, 10+seed))
		cold, err := Tune(t.Context(), train, dataset.Set{}, Options{})
		require.NoError(t, err)
		warm, err := Tune(t.Context(), train, dataset.Set{}, Options{From: earlier})
		require.NoError(t, err)
		assert.Equal(t, earlier.Candidates[earlier.Chosen].Name, warm.Candidates[warm.Chosen].Name)
		again, err := Tune(t.Context(), train, dataset.Set{}, Options{From: earlier})
		require.NoError(t, err)
		assert.Equal(t, warm.Model, again.Model, "From must not change")

		a, _ := warm.Model.Evaluate(test)
		b, _ := earlier.Model.Evaluate(test)
		warmPasses, coldPasses, warmLoss, earlierLoss = warmPasses+warm.Passes, coldPasses+cold.Passes, warmLoss+a, earlierLoss+b
	}
	assert.Less(t, warmPasses, 0.6*coldPasses)
	assert.Less(t, warmLoss, 1.02*earlierLoss) // whose split it inherits; the luck of another moves the loss by a tenth
}

func TestTuneRefusesAnUnlikeStart(t *testing.T) {
	earlier, err := Tune(t.Context(), clusters(30, 3, 2, 3, 1), dataset.Set{}, Options{})
	require.NoError(t, err)
	renamed := clusters(30, 3, 2, 3, 1)
	renamed.Classes = []string{"1", "0"}
	for want, train := range map[string]dataset.Set{
		"tuned on 3 features, but the training rows have 4": clusters(30, 4, 2, 3, 1),
		`the training rows list ["0" "1" "2"]`:              clusters(30, 3, 3, 3, 1),
		`the training rows list ["1" "0"]`:                  renamed,
	} {
		_, err = Tune(t.Context(), train, dataset.Set{}, Options{From: earlier})
		assert.ErrorContains(t, err, want)
	}
	_, err = Tune(t.Context(), renamed, dataset.Set{}, Options{From: &Tuning{}})
	assert.ErrorContains(t, err, "not a result of Tune")
}
