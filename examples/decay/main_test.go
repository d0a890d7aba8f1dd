package main

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/bilevel"
)

func TestTuningNearlyReachesTheNoise(t *testing.T) {
	r, before, err := tune(t.Context())
	require.NoError(t, err)
	assert.Equal(t, bilevel.Converged, r.Status)
	assert.Greater(t, before, 1.5*noise*noise)
	assert.Less(t, r.Upper, 1.15*noise*noise)
}
