package job

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/classify"
	"github.com/lancbio/lancbio/dataset"
	"github.com/lancbio/lancbio/internal/rawcsr"
	"github.com/lancbio/lancbio/internal/testkit"
)

func TestScoringAgreesWithEvaluate(t *testing.T) {
	const rows, cols = 2*scoredRows + 7, 4
	x := dataset.Dense{Rows: rows, Cols: cols, Stride: cols, Data: testkit.Normal(testkit.Rand(1), rows*cols)}
	s := dataset.Set{X: x, Classes: []string{"a", "b", "c"}}
	for i := range rows {
		s.Labels = append(s.Labels, i%3)
		x.Data[i*cols+i%3] += 2
		x.Data[i*cols+3] *= float64(i % 2)
	}
	tuned, err := classify.Tune(t.Context(), s, dataset.Set{}, classify.Options{})
	require.NoError(t, err)
	s.Classes, s.Labels[5], s.Labels[rows-1] = append(s.Classes, ""), 3, 3

	score := func(x dataset.Matrix) (*Score, error) {
		s.X = x
		test, tasks := newScoring(tuned.Model, s)
		Together(3, tasks...)
		return test.score()
	}
	// The later values leave the row's own class a subnormal probability, and none.
	lead := tuned.Model.Weights(1)[1] - tuned.Model.Weights(1)[0]
	for _, value := range []float64{1, 735 / lead, 1e6} {
		copy(x.Data[600*cols:], []float64{0, value, 0, 0})
		csr, err := rawcsr.Collect(rows, cols, 0, x.Row)
		require.NoError(t, err)
		for _, x := range []dataset.Matrix{x, csr} {
			got, err := score(x)
			require.NoError(t, err)
			loss, accuracy := tuned.Model.Evaluate(s)
			assert.InEpsilon(t, loss, got.Loss, 1e-13, value)
			assert.Equal(t, accuracy, got.Accuracy, value)
		}
	}
	copy(x.Data[700*cols:], []float64{math.MaxFloat64, -math.MaxFloat64, 0, 0})
	_, err = score(x)
	assert.ErrorContains(t, err, "test row 700, ")
}
