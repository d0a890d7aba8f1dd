package dataset_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/dataset"
)

func TestParseCSVAndItsLabels(t *testing.T) {
	table, err := dataset.ParseCSV("pets", []byte("size,kind\n1,Cat\n2,1.0\n3,emu\n"), dataset.Options{})
	require.NoError(t, err)
	assert.Equal(t, "kind", table.LabelColumn())
	assert.Equal(t, []int{1, 0, -1}, table.LabelIndices([]string{"1", "cat"}))

	table, err = dataset.ParseCSV("pets", []byte("size,age\n1,2\n"), dataset.Options{Unlabelled: true})
	require.NoError(t, err)
	assert.Empty(t, table.LabelColumn())
	assert.Nil(t, table.LabelIndices([]string{"cat"}))

	_, err = dataset.ParseCSV("pets", nil, dataset.Options{})
	assert.ErrorContains(t, err, "pets: ")
}
