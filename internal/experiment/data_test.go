package experiment

import (
	"encoding/binary"
	"math"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/dataset"
	"github.com/lancbio/lancbio/sparse"
)

func put(t *testing.T, dir, name string, content []byte) string {
	t.Helper()
	path := filepath.Join(dir, name)
	require.NoError(t, os.MkdirAll(filepath.Dir(path), 0o777))
	require.NoError(t, os.WriteFile(path, content, 0o666))
	return path
}

func elements(x dataset.Matrix) []float64 {
	rows, cols := x.Dims()
	all := make([]float64, rows*cols)
	for i := range rows {
		for j, v := range x.Row(i) {
			all[i*cols+j] = v
		}
	}
	return all
}

func TestImagesKeepTheirPixels(t *testing.T) {
	const bytes, floats, rows = 0x08, 0x0e, 2*imagesAtOnce + 2
	dir := t.TempDir()
	labels := put(t, dir, "y", append([]byte{0, 0, bytes, 1, 0, 0, 0, rows}, slices.Repeat([]byte{10, 9}, rows/2)...))
	read := func(pixels []float64) (dataset.Set, error) {
		file, err := binary.Append([]byte{0, 0, floats, 2, 0, 0, 0, rows, 0, 0, 0, 3}, binary.BigEndian, pixels)
		require.NoError(t, err)
		return ReadImages(put(t, dir, "x", file), labels)
	}
	for lit, storage := range map[float64]dataset.Matrix{0: &sparse.CSR{}, -3: dataset.Dense{}} {
		var pixels []float64
		for i := range rows {
			pixels = append(pixels, 0, float64(i), lit)
		}
		s, err := read(pixels)
		require.NoError(t, err)
		assert.IsType(t, storage, s.X)
		assert.Equal(t, pixels, elements(s.X))
		assert.Equal(t, []string{"9", "10"}, s.Classes)
		assert.Equal(t, slices.Repeat([]int{1, 0}, rows/2), s.Labels)

		pixels[4] = math.NaN()
		_, err = read(pixels)
		assert.ErrorContains(t, err, "a pixel is not finite")
	}
}

func TestPostsBecomeWordCounts(t *testing.T) {
	dir := t.TempDir()
	put(t, dir, "news-train/B/1", []byte("The cat, the CAF\xc9."))
	put(t, dir, "news-train/a/1", []byte("a x_1"))
	_, _, err := ReadPosts(dir)
	assert.ErrorContains(t, err, `ends in "test"`)

	put(t, dir, "news-test/a/1", []byte("the dog THE caf\xe9"))
	put(t, dir, "news-test/a/2", []byte("unknown"))
	train, test, err := ReadPosts(dir)
	require.NoError(t, err)
	six, five := math.Sqrt(6), math.Sqrt(5) // the columns are café, cat, the and x_1
	assert.Equal(t, []float64{1 / six, 1 / six, 2 / six, 0, 0, 0, 0, 1}, elements(train.X))
	assert.Equal(t, []float64{1 / five, 0, 2 / five, 0, 0, 0, 0, 0}, elements(test.X))
	assert.Equal(t, []string{"B", "a"}, test.Classes)
	assert.Equal(t, [][]int{{0, 1}, {1, 1}}, [][]int{train.Labels, test.Labels})
}

func TestUsedColumnsGoByUseAndThenByFirstRow(t *testing.T) {
	used, err := UsedColumns(nil, dataset.Dense{Rows: 2, Cols: 4, Stride: 4, Data: []float64{0, 0, 1, 1, 1, 0, 0, 1}})
	require.NoError(t, err)
	assert.Equal(t, []int{3, 2, 0}, used)
}
