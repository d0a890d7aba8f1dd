package dataset

import (
	"bytes"
	"encoding/binary"
	"io/fs"
	"math"
	"path/filepath"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/sparse"
)

func idx[T uint8 | int8 | int16 | int32 | float32 | float64](t *testing.T, kind byte, values []T, dims ...uint32) []byte {
	t.Helper()
	b := bytes.NewBuffer([]byte{0, 0, kind, byte(len(dims))})
	require.NoError(t, binary.Write(b, binary.BigEndian, dims))
	require.NoError(t, binary.Write(b, binary.BigEndian, values))
	return b.Bytes()
}

func readPair(t *testing.T, dir string, images, labels []byte) (Set, error) {
	t.Helper()
	return ReadIDX(put(t, dir, "x.idx", images), put(t, dir, "y.idx", labels))
}

func TestReadIDXElementTypes(t *testing.T) {
	dir, labels := t.TempDir(), idx(t, 0x08, []uint8{10, 9}, 2)
	for _, c := range []struct {
		file []byte
		want []float64
	}{
		{idx(t, 0x08, []uint8{255, 0, 1, 2}, 2, 1, 2), []float64{255, 0, 1, 2}},
		{idx(t, 0x09, []int8{-128, 0, 1, 127}, 2, 2), []float64{-128, 0, 1, 127}},
		{idx(t, 0x0b, []int16{-300, 0, 1, 258}, 2, 2), []float64{-300, 0, 1, 258}},
		{idx(t, 0x0c, []int32{-70000, 0, 1, 1<<31 - 1}, 2, 2), []float64{-70000, 0, 1, 1<<31 - 1}},
		{idx(t, 0x0d, []float32{-0.5, 0, 1, 2.25}, 2, 2), []float64{-0.5, 0, 1, 2.25}},
		{idx(t, 0x0e, []float64{0.1, 0, 1, -1e300}, 2, 2, 1, 1), []float64{0.1, 0, 1, -1e300}},
	} {
		for _, file := range [][]byte{c.file, gzipped(t, c.file)} {
			s, err := readPair(t, dir, file, labels)
			require.NoError(t, err)
			assert.Equal(t, Set{Dense{2, 2, c.want, 2}, []int{1, 0}, []string{"9", "10"}}, s)
		}
	}
}

func TestReadIDXSparseWithFloatLabels(t *testing.T) {
	s, err := readPair(t, t.TempDir(),
		idx(t, 0x08, []uint8{0, 7, 0, 0, 3, 0, 0, 1}, 4, 2),
		idx(t, 0x0d, []float32{0.1, 0, -1, float32(math.Copysign(0, -1))}, 4, 1))
	require.NoError(t, err)
	assert.IsType(t, &sparse.CSR{}, s.X)
	assert.Equal(t, []float64{0, 7, 0, 0, 3, 0, 0, 1}, elements(s.X))
	assert.Equal(t, []string{"-1", "0", "0.1"}, s.Classes)
	assert.Equal(t, []int{2, 1, 0, 1}, s.Labels)
}

func TestReadIDXErrors(t *testing.T) {
	x, y := idx(t, 0x08, []uint8{1, 2, 3, 4}, 2, 2), idx(t, 0x08, []uint8{0, 1}, 2)
	header := func(dims ...uint32) []byte { return idx(t, 0x08, []uint8{}, dims...) }
	huge, many := header(2, 1<<24), make([]int32, MaxClasses+1)
	for i := range many {
		many[i] = int32(i)
	}
	dir := t.TempDir()
	for _, c := range []struct {
		images, labels []byte
		want           string
	}{
		{nil, y, "x.idx: the file is empty"},
		{[]byte("<html>"), y, `x.idx: not an IDX file: it starts with "<htm"`},
		{x, y[:6], "y.idx: the file ends at byte 6"},
		{y, x, "swapped"},
		{y, y, "x.idx: it has one dimension"},
		{x, x, "y.idx: it has 2 values for each example"},
		{x, idx(t, 0x08, []uint8{0}, 1), "x.idx: it has 2 examples but"},
		{header(2, 0), y, "x.idx: byte 8: a dimension of size 0"},
		{header(math.MaxUint32, 1), y, "4294967295 examples; the limit"},
		{header(2, 1<<16, 1<<16, 1<<16, 1<<16), y, "x.idx: byte 12: the header claims at least"},
		{header(1<<20, 1<<20), y, "1099511627776 bytes; the limit"},
		{huge, y, "claims 33554432 bytes of data but 0 follow"},
		{gzipped(t, huge), y, "claims 33554432 bytes of data but 0 follow"},
		{append(slices.Clone(x), 0), y, "x.idx: byte 16: data goes on"},
		{slices.Concat(gzipped(t, x), gzippedZeros(t, 500)), y, "data goes on"},
		{badChecksum(gzipped(t, x)), y, "x.idx: the gzip data is damaged"},
		{x, badChecksum(gzipped(t, y)), "y.idx: the gzip data is damaged"},
		{idx(t, 0x0e, []float64{1, math.NaN()}, 2, 1), y, "x.idx: example 1, value 0: NaN"},
		{x, idx(t, 0x0e, []float64{1, math.Inf(1)}, 2), "y.idx: example 1: the label +Inf"},
		{header(MaxClasses+1, 1), idx(t, 0x0c, many, MaxClasses+1), "distinct labels"},
	} {
		var err error
		used := allocatedBytes(func() { _, err = readPair(t, dir, c.images, c.labels) })
		assert.ErrorContains(t, err, c.want)
		assert.Less(t, used, uint64(16<<20), c.want)
	}

	gz := gzipped(t, x)
	for n := 2; n < len(gz); n++ {
		_, err := readPair(t, dir, gz[:n], y)
		assert.ErrorContains(t, err, "x.idx: the gzip data is truncated", "cut at %d", n)
	}

	_, err := ReadIDX(put(t, dir, "x.idx", x), filepath.Join(dir, "absent"))
	assert.ErrorIs(t, err, fs.ErrNotExist)
	assert.ErrorContains(t, err, "absent")
}

func TestReadIDXBomb(t *testing.T) {
	images := slices.Concat(gzipped(t, idx(t, 0x08, []uint8{}, 64, 1<<24)), gzippedZeros(t, 1024))
	var err error
	used := allocatedBytes(func() { _, err = readPair(t, t.TempDir(), images, idx(t, 0x08, make([]uint8, 64), 64)) })
	assert.ErrorContains(t, err, "decompression bomb")
	assert.Less(t, used, uint64(MaxBytes/4))
}
