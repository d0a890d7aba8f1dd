package dataset

import (
	"context"
	"errors"
	"fmt"

	"github.com/lancbio/lancbio/dataset/internal/array"
	"github.com/lancbio/lancbio/dataset/internal/idx"
	"github.com/lancbio/lancbio/dataset/internal/literal"
	"github.com/lancbio/lancbio/dataset/internal/raw"
	"github.com/lancbio/lancbio/dataset/internal/stream"
	"github.com/lancbio/lancbio/internal/memory"
	"github.com/lancbio/lancbio/sparse"
)

// ReadIDX reads examples and their labels from two files in the IDX format of
// MNIST, each gzipped or not and of any element type.
//
// Each example is flattened into a row, and keeps the values of the file. X is
// a [*sparse.CSR] if under 40% of them are non-zero, and a [Dense] otherwise.
// The classes are the label values that occur, in numeric order; see
// [Set.WithClasses] for making two sets agree. Examples in errors count from 0.
func ReadIDX(images, labels string) (Set, error) {
	x, xFile, err := openIDX(images)
	if err != nil {
		return Set{}, fileError(images, err)
	}
	defer xFile.Close()
	y, yFile, err := openIDX(labels)
	if err != nil {
		return Set{}, fileError(labels, err)
	}
	defer yFile.Close()

	// The headers settle these before any data is read.
	switch {
	case x.Rank == 1 && y.Cols > 1:
		return Set{}, fileError(images, fmt.Errorf("it holds labels and %s holds images; the two files are swapped", labels))
	case x.Rank == 1:
		return Set{}, fileError(images, errors.New("it has one dimension, as labels do; images have two or more"))
	case y.Cols > 1:
		return Set{}, fileError(labels, fmt.Errorf("it has %d values for each example; labels have one", y.Cols))
	case x.Rows != y.Rows:
		return Set{}, fileError(images, fmt.Errorf("it has %d examples but %s has %d labels", x.Rows, labels, y.Rows))
	}

	var s Set
	if s.Labels, s.Classes, err = readClasses(y, yFile); err != nil {
		return Set{}, fileError(labels, err)
	}
	if s.X, err = readMatrix(x, xFile); err != nil {
		return Set{}, fileError(images, err)
	}
	return s, nil
}

// openIDX returns the header of a file, and the stream of its elements.
func openIDX(path string) (*array.Array, *stream.Source, error) {
	src, err := stream.Open(context.Background(), path)
	if err != nil {
		return nil, nil, err
	}
	a, err := idx.DecodeHeader(src)
	if err != nil {
		src.Close()
		return nil, nil, err
	}
	return a, src, nil
}

// readClasses reads an array of labels, and numbers them as those of any table are.
func readClasses(a *array.Array, src *stream.Source) (labels []int, classes []string, err error) {
	if err := a.ReadData(src, 0); err != nil {
		return nil, nil, err
	}
	names, distinct := make([]string, a.Rows), map[string]bool{}
	for i := range names {
		if names[i], err = a.Label(i); err != nil {
			return nil, nil, err
		}
		if distinct[names[i]] = true; len(distinct) > MaxClasses {
			return nil, nil, fmt.Errorf("example %d: more than %d distinct labels", i, MaxClasses)
		}
	}
	t := &Table{raw: raw.Table{Labels: raw.NewLabels(names)}}
	classes = Classes(t)
	return t.LabelIndices(classes), classes, nil
}

// readMatrix decodes the data twice: once to measure its density, and once
// into the storage that suits it.
func readMatrix(a *array.Array, src *stream.Source) (Matrix, error) {
	if err := a.ReadData(src, 0); err != nil {
		return nil, err
	}
	row, nonzeros := make([]float64, a.Cols), 0
	for i := range a.Rows {
		a.DecodeRow(row, i)
		for j, v := range row {
			if v == 0 {
				continue
			}
			if !literal.IsFinite(v) {
				return nil, fmt.Errorf("example %d, value %d: %v is not finite", i, j, v)
			}
			nonzeros++
		}
	}
	// No storage takes under 8 bytes a non-zero, nor over 20.
	if err := memory.Check(fmt.Sprintf("a matrix of its %d non-zero values", nonzeros), 20*float64(nonzeros), 0); err != nil {
		return nil, err
	}
	if float64(nonzeros) >= sparseDensity*float64(a.Rows*a.Cols) {
		x := newDense(a.Rows, a.Cols)
		for i := range a.Rows {
			a.DecodeRow(x.row(i), i)
		}
		return x, nil
	}
	var b sparse.Builder
	b.Grow(nonzeros)
	for i := range a.Rows {
		a.DecodeRow(row, i)
		for j, v := range row {
			if v != 0 {
				b.Add(j, v)
			}
		}
		b.EndRow()
	}
	return b.Build(a.Cols)
}
