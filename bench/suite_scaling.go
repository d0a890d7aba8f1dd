package main

import (
	"errors"
	"fmt"
	"runtime"
	"slices"

	"github.com/lancbio/lancbio/dataset"
	"github.com/lancbio/lancbio/internal/experiment"
	"github.com/lancbio/lancbio/tasks"
)

const (
	tenfold     = 10
	growthBound = 12
	aTenth      = "a-tenth"
)

func scalingSuite(s sizes) (list []entry) {
	for _, storage := range []struct {
		name string
		set  func() (dataset.Set, error)
	}{
		{"dense", func() (dataset.Set, error) { return denseSet(s.dense), nil }},
		{"csr", func() (dataset.Set, error) { return sparseSet(s.dense, 0.19, 1, 1) }}, // as MNIST
	} {
		list = append(list, entry{"ten-times-the-rows/" + storage.name, func(e *env) (*row, error) {
			set, err := storage.set()
			if err != nil {
				return nil, err
			}
			return scalingRow(e, set, cleanPoint(s.dense))
		}})
	}
	return list
}

// scalingRow times the Hessian-vector product on a set and on ten copies of it.
// The objective is a mean over rows, so the answers are the same.
func scalingRow(e *env, small dataset.Set, at point) (*row, error) {
	n := len(small.Labels)
	large := small.Subset(cycle(tenfold*n, n))
	r, err := cleanHessianRow(e, large, point{slices.Repeat(at.x, tenfold), at.y, at.v}, setting{name: ours})
	if err != nil {
		return nil, err
	}
	base, err := cleanHessianRow(e, small, at, setting{name: aTenth})
	if err != nil {
		return nil, err
	}
	r.impls = append(r.impls, base.impls...)
	r.targets = []target{{growth: growthBound, peers: []string{aTenth}}}

	more, errMore := allocated(large)
	less, errLess := allocated(small)
	r.facts = []verdict{atMost(more/less, growthBound, "its memory")}
	r.notes = []string{fmt.Sprintf("the time is a Hessian-vector product; besides the data, set-up and an iteration allocate %.1f MB for %d rows and %.1f MB for %d",
		more/1e6, tenfold*n, less/1e6, n)}
	return r, errors.Join(errMore, errLess)
}

// allocated returns the bytes that it takes to set up a task on s, with as many
// validation rows, and do an iteration.
func allocated(s dataset.Set) (bytes float64, err error) {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	p, err := tasks.NewHyperClean(s, s, cleanPenalty, tasks.Config{})
	if err != nil {
		return 0, err
	}
	solver, _, err := paperSolver(experiment.HyperClean, p, point{})
	if err == nil {
		err = solver.Step()
	}
	runtime.ReadMemStats(&after)
	return float64(after.TotalAlloc - before.TotalAlloc), errors.Join(err, p.Close())
}
