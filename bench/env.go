package main

import (
	"errors"
	"io"
	"os"
	"runtime"
	"sync"
)

// shape is the size of a classification problem, without its bias.
type shape struct{ rows, features, classes int }

// sizes holds the dimensions of all generated work, so that tests can shrink it.
type sizes struct {
	vectors, lanczos, tridiagonal []int
	dense                         shape
	small                         []shape
	synthetic, probed             int
}

var fullSizes = sizes{
	vectors:     []int{4, 8, 16, 64, 256, 1000, 10_000, 100_000, 4_000_000},
	lanczos:     []int{1000, 7850, 1_800_000}, // the last two are y on MNIST and about y on 20 Newsgroups
	tridiagonal: []int{10, 80, 1000},
	dense:       shape{5000, 784, 10},
	small:       []shape{{100, 20, 3}, {500, 100, 10}},
	synthetic:   10_000,
	probed:      700,
}

// env holds what rows share: the data sets, loaded once, and the Python children.
type env struct {
	images   func() (*images, error)
	posts    func() (*posts, error)
	program  string // the -python flag
	temp     string
	children map[string]func() (*child, error) // by BLAS core type
	started  []*child
	cleanups []func() error // of the current row
}

func newEnv(data, python string) (*env, error) {
	temp, err := os.MkdirTemp("", "lancbio-bench-")
	if err != nil {
		return nil, err
	}
	e := &env{
		images:  sync.OnceValues(func() (*images, error) { return loadImages(data) }),
		posts:   sync.OnceValues(func() (*posts, error) { return loadPosts(data) }),
		program: python, temp: temp, children: map[string]func() (*child, error){},
	}
	if python != "" { // a Python that was asked for by name must work
		if _, err := e.python(""); err != nil {
			return nil, errors.Join(err, e.close())
		}
	}
	return e, nil
}

// own closes c when the current row is done.
func (e *env) own(c io.Closer) { e.cleanups = append(e.cleanups, c.Close) }

// release closes what the current row owns.
func (e *env) release() (err error) {
	for _, cleanup := range e.cleanups {
		err = errors.Join(err, cleanup())
	}
	e.cleanups = nil
	return err
}

// with builds a row, hands it to use under the row's thread count, and frees it.
func (e *env) with(en entry, use func(*row) error) (err error) {
	defer func() { err = errors.Join(err, e.release()) }()
	r, err := en.build(e)
	if err != nil {
		return err
	}
	defer r.limitThreads()()
	return use(r)
}

// limitThreads keeps gonum's matrix product from spreading over every core.
func (r *row) limitThreads() (restore func()) {
	before := runtime.GOMAXPROCS(max(r.threads, 1))
	return func() { runtime.GOMAXPROCS(before) }
}

func (e *env) close() (err error) {
	for _, c := range e.started {
		err = errors.Join(err, c.stop())
	}
	return errors.Join(err, os.RemoveAll(e.temp))
}
