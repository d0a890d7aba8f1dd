package main

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/bilevel"
)

func TestFindsTheUsefulFeatures(t *testing.T) {
	r, err := tune(t.Context())
	require.NoError(t, err)
	assert.Equal(t, bilevel.Converged, r.Status)
	assert.Less(t, r.Upper, 1.3*noise*noise)
	for j, w := range r.Y {
		assert.Equal(t, j < useful, math.Abs(w) > 0.4, "weight %d is %g", j, w)
	}
}
