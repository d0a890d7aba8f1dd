package dataset

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"slices"
	"strconv"

	"github.com/lancbio/lancbio/sparse"
)

// sparseDensity is the share of non-zeros under which a matrix is kept as CSR.
// An entry then takes 12 bytes against 8, and its products run slower, so CSR
// has to skip well over half the entries to gain.
const sparseDensity = 0.4

// ReadIDX reads examples and their labels from two files in the IDX format of
// MNIST, each gzipped or not and of any element type.
//
// Each example is flattened into a row, and keeps the values of the file. X is
// a [*sparse.CSR] if under 40% of them are non-zero, and a [Dense] otherwise.
// The classes are the label values that occur, in numeric order; see
// [Set.WithClasses] for making two sets agree. Examples in errors count from 0.
func ReadIDX(images, labels string) (Set, error) {
	x, err := openIDX(images)
	if err != nil {
		return Set{}, fileError(images, err)
	}
	defer x.src.close()
	y, err := openIDX(labels)
	if err != nil {
		return Set{}, fileError(labels, err)
	}
	defer y.src.close()

	// The headers settle these before any data is read.
	switch {
	case x.rank == 1 && y.cols > 1:
		return Set{}, fileError(images, fmt.Errorf("it holds labels and %s holds images; the two files are swapped", labels))
	case x.rank == 1:
		return Set{}, fileError(images, errors.New("it has one dimension, as labels do; images have two or more"))
	case y.cols > 1:
		return Set{}, fileError(labels, fmt.Errorf("it has %d values for each example; labels have one", y.cols))
	case x.rows != y.rows:
		return Set{}, fileError(images, fmt.Errorf("it has %d examples but %s has %d labels", x.rows, labels, y.rows))
	}

	var s Set
	if s.Labels, s.Classes, err = y.readLabels(); err != nil {
		return Set{}, fileError(labels, err)
	}
	if s.X, err = x.readMatrix(); err != nil {
		return Set{}, fileError(images, err)
	}
	return s, nil
}

// The element types, by their code in the third byte of the file.
const (
	idxUint8   = 0x08
	idxInt8    = 0x09
	idxInt16   = 0x0b
	idxInt32   = 0x0c
	idxFloat32 = 0x0d
	idxFloat64 = 0x0e
)

var idxWidth = map[byte]int{idxUint8: 1, idxInt8: 1, idxInt16: 2, idxInt32: 4, idxFloat32: 4, idxFloat64: 8}

var idxClass = map[byte]byte{idxUint8: 'u', idxInt8: 'i', idxInt16: 'i', idxInt32: 'i', idxFloat32: 'f', idxFloat64: 'f'}

// An idxFile is an IDX file whose header has been read: two zero bytes, the
// element type, the rank, and a 32-bit size for each dimension. The elements
// follow in row-major order. All numbers are big-endian.
type idxFile struct {
	src   *source
	array // still encoded: MNIST takes 47 MB so, and 376 MB as float64
}

func openIDX(path string) (*idxFile, error) {
	src, err := openSource(path)
	if err != nil {
		return nil, err
	}
	f, err := newIDX(src)
	if err != nil {
		src.close()
	}
	return f, err
}

func newIDX(src *source) (*idxFile, error) {
	f := &idxFile{src: src}
	err := f.readHeader()
	if endedEarly(err) {
		err = fmt.Errorf("the file ends at byte %d, inside the IDX header", src.content.n)
	}
	return f, err
}

func (f *idxFile) readHeader() error {
	var word [4]byte
	if _, err := io.ReadFull(f.src, word[:]); err != nil {
		return err
	}
	f.class, f.width, f.order, f.rank = idxClass[word[2]], idxWidth[word[2]], binary.BigEndian, int(word[3])
	if word[0] != 0 || word[1] != 0 || f.width == 0 || f.rank == 0 {
		return fmt.Errorf("not an IDX file: it starts with %q, not two zero bytes, an element type and a rank", word[:])
	}
	// Checking at each factor keeps the product inside 64 bits.
	rows, cols := uint64(0), uint64(1)
	for d := range f.rank {
		if _, err := io.ReadFull(f.src, word[:]); err != nil {
			return err
		}
		size := uint64(binary.BigEndian.Uint32(word[:]))
		if d == 0 {
			rows = size
		} else {
			cols *= size
		}
		switch {
		case size == 0:
			return fmt.Errorf("byte %d: a dimension of size 0 leaves no data", 4+4*d)
		case rows > MaxRows:
			return fmt.Errorf("byte 4: the header claims %d examples; the limit is %d", rows, MaxRows)
		case cols > MaxColumns:
			return fmt.Errorf("byte %d: the header claims at least %d values for each example; the limit is %d", 4+4*d, cols, MaxColumns)
		}
	}
	if size := rows * cols * uint64(f.width); size > MaxBytes {
		return fmt.Errorf("the header claims %d × %d values in %d bytes; the limit is %d bytes", rows, cols, size, MaxBytes)
	}
	f.rows, f.cols = int(rows), int(cols)
	return nil
}

// readMatrix decodes the data twice: once to measure its density, and once
// into the storage that suits it.
func (f *idxFile) readMatrix() (Matrix, error) {
	if err := f.readData(f.src); err != nil {
		return nil, err
	}
	row, nonzeros := make([]float64, f.cols), 0
	for i := range f.rows {
		f.decodeRow(row, i)
		for j, v := range row {
			if v == 0 {
				continue
			}
			if !finite(v) {
				return nil, fmt.Errorf("example %d, value %d: %v is not finite", i, j, v)
			}
			nonzeros++
		}
	}
	// No storage takes under 8 bytes a non-zero, nor over 20.
	if nonzeros > math.MaxInt/20 {
		return nil, fmt.Errorf("its %d non-zero values are too many for a %d-bit program", nonzeros, strconv.IntSize)
	}
	if float64(nonzeros) >= sparseDensity*float64(f.rows*f.cols) {
		x := newDense(f.rows, f.cols)
		for i := range f.rows {
			f.decodeRow(x.row(i), i)
		}
		return x, nil
	}
	var b sparse.Builder
	b.Grow(nonzeros)
	for i := range f.rows {
		f.decodeRow(row, i)
		for j, v := range row {
			if v != 0 {
				b.Add(j, v)
			}
		}
		b.EndRow()
	}
	return b.Build(f.cols)
}

func (f *idxFile) readLabels() (labels []int, classes []string, err error) {
	if err := f.readData(f.src); err != nil {
		return nil, nil, err
	}
	values, index := make([]float64, f.rows), map[float64]int{}
	for i := range values {
		f.decodeRow(values[i:i+1], i)
		if !finite(values[i]) {
			return nil, nil, fmt.Errorf("example %d: the label %v is not finite", i, values[i])
		}
		if index[values[i]] = 0; len(index) > MaxClasses {
			return nil, nil, fmt.Errorf("example %d: more than %d distinct labels", i, MaxClasses)
		}
	}
	for c, v := range slices.Sorted(maps.Keys(index)) {
		index[v] = c
		classes = append(classes, formatNumber(v, f.precision()))
	}
	labels = make([]int, f.rows)
	for i, v := range values {
		labels[i] = index[v]
	}
	return labels, classes, nil
}
