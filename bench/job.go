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
	Task     string // csr, hyperclean, newsgroups or synthetic
	Features int
	Classes  int
	Penalty  float64
	// Shift and Scale standardise every feature. A Scale of 0 means neither.
	Shift, Scale float64
	// Solver, if set, asks for iterations. Otherwise the work is one product.
	Solver *solverSettings

	core    string // the BLAS core type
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
	denseContenders  = []contender{{"numpy", "dense"}, {"pytorch", "dense"}}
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

// addPython adds to r the contenders that are installed, and names the rest as skipped.
func (e *env) addPython(r *row, j job, contenders ...contender) error {
	c, err := e.python(j.core)
	if errors.Is(err, errSkipped) {
		r.skipped = append(r.skipped, "Python peers "+err.Error())
		return nil
	} else if err != nil {
		return err
	}
	dir, err := os.MkdirTemp(e.temp, "job")
	if err != nil {
		return err
	}
	e.cleanups = append(e.cleanups, func() error {
		_, err := c.call(request{Op: "clear"})
		return errors.Join(err, os.RemoveAll(dir))
	})
	if err := j.write(dir); err != nil {
		return err
	}
	for _, who := range contenders {
		opened, err := c.call(request{Op: "open", Folder: dir, Peer: who.peer, Form: who.form, Job: &j})
		if errors.Is(err, errSkipped) {
			r.skipped = append(r.skipped, who.peer+" "+err.Error())
			continue
		} else if err != nil {
			return fmt.Errorf("%s: %w", who.peer, err)
		}
		im := c.impl(who, opened.ID, dir)
		if opened.Note != "" {
			r.notes = append(r.notes, im.name()+" is fastest with "+opened.Note)
		}
		r.impls = append(r.impls, im)
	}
	return nil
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
