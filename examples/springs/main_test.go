package main

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/bilevel"
)

func TestRecoversTheStiffnesses(t *testing.T) {
	r, err := fit(t.Context(), bilevel.Options{})
	require.NoError(t, err)
	assert.Equal(t, bilevel.Converged, r.Status)
	for i, k := range truth {
		assert.InEpsilon(t, k, math.Exp(r.X[i]), 0.03)
	}
}
