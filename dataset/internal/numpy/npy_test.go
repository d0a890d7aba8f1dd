package numpy

import (
	"math"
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
	for _, order := range []string{"<", ">"} {
		for want, data := range map[string][]byte{
			"1, 0":           filetest.NPY[uint8](t, "|b1", "False", "1, 2", 1, 0),
			"255, 1":         filetest.NPY[uint8](t, "|u1", "False", "1, 2", 255, 1),
			"-128, 1":        filetest.NPY[int8](t, "|i1", "False", "1, 2", -128, 1),
			"65535, 1":       filetest.NPY[uint16](t, order+"u2", "False", "1, 2", 65535, 1),
			"-300, 1":        filetest.NPY[int16](t, order+"i2", "False", "1, 2", -300, 1),
			"4e+09, 1":       filetest.NPY[uint32](t, order+"u4", "False", "1, 2", 4e9, 1),
			"-70000, 1":      filetest.NPY[int32](t, order+"i4", "False", "1, 2", -70000, 1),
			"1e+19, 1":       filetest.NPY[uint64](t, order+"u8", "False", "1, 2", 1e19, 1),
			"-5e+12, 1":      filetest.NPY[int64](t, order+"i8", "False", "1L, 2L", -5e12, 1),
			"-2, 5.9605e-08": filetest.NPY[uint16](t, order+"f2", "False", "1, 2", 0xc000, 1),
			"0.1, -1":        filetest.NPY[float32](t, order+"f4", "False", "1, 2", 0.1, -1),
			"1e+300, NaN":    filetest.NPY(t, order+"f8", "False", "1, 2", 1e300, math.NaN()),
			// Element (0, j, k) of this one is 1 + 2j + 6k.
			"1, 7, 3, 9, 5, 11": filetest.NPY[int16](t, order+"i2", "True", "2, 3, 2", 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12),
		} {
			require.True(t, Match(data))
			a, err := decode(t, data)
			require.NoError(t, err)
			assert.Equal(t, want, a.Preview(0, nil))
		}
	}
}
