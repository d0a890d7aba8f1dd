package dataset

import (
	"io/fs"
	"math"
	"path/filepath"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/dataset/internal/filetest"
	"github.com/lancbio/lancbio/internal/memory"
)

func readPair(t *testing.T, dir string, images, labels []byte) (*Table, error) {
	t.Helper()
	return Read(filetest.Put(t, dir, "x.idx", images), Options{LabelFile: filetest.Put(t, dir, "y.idx", labels)})
}

func TestIDXKeepsItsValuesAndOrdersItsClasses(t *testing.T) {
	rows, err := readPair(t, t.TempDir(), filetest.IDX(t, 0x0b, []int16{-300, 0, 1, 258, 0, 0}, 3, 1, 2), filetest.IDX(t, 0x0d, []float32{10, 9, float32(math.Copysign(0, -1))}, 3, 1))
	require.NoError(t, err)
	shape, values, err := rows.Values([]int{0, 1})
	require.NoError(t, err)
	assert.Equal(t, []int{1, 2}, shape)
	assert.Equal(t, [][]float64{{-300, 0}, {1, 258}}, values)
	assert.Equal(t, []string{"0", "9", "10"}, Classes(rows))
}

func TestIDXErrors(t *testing.T) {
	x, y := filetest.IDX(t, 0x08, []uint8{1, 2, 3, 4}, 2, 2), filetest.IDX(t, 0x08, []uint8{0, 1}, 2)
	header := func(dims ...uint32) []byte { return filetest.IDX(t, 0x08, []uint8{}, dims...) }
	huge, many := header(128, MaxFields), make([]int32, MaxClasses+1)
	for i := range many {
		many[i] = int32(i)
	}
	dir := t.TempDir()
	for _, c := range []struct {
		images, labels []byte
		want           string
	}{
		{nil, y, "x.idx: the file is empty"},
		{x, y[:6], "y.idx: the file ends at byte 6"},
		{y, y, "x.idx: it has one dimension"},
		{x, x, "y.idx: example 0 has 2 values"},
		{x, filetest.IDX(t, 0x08, []uint8{0}, 1), "y.idx: it has 1 labels for 2 rows"},
		{header(2, 0), y, "x.idx: byte 8: a dimension of size 0"},
		{header(math.MaxUint32, 1), y, "4294967295 examples; the limit"},
		{header(2, 1<<16, 1<<16, 1<<16, 1<<16), y, "x.idx: byte 12: the header claims at least"},
		{huge, y, "claims 134217728 bytes of data but 0 follow"},
		{filetest.Gzip(t, huge), y, "claims 134217728 bytes of data but 0 follow"},
		{append(slices.Clone(x), 0), y, "x.idx: byte 16: data goes on"},
		{slices.Concat(filetest.Gzip(t, x), filetest.GzipZeros(t, 500)), y, "data goes on"},
		{filetest.BadChecksum(filetest.Gzip(t, x)), y, "x.idx: the gzip data is damaged"},
		{x, filetest.BadChecksum(filetest.Gzip(t, y)), "y.idx: the gzip data is damaged"},
		{x, filetest.IDX(t, 0x0e, []float64{1, math.Inf(1)}, 2), "y.idx: example 1: the label +Inf"},
		{filetest.IDX(t, 0x08, make([]uint8, len(many)), MaxClasses+1, 1), filetest.IDX(t, 0x0c, many, MaxClasses+1), "more than the limit"},
	} {
		var err error
		used := filetest.AllocatedBytes(func() { _, err = readPair(t, dir, c.images, c.labels) })
		assert.ErrorContains(t, err, c.want)
		assert.Less(t, used, uint64(64<<20), c.want)
	}

	gz := filetest.Gzip(t, x)
	for n := 2; n < len(gz); n++ {
		_, err := readPair(t, dir, gz[:n], y)
		assert.ErrorContains(t, err, "x.idx: the gzip data is truncated", "cut at %d", n)
	}

	_, err := Read(filetest.Put(t, dir, "x.idx", x), Options{LabelFile: filepath.Join(dir, "absent")})
	assert.ErrorIs(t, err, fs.ErrNotExist)
	assert.ErrorContains(t, err, "absent")
}

func TestIDXBomb(t *testing.T) {
	if float64(memory.Available()) > 1<<43 {
		t.Skip("the system tells no limit of memory")
	}
	images := slices.Concat(filetest.Gzip(t, filetest.IDX(t, 0x08, []uint8{}, 1<<24, MaxFields)), filetest.GzipZeros(t, 1024))
	var err error
	used := filetest.AllocatedBytes(func() { _, err = readPair(t, t.TempDir(), images, filetest.IDX(t, 0x08, make([]uint8, 1<<22), 1<<22)) })
	assert.ErrorIs(t, err, ErrMemory)
	assert.Less(t, used, uint64(MaxBytes/4))
}
