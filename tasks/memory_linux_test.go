package tasks

import (
	"strconv"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/bilevel"
	"github.com/lancbio/lancbio/dataset"
	"github.com/lancbio/lancbio/internal/testkit"
	"github.com/lancbio/lancbio/sparse"
)

func TestWhatTheProcessHasNoRoomForIsRefused(t *testing.T) {
	testkit.LimitAddressSpace(t, 1<<29)
	_, err := NewSynthetic(1<<15, 1, 1)
	assert.ErrorIs(t, err, bilevel.ErrTooLarge)

	wide, err := sparse.FromTriplets(2, 1<<29, []int{0, 1}, []int{0, 1<<29 - 1}, []float64{1, 1})
	require.NoError(t, err)
	set := dataset.Set{X: wide, Labels: []int{0, 1}, Classes: []string{"a", "b"}}
	_, err = NewHyperClean(set, set, 1, Config{})
	assert.ErrorIs(t, err, bilevel.ErrTooLarge)
	_, err = NewFeatureReg(set, set, Penalty{}, Config{})
	assert.ErrorIs(t, err, bilevel.ErrTooLarge)

	const many = 20_000 // rows, each of a class of its own
	tall := dataset.Set{X: dataset.Dense{Rows: many, Cols: 1, Stride: 1, Data: make([]float64, many)}}
	for i := range many {
		tall.Labels, tall.Classes = append(tall.Labels, i), append(tall.Classes, strconv.Itoa(i))
	}
	_, err = NewHyperClean(tall, tall, 1, Config{})
	assert.ErrorIs(t, err, bilevel.ErrTooLarge)

	_, err = sparse.FromTriplets(1<<30, 1, nil, nil, nil)
	assert.ErrorIs(t, err, dataset.ErrMemory)
}
