package main

import (
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"time"

	"github.com/lancbio/lancbio/bilevel"
	"github.com/lancbio/lancbio/dataset"
)

// A job describes a row's work to the Python peers; peer/jobs.py reads it.
type job struct {
	Task     string // csr, hyperclean, newsgroups, ridge, synthetic or a form
	Features int
	Classes  int
	Penalty  float64
	// Shift and Scale standardise every feature. A Scale of 0 means neither.
	Shift, Scale float64
	// Solver, if set, asks for iterations. Otherwise the work is one product.
	Solver *solverSettings

	core    string // the BLAS core type; if empty, each contender gets its fastest
	sets    map[string]dataset.Set
	vectors map[string][]float64
}

type solverSettings struct {
	Outer, Inner bilevel.Schedule
	InnerIters   int
	Subspace     bilevel.Subspace
}

func settingsOf(o bilevel.Options) *solverSettings {
	return &solverSettings{o.Outer, o.Inner, o.InnerIters, o.Subspace}
}

// A contender is a Python library with a form of the matrix.
type contender struct{ peer, form string }

var (
	denseNumPy       = contender{"numpy", "dense"}
	denseContenders  = []contender{denseNumPy, {"pytorch", "dense"}}
	sparseContenders = []contender{{"scipy", "sparse"}, {"pytorch", "sparse"}}
)

func writeArray[T float64 | int32](dir, name string, values []T) error {
	raw, err := binary.Append(nil, binary.NativeEndian, values)
	if err != nil {
		return err
	}
	return os.WriteFile(filepath.Join(dir, name), raw, 0o600)
}

func readVector(path string) ([]float64, error) {
	raw, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	v := make([]float64, len(raw)/8)
	_, err = binary.Decode(raw, binary.NativeEndian, v)
	return v, err
}

// write stores the job's arrays. Every matrix travels as CSR.
func (j *job) write(dir string) (err error) {
	for name, v := range j.vectors {
		err = errors.Join(err, writeArray(dir, name, v))
	}
	for name, s := range j.sets {
		_, j.Features = s.X.Dims()
		j.Classes = len(s.Classes)
		labels := make([]int32, len(s.Labels))
		for i, l := range s.Labels {
			labels[i] = int32(l)
		}
		ptr, idx, val := csrArrays[int32](s.X)
		err = errors.Join(err, writeArray(dir, name+".ptr", ptr), writeArray(dir, name+".idx", idx),
			writeArray(dir, name+".val", val), writeArray(dir, name+".labels", labels))
	}
	return err
}

// store writes a job's arrays to a folder that lasts as long as the current row.
func (e *env) store(j *job) (string, error) {
	dir, err := os.MkdirTemp(e.temp, "job")
	if err != nil {
		return "", err
	}
	e.cleanups = append(e.cleanups, func() error { return os.RemoveAll(dir) })
	return dir, j.write(dir)
}

// addPython adds to r the contenders that are installed, and names the rest as skipped.
func (e *env) addPython(r *row, j job, contenders ...contender) error {
	if _, err := e.python(j.core); errors.Is(err, errSkipped) {
		r.skipped = append(r.skipped, "Python peers "+err.Error())
		return nil
	}
	dir, err := e.store(&j)
	if err != nil {
		return err
	}
	for _, who := range contenders {
		if err := e.addContender(r, &j, dir, who); errors.Is(err, errSkipped) {
			r.skipped = append(r.skipped, who.peer+" "+err.Error())
		} else if err != nil {
			return fmt.Errorf("%s: %w", who.peer, err)
		}
	}
	return nil
}

func (e *env) addContender(r *row, j *job, dir string, who contender) error {
	core, err := e.fastestCore(j, dir, who)
	if err != nil {
		return err
	}
	c, err := e.python(core)
	if err != nil {
		return err
	}
	e.cleanups = append(e.cleanups, c.clear)
	opened, err := c.open(j, dir, who)
	if err != nil {
		return err
	}
	im := c.impl(who, opened.ID, dir)
	note := im.name() + " runs on " + describeCore(core)
	if opened.Note != "" {
		note += " with " + opened.Note
	}
	if r.impls = append(r.impls, im); who.peer != "jax" { // which has no use for BLAS
		r.notes = append(r.notes, note)
	}
	return nil
}

// open sets a contender to work on a job. The reply's note is the layout that it found fastest.
func (c *child) open(j *job, dir string, who contender) (reply, error) {
	return c.call(request{Op: "open", Folder: dir, Peer: who.peer, Form: who.form, Job: j})
}

func (c *child) impl(who contender, id int, dir string) impl {
	return impl{
		peer: who.peer, variant: who.form,
		run: func(n int) (time.Duration, error) {
			r, err := c.call(request{Op: "run", ID: id, Count: n})
			return time.Duration(r.Seconds * float64(time.Second)), err
		},
		answer: func() ([][]float64, error) {
			r, err := c.call(request{Op: "answer", ID: id, Folder: dir})
			vectors := make([][]float64, r.Vectors)
			for i := 0; i < len(vectors) && err == nil; i++ {
				vectors[i], err = readVector(filepath.Join(dir, "answer"+strconv.Itoa(i)))
			}
			return vectors, err
		},
	}
}
