package dataset

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestSharesKeepTheirRows(t *testing.T) {
	share := Share{Rows: 4, Held: []int{1, 3}, Local: Dense{Rows: 2, Cols: 1, Data: []float64{10, 30}, Stride: 1}}
	s := Set{X: share, Labels: []int{0, 1, 0, 1}, Classes: []string{"a", "b"}}
	both := Concat(s.Subset([]int{3, 0, 1, 3}), Concat(s.Subset([]int{2}), s))
	require.NoError(t, both.Validate())
	assert.Equal(t, []float64{30, 0, 10, 30, 0, 0, 10, 0, 30}, elements(both.X))
	assert.Equal(t, []int{1, 0, 1, 1, 0, 0, 1, 0, 1}, both.Labels)
	assert.Equal(t, []int{0, 2, 3, 6, 8}, both.X.(Share).Held)

	assert.Panics(t, func() { Concat(s, Set{X: share.Local, Labels: []int{0, 1}, Classes: s.Classes}) })
	for _, held := range [][]int{{1}, {3, 1}, {1, 1}, {1, 4}, {-1, 1}} {
		share.Held = held
		s.X = share
		assert.ErrorContains(t, s.Validate(), "a Share must list", held)
	}
}
