package idx_test

import (
	"bytes"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/dataset"
	"github.com/lancbio/lancbio/dataset/internal/filetest"
	"github.com/lancbio/lancbio/dataset/internal/idx"
)

func TestElementTypes(t *testing.T) {
	for _, c := range []struct {
		file []byte
		want []float64
	}{
		{filetest.IDX(t, 0x08, []uint8{255, 0, 1, 2}, 2, 1, 2), []float64{255, 0, 1, 2}},
		{filetest.IDX(t, 0x09, []int8{-128, 0, 1, 127}, 2, 2), []float64{-128, 0, 1, 127}},
		{filetest.IDX(t, 0x0b, []int16{-300, 0, 1, 258}, 2, 2), []float64{-300, 0, 1, 258}},
		{filetest.IDX(t, 0x0c, []int32{-70000, 0, 1, 1<<31 - 1}, 2, 2), []float64{-70000, 0, 1, 1<<31 - 1}},
		{filetest.IDX(t, 0x0d, []float32{-0.5, 0, 1, 2.25}, 2, 2), []float64{-0.5, 0, 1, 2.25}},
		{filetest.IDX(t, 0x0e, []float64{0.1, 0, 1, -1e300}, 2, 2, 1, 1), []float64{0.1, 0, 1, -1e300}},
	} {
		for _, file := range [][]byte{c.file, filetest.Gzip(t, c.file)} {
			rows, err := dataset.ReadInputs(t.Context(), dataset.Options{Unlabelled: true}, dataset.Input{Reader: bytes.NewReader(file)})
			require.NoError(t, err)
			_, got, err := rows.Values([]int{0, 1})
			require.NoError(t, err)
			assert.Equal(t, [][]float64{c.want[:2], c.want[2:]}, got)
		}
		assert.True(t, idx.Match(c.file))
	}
}
