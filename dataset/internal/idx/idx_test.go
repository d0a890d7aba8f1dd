package idx

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/dataset/internal/array"
	"github.com/lancbio/lancbio/dataset/internal/filetest"
	"github.com/lancbio/lancbio/dataset/internal/stream"
)

func decode(t *testing.T, data []byte) (*array.Array, error) {
	t.Helper()
	src, err := stream.Open(t.Context(), filetest.Put(t, t.TempDir(), "array", data))
	require.NoError(t, err)
	defer src.Close()
	a, err := DecodeHeader(src)
	if err != nil {
		return nil, err
	}
	return a, a.ReadData(src, 0)
}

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
			a, err := decode(t, file)
			require.NoError(t, err)
			require.Equal(t, [2]int{2, 2}, [2]int{a.Rows, a.Cols})
			got := make([]float64, 4)
			a.DecodeRow(got[:2], 0)
			a.DecodeRow(got[2:], 1)
			assert.Equal(t, c.want, got)
		}
		assert.True(t, Match(c.file))
	}
}
