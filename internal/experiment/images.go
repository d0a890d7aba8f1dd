package experiment

import (
	"errors"
	"fmt"
	"math"

	"github.com/lancbio/lancbio/dataset"
	"github.com/lancbio/lancbio/internal/kernel"
	"github.com/lancbio/lancbio/internal/memory"
	"github.com/lancbio/lancbio/internal/rawcsr"
)

const (
	// sparseDensity is the share of lit pixels under which images are kept as a sparse matrix.
	sparseDensity = 0.4
	// imagesAtOnce stay in the cache as dense rows.
	imagesAtOnce = 64
)

// ReadImages reads images and their labels from two files laid out as MNIST's are. Each
// image is a row, and keeps the values of the file.
func ReadImages(images, labels string) (dataset.Set, error) {
	t, err := dataset.Read(images, dataset.Options{LabelFile: labels})
	if err != nil {
		return dataset.Set{}, err
	}
	x, err := pixelMatrix(t)
	if err != nil {
		return dataset.Set{}, fmt.Errorf("%s: %w", images, err)
	}
	classes := dataset.Classes(t)
	return dataset.Set{X: x, Labels: t.LabelIndices(classes), Classes: classes}, nil
}

// pixelMatrix goes through the images twice: to measure their density, and to fill the
// storage that suits it.
func pixelMatrix(t *dataset.Table) (dataset.Matrix, error) {
	rows, cols, lit, finite := t.Len(), 0, 0, true
	err := eachImage(t, func(pixels []float64) {
		cols = len(pixels)
		for _, p := range pixels {
			if p != 0 {
				lit, finite = lit+1, finite && math.Abs(p) <= math.MaxFloat64
			}
		}
	})
	if err != nil {
		return nil, err
	}
	if !finite {
		return nil, errors.New("a pixel is not finite")
	}
	// Neither storage takes over 20 bytes for a lit pixel.
	if err := memory.Check(fmt.Sprintf("a matrix of its %d non-zero values", lit), 20*float64(lit), 0); err != nil {
		return nil, err
	}
	if float64(lit) >= sparseDensity*float64(rows)*float64(cols) {
		x := dataset.Dense{Rows: rows, Cols: cols, Stride: cols, Data: make([]float64, 0, rows*cols)}
		err := eachImage(t, func(pixels []float64) { x.Data = append(x.Data, pixels...) })
		return x, err
	}
	x := &kernel.CSR[float64]{Cols: cols, Ptr: []int{0}, Idx: make([]int32, 0, lit), Val: make([]float64, 0, lit)}
	err = eachImage(t, func(pixels []float64) {
		for j, p := range pixels {
			if p != 0 {
				x.Idx, x.Val = append(x.Idx, int32(j)), append(x.Val, p)
			}
		}
		x.Ptr = append(x.Ptr, len(x.Idx))
	})
	return rawcsr.Wrap(x), err
}

func eachImage(t *dataset.Table, visit func(pixels []float64)) error {
	for first := 0; first < t.Len(); first += imagesAtOnce {
		shape, images, err := t.Values(interval(first, min(first+imagesAtOnce, t.Len())))
		if err != nil {
			return err
		}
		if shape == nil {
			return errors.New("it is no array of images")
		}
		for _, pixels := range images {
			visit(pixels)
		}
	}
	return nil
}

// interval returns the whole numbers from lo up to hi.
func interval(lo, hi int) []int {
	rows := make([]int, hi-lo)
	for k := range rows {
		rows[k] = lo + k
	}
	return rows
}
