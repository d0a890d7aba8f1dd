package main

import (
	"context"
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"time"

	"github.com/lancbio/lancbio/bench/internal/whole"
	"github.com/lancbio/lancbio/bilevel"
	"github.com/lancbio/lancbio/dataset"
	"github.com/lancbio/lancbio/internal/experiment"
	"github.com/lancbio/lancbio/internal/merge"
	"github.com/lancbio/lancbio/internal/pool"
	"github.com/lancbio/lancbio/sparse"
)

func iterationSuite(sizes) []entry {
	return []entry{
		{"iteration/mnist", mnistIterationRow},
		{"iteration/mnist-against-baseline", func(e *env) (*row, error) {
			images, err := locate(e.data, "mnist/train-images-idx3-ubyte", ".gz")
			if err != nil {
				return nil, err
			}
			return baselineRow(e, experiment.HyperClean, filepath.Dir(images), 100)
		}},
		{"iteration/newsgroups", newsgroupsIterationRow},
		{"iteration/newsgroups-against-baseline", func(e *env) (*row, error) {
			path, err := locatePosts(e.data)
			if err != nil {
				return nil, err
			}
			return baselineRow(e, experiment.Newsgroups, path, 20)
		}},
	}
}

// paper is LancBiO's paper preset. Package experiment gives it only for data
// that it has loaded itself, so a test holds the two together.
var paper = map[experiment.Task]bilevel.Options{
	experiment.Synthetic: {
		Outer: bilevel.Schedule{Step: 1}, Inner: bilevel.Schedule{Step: 1e-5},
		InnerIters: 5, Subspace: bilevel.Subspace{Dim: 80, Start: 1, GrowEvery: 20},
	},
	experiment.HyperClean: {
		Outer: bilevel.Schedule{Step: 500}, Inner: bilevel.Schedule{Step: 0.1},
		InnerIters: 5, Subspace: bilevel.Subspace{Dim: 10},
	},
	experiment.Newsgroups: {
		Outer: bilevel.Schedule{Step: 5000, Decay: 0.4}, Inner: bilevel.Schedule{Step: 10},
		InnerIters: 5, Subspace: bilevel.Subspace{Dim: 10},
	},
}

// paperSolver returns LancBiO with the paper preset. Nil vectors in start are zeros.
func paperSolver(t experiment.Task, p bilevel.Problem, start point) (*bilevel.Solver, bilevel.Options, error) {
	o := paper[t]
	o.V0 = start.v
	s, err := bilevel.NewSolver(p, start.x, start.y, o)
	return s, o, err
}

// iterationRow races the paper preset against the Python peers from one start.
// The answers are x, y and v after the last timed iteration.
func iterationRow(e *env, t experiment.Task, p bilevel.Problem, start point, j job, contenders ...contender) (*row, error) {
	s, o, err := paperSolver(t, p, start)
	if err != nil {
		return nil, err
	}
	r := &row{stride: 1, tolerance: 1e-6, impls: []impl{{
		peer: ours, run: repeated(s.Step),
		answer: func() ([][]float64, error) { return [][]float64{s.X(), s.Y(), s.V()}, nil },
	}}}
	j.Task, j.Solver = t.String(), settingsOf(o)
	if j.vectors == nil {
		j.vectors = map[string][]float64{}
	}
	j.vectors["x"], j.vectors["y"], j.vectors["v"] = s.X(), s.Y(), s.V()
	return r, e.addPython(r, j, contenders...)
}

// baselineRow races the paper preset in our program and in the last release, which it must stay within a tenth of.
func baselineRow(e *env, t experiment.Task, data string, iterations int) (*row, error) {
	if e.baseline == "" {
		return nil, errNoBaseline
	}
	program, err := e.lancbio()
	if err != nil {
		return nil, err
	}
	args := []string{"run", t.String(), "--data", data, "--preset", "paper", "--iters", strconv.Itoa(iterations)}
	return &row{
		impls:   []impl{solverClock(lancbioRun(ours, program, 1, 1, args)), solverClock(lancbioRun(earlier, e.baseline, 1, 1, args))},
		targets: []target{faster(1/1.1, earlier)},
		stride:  1, rounds: 3, tolerance: 1e-6,
		notes: []string{fmt.Sprintf("a round is `lancbio run %s --preset paper --iters %d`, and the time its mean iteration by the solver's own clock", t, iterations)},
	}, nil
}

// solverClock times an iteration of a `lancbio run` command, which it runs once a turn.
// The answers are the last upper objective and test loss.
func solverClock(c whole.Contender) impl {
	var last whole.Result
	return impl{
		peer: c.Name,
		run: func(n int) (d time.Duration, err error) {
			if last, err = c.Run(context.Background()); err != nil { // Ctrl-C reaches the child by itself
				return 0, err
			}
			return time.Duration(float64(n) * last.Training / float64(last.Iterations) * float64(time.Second)), nil
		},
		answer: func() ([][]float64, error) { return [][]float64{{last.Upper}, {last.Loss}}, nil },
	}
}

// iterationPasses counts the data passes of an iteration without its cross
// product: 1 for ∇f, 1.1 Hessian-vector products and 5 inner steps.
const iterationPasses = 7.1

var pythonPeers = []string{"numpy", "scipy", "pytorch"}

func mnistIterationRow(e *env) (*row, error) {
	m, err := e.images()
	if err != nil {
		return nil, err
	}
	p, err := e.hyperClean(m.train, m.val, m.config())
	if err != nil {
		return nil, err
	}
	j := job{Penalty: cleanPenalty, Shift: pixelMean, Scale: 1 / pixelSize, sets: map[string]dataset.Set{"train": m.train, "val": m.val}}
	r, err := iterationRow(e, experiment.HyperClean, p, point{}, j, append(denseContenders, contender{"scipy", "sparse"})...)
	if err != nil {
		return nil, err
	}
	r.stride, r.rounds = 10, 5 // a round is an epoch
	r.targets, r.cost = []target{faster(5, pythonPeers...)}, setCost(m.train).times(iterationPasses+0.5)
	return r, nil
}

func newsgroupsIterationRow(e *env) (*row, error) {
	d, err := e.posts()
	if err != nil {
		return nil, err
	}
	p, err := e.featureReg(d)
	if err != nil {
		return nil, err
	}
	nx, _ := p.Dims()
	j := job{Penalty: d.coefficient, sets: map[string]dataset.Set{"train": d.train, "val": d.val}}
	r, err := iterationRow(e, experiment.Newsgroups, p, point{x: slices.Repeat([]float64{1}, nx)}, j, sparseContenders...)
	if err != nil {
		return nil, err
	}
	merged, err := mergedIteration(e, d)
	if err != nil {
		return nil, err
	}
	r.impls[0].peer = "lancbio-unmerged"
	r.impls, r.rounds = slices.Insert(r.impls, 0, merged), 10
	r.targets, r.cost = []target{faster(5, "scipy", "pytorch")}, setCost(d.train).times(iterationPasses)
	r.notes = append(r.notes, "a round is one iteration of an epoch, so no one's median includes the product that starts an epoch",
		"the limit leaves out the sweeps over the basis",
		"we merge equal words, as the command does; the peers do not, and neither does lancbio-unmerged")
	return r, nil
}

// mergedIteration is our iteration on merged words. Its answers are those for each word.
func mergedIteration(e *env, d *posts) (impl, error) {
	groups, workers, merged := merge.New(dataset.Concat(d.train, d.val).X, pool.New(1)), pool.New(1), *d
	merged.train, merged.val = groups.Set(d.train, workers), groups.Set(d.val, workers)
	used := usedColumns(merged.train.X) // all of them, in the order that suits this half
	merged.train.X, merged.val.X = merged.train.X.(*sparse.CSR).SelectColumns(used), merged.val.X.(*sparse.CSR).SelectColumns(used)
	task, err := e.featureReg(&merged)
	if err != nil {
		return impl{}, err
	}
	_, words := d.train.X.Dims()
	roots, place := make([]float64, len(used)), make([]int, len(used))
	for at, g := range used {
		roots[at], place[g] = groups.Root(g), at
	}
	p, err := experiment.Merged(task, d.coefficient, roots)
	if err != nil {
		return impl{}, err
	}
	s, _, err := paperSolver(experiment.Newsgroups, p, point{x: roots})
	if err != nil {
		return impl{}, err
	}
	each := func(v []float64) (all []float64) {
		k := len(v) / len(used)
		for j := range words {
			for _, value := range v[place[groups.Of(j)]*k:][:k] {
				all = append(all, value/groups.Root(groups.Of(j)))
			}
		}
		return all
	}
	answer := func() ([][]float64, error) { return [][]float64{each(s.X()), each(s.Y()), each(s.V())}, nil }
	return impl{peer: ours, run: repeated(s.Step), answer: answer}, nil
}
