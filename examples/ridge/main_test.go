package main

import (
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/vec"
)

func TestTuningBeatsAnySharedPenalty(t *testing.T) {
	problem, test := generate()
	result, err := tune(t.Context(), problem)
	require.NoError(t, err)
	// A feature without signal may fit the validation rows by chance, but most do not.
	rest := slices.Sorted(slices.Values(result.X[useful:]))
	assert.Less(t, slices.Max(result.X[:useful]), rest[len(rest)/4])

	tuned, grad := test.loss(nil, result.Y), make([]float64, features)
	for _, penalty := range []float64{0.001, 0.01, 0.03, 0.1, 0.3, 1} {
		x, y := slices.Repeat([]float64{math.Log(penalty)}, features), make([]float64, features)
		for range 1000 {
			problem.Lower(grad, x, y)
			vec.Axpy(y, -0.3, grad)
		}
		require.Less(t, vec.Norm(grad), 1e-6)
		assert.Less(t, tuned, test.loss(nil, y), "shared penalty %g", penalty)
	}
}
