package main

import (
	"errors"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"

	"github.com/lancbio/lancbio/dataset"
	"github.com/lancbio/lancbio/internal/experiment"
	"github.com/lancbio/lancbio/internal/kernel"
	"github.com/lancbio/lancbio/sparse"
	"github.com/lancbio/lancbio/tasks"
)

// The paper's constants for hyper-cleaning.
const (
	cleanRows            = 5000
	cleanPenalty         = 0.01
	pixelMean, pixelSize = 255 * 0.1307, 255 * 0.3081
)

// images is the hyper-cleaning data, with raw pixels.
type images struct{ train, val, test dataset.Set }

// posts is 20 Newsgroups. train and val are the halves of all, on the features
// that train uses.
type posts struct {
	all         *sparse.CSR
	train, val  dataset.Set
	coefficient float64
}

// locate returns the path of a data file, with or without its .gz or .tar.gz.
func locate(dir, name, packed string) (string, error) {
	if dir == "" {
		return "", fmt.Errorf("%w: no data; set -data or LANCBIO_DATA", errSkipped)
	}
	for _, suffix := range []string{packed, ""} {
		path := filepath.Join(dir, name+suffix)
		if _, err := os.Stat(path); !errors.Is(err, fs.ErrNotExist) {
			return path, err
		}
	}
	return "", fmt.Errorf("%w: the data folder has no %s", errSkipped, name+packed)
}

func locatePosts(dir string) (string, error) { return locate(dir, "20news-bydate", ".tar.gz") }

func readMNIST(dir string) (train, test dataset.Set, err error) {
	if train, err = readImages(dir, "train"); err == nil {
		test, err = readImages(dir, "t10k")
	}
	return train, test, err
}

func readImages(dir, part string) (dataset.Set, error) {
	pixels, err := locate(dir, "mnist/"+part+"-images-idx3-ubyte", ".gz")
	if err != nil {
		return dataset.Set{}, err
	}
	labels, err := locate(dir, "mnist/"+part+"-labels-idx1-ubyte", ".gz")
	if err != nil {
		return dataset.Set{}, err
	}
	return experiment.ReadImages(pixels, labels)
}

func loadImages(dir string) (*images, error) {
	pool, test, err := readMNIST(dir)
	if err != nil {
		return nil, err
	}
	if len(pool.Labels) < 2*cleanRows || len(pool.Classes) < 2 {
		return nil, fmt.Errorf("%s: MNIST has %d training images of %d classes; want at least %d of 2", dir, len(pool.Labels), len(pool.Classes), 2*cleanRows)
	}
	rows := cycle(2*cleanRows, 2*cleanRows)
	m := &images{pool.Subset(rows[:cleanRows]), pool.Subset(rows[cleanRows:]), test}
	m.train.Labels = dataset.Corrupt(m.train.Labels, len(pool.Classes), 0.5, 1)
	return m, nil
}

// config standardises the pixels inside the task, as the command line does.
func (m *images) config() tasks.Config {
	_, pixels := m.train.X.Dims()
	return tasks.Config{Shift: slices.Repeat([]float64{pixelMean}, pixels), Scale: slices.Repeat([]float64{1 / pixelSize}, pixels)}
}

// standardised returns a set of images as a dense matrix without zeros.
func standardised(s dataset.Set) dataset.Set { return scaledPixels(s, pixelMean, pixelSize) }

// scaledPixels returns a set of images as a dense matrix of (pixel − shift)/unit.
func scaledPixels(s dataset.Set, shift, unit float64) dataset.Set {
	rows, cols := s.X.Dims()
	data := slices.Repeat([]float64{-shift / unit}, rows*cols)
	for i := range rows {
		for j, v := range s.X.Row(i) {
			data[i*cols+j] = (v - shift) / unit
		}
	}
	s.X = dataset.Dense{Rows: rows, Cols: cols, Stride: cols, Data: data}
	return s
}

func loadPosts(dir string) (*posts, error) {
	path, err := locatePosts(dir)
	if err != nil {
		return nil, err
	}
	train, _, err := experiment.ReadPosts(path)
	if err != nil {
		return nil, err
	}
	return newPosts(train.X.(*sparse.CSR), train.Labels, train.Classes), nil
}

// usedColumns is [experiment.UsedColumns] in one process, where it cannot fail.
func usedColumns(x dataset.Matrix) []int {
	used, _ := experiment.UsedColumns(nil, x)
	return used
}

func newPosts(x *sparse.CSR, labels []int, classes []string) *posts {
	first, second := dataset.Split(labels, 0.5, 1)
	used := usedColumns(x.SelectRows(first))
	reduced := dataset.Set{X: x.SelectColumns(used), Labels: labels, Classes: classes}
	_, features := x.Dims()
	return &posts{x, reduced.Subset(first), reduced.Subset(second), 1 / float64(features*len(classes))}
}

// cycle returns the first n of 0, 1, …, period−1, 0, 1, ….
func cycle(n, period int) []int {
	s := make([]int, n)
	for i := range s {
		s[i] = i % period
	}
	return s
}

// normal returns n normal numbers with the given deviation.
func normal(n int, deviation float64, seed uint64) []float64 {
	rng := rand.New(rand.NewPCG(seed, 0))
	v := kernel.Aligned[float64](n) // on huge pages, as NumPy's arrays and the command's are
	for i := range v {
		v[i] = deviation * rng.NormFloat64()
	}
	return v
}

func labelled(x dataset.Matrix, s shape) dataset.Set {
	set := dataset.Set{X: x, Labels: cycle(s.rows, s.classes)}
	for c := range s.classes {
		set.Classes = append(set.Classes, strconv.Itoa(c))
	}
	return set
}

// denseSet returns random rows without zeros.
func denseSet(s shape) dataset.Set {
	return labelled(dataset.Dense{Rows: s.rows, Cols: s.features, Stride: s.features, Data: normal(s.rows*s.features, 1, 1)}, s)
}

// sparseSet returns random rows with about the given share of non-zeros, each
// between 0 and top.
func sparseSet(s shape, density, top float64, seed uint64) (dataset.Set, error) {
	rng := rand.New(rand.NewPCG(seed, 0))
	var b sparse.Builder
	for range s.rows {
		for j := range s.features {
			if rng.Float64() < density {
				b.Add(j, top*rng.Float64())
			}
		}
		b.EndRow()
	}
	x, err := b.Build(s.features)
	return labelled(x, s), err
}

// setCost is the cost of one pass over s.
func setCost(s dataset.Set) cost {
	rows, cols := s.X.Dims()
	if x, ok := s.X.(*sparse.CSR); ok {
		return passCost(x.NNZ(), 12*x.NNZ(), cols, len(s.Classes))
	}
	return passCost(rows*cols, 8*rows*cols, cols, len(s.Classes))
}

// csrArrays returns the three arrays of x in CSR form.
func csrArrays[I int | int32](x dataset.Matrix) (ptr, idx []I, val []float64) {
	rows, _ := x.Dims()
	ptr = make([]I, rows+1)
	for i := range rows {
		for j, v := range x.Row(i) {
			idx, val = append(idx, I(j)), append(val, v)
		}
		ptr[i+1] = I(len(idx))
	}
	return ptr, idx, val
}
