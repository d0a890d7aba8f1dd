package labelfile_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/dataset"
	"github.com/lancbio/lancbio/dataset/internal/filetest"
)

func TestLabelFiles(t *testing.T) {
	x := filetest.NPY[float64](t, "<f8", "False", "2, 2", 1, 5, 3, 5)
	idxImages, idxLabels := []byte("\x00\x00\x08\x03\x00\x00\x00\x02\x00\x00\x00\x01\x00\x00\x00\x02\x01\x05\x03\x05"), []byte("\x00\x00\x08\x01\x00\x00\x00\x02\x01\x00")
	for _, c := range []struct {
		name, labelName string
		data, labels    []byte
	}{
		{"X_train.npy", "y_train.npy", x, filetest.NPY[int64](t, "<i8", "False", "2,", 1, 0)},
		{"train_x.npy", "train_y.npy", x, filetest.NPY[float32](t, "<f4", "False", "2, 1", 1, 0)},
		{"train.npy.gz", "train_labels.npy", filetest.Gzip(t, x), filetest.NPY[uint32](t, ">U2", "False", "2,", '1', 0, '0', 0)},
		{"train.npy", "train.labels", x, []byte("\ufeff1\r\n 0\r\n\r\n")},
		{"images.npy", "labels.txt", x, []byte("digit\n1\n0")},
		{"images/a.npy", "labels/a.npy", x, filetest.NPY[uint8](t, "|u1", "False", "2, 2", 0, 1, 1, 0)},
		{"X.csv", "y.csv", []byte("1,5\n3,5\n"), []byte("1\n0\n")},
		{"t10k-images-idx3-ubyte", "t10k-labels-idx1-ubyte.gz", idxImages, filetest.Gzip(t, idxLabels)},
	} {
		dir := t.TempDir()
		filetest.Put(t, dir, c.labelName, c.labels)
		rows, err := dataset.Read(filetest.Put(t, dir, c.name, c.data), dataset.Options{})
		require.NoError(t, err)
		assert.Equal(t, []string{"1", "0"}, rows.Labels(), c.name)
		assert.Equal(t, []string{"1, 5", "3, 5"}, []string{rows.Preview(0), rows.Preview(1)}, c.name)
	}

	dir := t.TempDir()
	file := filetest.Put(t, dir, "x.npy", x)
	_, err := dataset.Read(file, dataset.Options{})
	assert.ErrorContains(t, err, "set Options.LabelFile")
	rows, err := dataset.Read(file, dataset.Options{LabelFile: filetest.Put(t, dir, "y.txt", []byte("\n1\n"))})
	require.NoError(t, err)
	assert.Equal(t, []int{0}, rows.LeftOut())
	for text, message := range map[string]string{"1\n0\n1\n": "it has 3 labels for 2 rows", "\n1\n\n": "line 1: the label is empty"} {
		_, err = dataset.Read(file, dataset.Options{LabelFile: filetest.Put(t, dir, "y.txt", []byte(text))})
		assert.ErrorContains(t, err, "y.txt: "+message)
	}
	filetest.Put(t, dir, "y.npy", x)
	_, err = dataset.Read(file, dataset.Options{})
	assert.ErrorContains(t, err, "could hold the labels")
}
