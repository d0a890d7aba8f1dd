package pass

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/lancbio/lancbio/dataset"
)

func TestRowsAtTheMeanDoNotMakeTheRestTooLarge(t *testing.T) {
	x := dataset.Dense{Rows: 100, Cols: 1, Stride: 1, Data: append(slices.Repeat([]float64{1e-17}, 98), -7, 7)}
	assert.NoError(t, Spec{Set: dataset.Set{X: x}}.CheckSizes())
	x.Data[99] = 1e6
	assert.ErrorContains(t, Spec{Set: dataset.Set{X: x}}.CheckSizes(), "row 99, column 0")
}
