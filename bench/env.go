package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
)

// shape is the size of a classification problem, without its bias.
type shape struct{ rows, features, classes int }

// sizes holds the dimensions of all generated work, so that tests can shrink it.
type sizes struct {
	vectors, lanczos, tridiagonal []int
	dense, table                  shape
	small                         []shape
	synthetic, probed             int
	shrink                        int // divides the sides of the forms
}

var fullSizes = sizes{
	vectors:     []int{4, 8, 16, 64, 256, 1000, 10_000, 100_000, 4_000_000},
	lanczos:     []int{1000, 7850, 1_800_000}, // the last two are y on MNIST and about y on 20 Newsgroups
	tridiagonal: []int{10, 80, 1000},
	dense:       shape{5000, 784, 10},
	table:       shape{200_000, 50, 2},
	small:       []shape{{100, 20, 3}, {500, 100, 10}},
	synthetic:   10_000,
	probed:      700,
	shrink:      1,
}

// options holds the flags that name files.
type options struct {
	data, inputs    string // folders
	program         string // Python
	built, baseline string // lancbio programs
}

// env holds what rows share: the data sets and programs, each made once, and the Python children.
type env struct {
	options
	images     func() (*images, error)
	posts      func() (*posts, error)
	lancbio    func() (string, error) // our program
	source     func() (string, error) // the folder of the Python peers
	vectorCore func() (string, error) // the BLAS core type for whole jobs
	temp       string
	cores      []string                          // the BLAS core types to try
	children   map[string]func() (*child, error) // by core type
	started    []*child
	cleanups   []func() error // of the current row
}

func newEnv(o options) (*env, error) {
	temp, err := os.MkdirTemp("", "lancbio-bench-")
	if err != nil {
		return nil, err
	}
	o.inputs = cmp.Or(o.inputs, temp)
	e := &env{
		options: o, temp: temp, cores: coreTypes(), children: map[string]func() (*child, error){},
		images: sync.OnceValues(func() (*images, error) { return loadImages(o.data) }),
		posts:  sync.OnceValues(func() (*posts, error) { return loadPosts(o.data) }),
		source: sync.OnceValues(func() (string, error) { return filepath.Join(temp, "peer"), os.CopyFS(temp, peerSource) }),
	}
	e.lancbio, e.vectorCore = sync.OnceValues(e.build), sync.OnceValues(e.fastestVectorCore)
	if err := e.checkOptions(); err != nil {
		return nil, errors.Join(err, e.close())
	}
	return e, nil
}

// checkOptions makes sure that whatever was asked for by name works.
func (e *env) checkOptions() error {
	for flag, program := range map[string]string{"-baseline": e.baseline, "-lancbio": e.built} {
		if _, err := exec.LookPath(program); program != "" && err != nil {
			return fmt.Errorf("%s: %w", flag, err)
		}
	}
	if err := os.MkdirAll(e.inputs, 0o750); err != nil {
		return fmt.Errorf("-inputs: %w", err)
	}
	if e.program == "" {
		return nil
	}
	_, err := e.python("")
	return err
}

// build compiles the command in its own module, unless -lancbio names one.
func (e *env) build() (string, error) {
	if e.built != "" {
		return e.built, nil
	}
	root, err := exec.Command("go", "list", "-m", "-f", "{{.Dir}}", "github.com/lancbio/lancbio").Output()
	if err != nil {
		return "", fmt.Errorf("finding lancbio's source: %w; run in bench/, or set -lancbio", err)
	}
	if out, err := exec.Command("go", "-C", strings.TrimSpace(string(root)), "build", "-o", e.temp, "./cmd/lancbio").CombinedOutput(); err != nil {
		return "", fmt.Errorf("building lancbio: %w: %s", err, out)
	}
	return exec.LookPath(filepath.Join(e.temp, "lancbio")) // on Windows it adds .exe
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
