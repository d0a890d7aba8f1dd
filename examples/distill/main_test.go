package main

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/bilevel"
)

func TestDistilledRowsTeachAsWellAsAllRows(t *testing.T) {
	train, test := generate()
	r, start, err := distill(t.Context(), train)
	require.NoError(t, err)
	assert.Equal(t, bilevel.Converged, r.Status)
	assert.Greater(t, test.accuracy(r.Y), test.accuracy(start)+0.3)

	// Gradient descent on f alone trains on all rows.
	problem, err := newProblem(train)
	require.NoError(t, err)
	weights, grad := make([]float64, len(r.Y)), make([]float64, len(r.Y))
	for range 1000 {
		problem.Upper(nil, grad, r.X, weights)
		for i, g := range grad {
			weights[i] -= 0.1 * g
		}
	}
	assert.InDelta(t, test.accuracy(weights), test.accuracy(r.Y), 0.01)
}
