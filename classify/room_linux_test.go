package classify

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/bilevel"
	"github.com/lancbio/lancbio/dataset"
	"github.com/lancbio/lancbio/internal/testkit"
	"github.com/lancbio/lancbio/sparse"
)

func TestAMatrixTooWideForTheProcessIsRefused(t *testing.T) {
	wide, err := sparse.FromTriplets(6, 1<<29, []int{0}, []int{0}, []float64{1})
	require.NoError(t, err)
	set := dataset.Set{X: wide, Labels: []int{0, 1, 0, 1, 0, 1}, Classes: []string{"a", "b"}}
	testkit.LimitAddressSpace(t, 1<<30)
	_, err = Clean(t.Context(), set, dataset.Set{}, Options{})
	assert.ErrorIs(t, err, bilevel.ErrTooLarge)
	_, err = Tune(t.Context(), set, dataset.Set{}, Options{})
	assert.ErrorIs(t, err, bilevel.ErrTooLarge)
}
