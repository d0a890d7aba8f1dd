package inputs

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"path/filepath"

	"github.com/lancbio/lancbio/dataset"
)

// NoisyImages writes IDX files: the first rows of pool with a tenth of their labels
// wrong, the next trusted rows as they are, and test. Values and classes must be bytes.
func NoisyImages(dir string, pool, test dataset.Set, rows, trusted int) (Files, error) {
	if len(pool.Labels) < rows+trusted {
		return Files{}, fmt.Errorf("there are %d training images; want at least %d", len(pool.Labels), rows+trusted)
	}
	order := make([]int, rows+trusted)
	for i := range order {
		order[i] = i
	}
	noisy := pool.Subset(order[:rows])
	noisy.Labels = dataset.Corrupt(noisy.Labels, len(pool.Classes), 0.1, 1)
	var failures error
	save := func(name string, s dataset.Set) string {
		images, labels := filepath.Join(dir, name+"-images.idx"), filepath.Join(dir, name+"-labels.idx")
		failures = errors.Join(failures,
			write(images, func(w *bufio.Writer) { writeImages(w, s.X) }),
			write(labels, func(w *bufio.Writer) { writeLabels(w, s.Labels) }))
		return images
	}
	f := Files{Train: save("noisy", noisy), Trusted: save("trusted", pool.Subset(order[rows:])), Test: save("test", test)}
	return f, failures
}

// byteHeader starts an IDX array of unsigned bytes.
func byteHeader(dims ...int) []byte {
	header := []byte{0, 0, 0x08, byte(len(dims))}
	for _, d := range dims {
		header = binary.BigEndian.AppendUint32(header, uint32(d))
	}
	return header
}

func writeImages(w *bufio.Writer, x dataset.Matrix) {
	rows, cols := x.Dims()
	_, _ = w.Write(byteHeader(rows, cols))
	pixels := make([]byte, cols)
	for i := range rows {
		clear(pixels)
		for j, v := range x.Row(i) {
			pixels[j] = byte(v)
		}
		_, _ = w.Write(pixels)
	}
}

func writeLabels(w *bufio.Writer, labels []int) {
	array := byteHeader(len(labels))
	for _, l := range labels {
		array = append(array, byte(l))
	}
	_, _ = w.Write(array)
}
