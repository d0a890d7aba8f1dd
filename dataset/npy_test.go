package dataset

import (
	"encoding/binary"
	"fmt"
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func npy[T int8 | int16 | int32 | int64 | uint8 | uint16 | uint32 | uint64 | float32 | float64](t *testing.T, dtype, fortran, shape string, values ...T) []byte {
	t.Helper()
	header := fmt.Sprintf("{'descr': '%s', 'fortran_order': %s, 'shape': (%s), }\n", dtype, fortran, shape)
	var order binary.ByteOrder = binary.LittleEndian
	if dtype[0] == '>' {
		order = binary.BigEndian
	}
	data, err := binary.Append(append([]byte{0x93, 'N', 'U', 'M', 'P', 'Y', 1, 0, byte(len(header)), 0}, header...), order, values)
	require.NoError(t, err)
	return data
}

func TestNPYTypes(t *testing.T) {
	for _, order := range []string{"<", ">"} {
		for want, data := range map[string][]byte{
			"1, 0":           npy[uint8](t, "|b1", "False", "1, 2", 1, 0),
			"255, 1":         npy[uint8](t, "|u1", "False", "1, 2", 255, 1),
			"-128, 1":        npy[int8](t, "|i1", "False", "1, 2", -128, 1),
			"65535, 1":       npy[uint16](t, order+"u2", "False", "1, 2", 65535, 1),
			"-300, 1":        npy[int16](t, order+"i2", "False", "1, 2", -300, 1),
			"4e+09, 1":       npy[uint32](t, order+"u4", "False", "1, 2", 4e9, 1),
			"-70000, 1":      npy[int32](t, order+"i4", "False", "1, 2", -70000, 1),
			"1e+19, 1":       npy[uint64](t, order+"u8", "False", "1, 2", 1e19, 1),
			"-5e+12, 1":      npy[int64](t, order+"i8", "False", "1L, 2L", -5e12, 1),
			"-2, 5.9605e-08": npy[uint16](t, order+"f2", "False", "1, 2", 0xc000, 1),
			"0.1, -1":        npy[float32](t, order+"f4", "False", "1, 2", 0.1, -1),
			"1e+300, NaN":    npy(t, order+"f8", "False", "1, 2", 1e300, math.NaN()),
			// Element (0, j, k) of this one is 1 + 2j + 6k.
			"1, 7, 3, 9, 5, 11": npy[int16](t, order+"i2", "True", "2, 3, 2", 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12),
		} {
			assert.Equal(t, want, table(t, string(data), Options{Unlabelled: true}).Preview(0))
		}
	}
}

func TestLabelFiles(t *testing.T) {
	x := npy[float64](t, "<f8", "False", "2, 2", 1, 5, 3, 5)
	idxImages, idxLabels := []byte("\x00\x00\x08\x03\x00\x00\x00\x02\x00\x00\x00\x01\x00\x00\x00\x02\x01\x05\x03\x05"), []byte("\x00\x00\x08\x01\x00\x00\x00\x02\x01\x00")
	for _, c := range []struct {
		name, labelName string
		data, labels    []byte
	}{
		{"X_train.npy", "y_train.npy", x, npy[int64](t, "<i8", "False", "2,", 1, 0)},
		{"train_x.npy", "train_y.npy", x, npy[float32](t, "<f4", "False", "2, 1", 1, 0)},
		{"train.npy.gz", "train_labels.npy", gzipped(t, x), npy[uint32](t, ">U2", "False", "2,", '1', 0, '0', 0)},
		{"train.npy", "train.labels", x, []byte("\ufeff1\r\n 0\r\n\r\n")},
		{"images.npy", "labels.txt", x, []byte("digit\n1\n0")},
		{"images/a.npy", "labels/a.npy", x, npy[uint8](t, "|u1", "False", "2, 2", 0, 1, 1, 0)},
		{"X.csv", "y.csv", []byte("1,5\n3,5\n"), []byte("1\n0\n")},
		{"t10k-images-idx3-ubyte", "t10k-labels-idx1-ubyte.gz", idxImages, gzipped(t, idxLabels)},
	} {
		dir := t.TempDir()
		put(t, dir, c.labelName, c.labels)
		rows, err := Read(put(t, dir, c.name, c.data), Options{})
		require.NoError(t, err)
		assert.Equal(t, []string{"1", "0"}, rows.Labels(), c.name)
		assert.Equal(t, []float64{-1, 0, 1, 0}, encoded(t, encoder(t, rows), rows), c.name)
	}

	dir := t.TempDir()
	file := put(t, dir, "x.npy", x)
	_, err := Read(file, Options{})
	assert.ErrorContains(t, err, "set Options.LabelFile")
	for text, message := range map[string]string{"1\n0\n1\n": "it has 3 labels for 2 rows", "\n1\n": "line 1: the label is empty"} {
		_, err = Read(file, Options{LabelFile: put(t, dir, "y.txt", []byte(text))})
		assert.ErrorContains(t, err, "y.txt: "+message)
	}
	put(t, dir, "y.npy", x)
	_, err = Read(file, Options{})
	assert.ErrorContains(t, err, "could hold the labels")
}

func TestDamagedFilesFailCheaply(t *testing.T) {
	whole, pairs := gzipped(t, npy(t, "|u1", "False", "10, 100", make([]uint8, 1000)...)), gzipped(t, []byte("1 1:1\n0 2:1\n"))
	for _, c := range []struct {
		data    []byte
		message string
	}{
		{npy[uint8](t, "|u1", "False", "1000000, 1000", 1), "claims 1000000000 bytes of data but 1 follow"},
		{npy[uint8](t, "|u1", "False", "2, 18446744073709551615", 1), "beyond the limit"},
		{npy[uint8](t, "|u1", "False", "18446744073709551615, 2", 1), "the limit is"},
		{npy[uint8](t, "|u1", "False", "1, 1", 1, 2), "data goes on"},
		{npy[uint8](t, "|u1", "False", "0, 1"), `a dimension of "0"`},
		{npy[uint8](t, "|u1", "False", "1,", 1), "one dimension"},
		{npy[uint8](t, "|O", "False", "1, 1"), "pickled"},
		{npy[uint8](t, "<c16", "False", "1, 1"), `"c16" is not supported`},
		{npy[uint8](t, "|u1", "False", "1, 1")[:30], "byte 30, inside the .npy header"},
		{[]byte("\x00\x00\x08\x02\x00\x0f\x00\x00\x00\x00\x01\x00"), "the file is truncated"},
		{whole[:len(whole)-9], "the gzip data is truncated"},
		{pairs[:len(pairs)-9], "the gzip data is truncated"},
		{badChecksum(whole), "the gzip data is damaged"},
	} {
		var err error
		assert.Less(t, allocatedBytes(func() { _, err = readString(t, string(c.data), Options{Unlabelled: true}) }), uint64(2<<20))
		assert.ErrorContains(t, err, c.message)
		assert.ErrorContains(t, err, "rows: ")
	}
	_, err := NewEncoder(table(t, string(npy(t, "<f8", "False", "2, 1", 1, math.Inf(1))), Options{Unlabelled: true}))
	assert.ErrorContains(t, err, `example 1: column "1": +Inf is not finite`)
}
