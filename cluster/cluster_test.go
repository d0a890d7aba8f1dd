package cluster

import (
	"context"
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	ad "github.com/lancbio/lancbio/autodiff"
	"github.com/lancbio/lancbio/bilevel"
	"github.com/lancbio/lancbio/dataset"
	"github.com/lancbio/lancbio/internal/pass"
	"github.com/lancbio/lancbio/internal/pool"
	"github.com/lancbio/lancbio/internal/testkit"
	"github.com/lancbio/lancbio/internal/testkit/passtest"
	"github.com/lancbio/lancbio/tasks"
)

func open(t *testing.T, w *World, s pass.Spec) pass.Pass {
	p, err := w.Device(nil).Open(s, pool.New(1))
	require.NoError(t, err)
	return p
}

// Eleven ranks leave some without a row of a set, and others without one of a window.
func TestPassesMatchTheReference(t *testing.T) {
	for _, s := range passtest.Scenarios() {
		in, ranks := s.Build(t), []int{1, 3, 11}
		if s.Cols > 100 {
			ranks = []int{2}
		}
		for _, n := range ranks {
			results := onRanks(t, n, func(w *World) []float64 {
				p, r := open(t, w, in.Spec), in.NewResults()
				in.Check(t, p)
				counted := w.net.(*spoke).reductions
				in.Run(p, r)
				assert.Equal(t, 8, w.net.(*spoke).reductions-counted, "one for each result")

				got, want := slices.Clone(in.Ridge), slices.Clone(in.Ridge)
				assert.Equal(t, in.Energies(want), p.Energies(got))
				assert.InDeltaSlice(t, want, got, 1e-12)
				assert.NoError(t, p.Close())
				return slices.Concat(r.All()...)
			})
			for _, r := range results {
				assert.True(t, slices.Equal(results[0], r), "every rank has the same bits")
			}
		}
	}
}

func TestHugeLogits(t *testing.T) {
	eachRank(t, 3, func(w *World) {
		passtest.HugeLogits(t, func(s pass.Spec) pass.Pass { return open(t, w, s) })
	})
}

func TestAPassAllocatesNothing(t *testing.T) {
	in := passtest.Scenarios()[1].Build(t)
	eachRank(t, 1, func(w *World) {
		p, r := open(t, w, in.Spec), in.NewResults()
		assert.Empty(t, testkit.Allocations(3, func() { in.Run(p, r) }))
	})
}

func sample(t *testing.T) dataset.Set {
	s := passtest.Scenario{Rows: 41, Cols: 30, Classes: 3, Density: 0.05}.Build(t).Set
	s.Classes = []string{"a", "b", "c"}
	return s
}

// solve returns a run's counts and its last x, with the error.
func solve(ctx context.Context, t *testing.T, device tasks.Device, o bilevel.Options) ([]float64, error) {
	s := sample(t)
	task, err := tasks.NewHyperClean(s, s.Subset([]int{1, 2}), 0.01, tasks.Config{Device: device})
	require.NoError(t, err)
	solver, err := bilevel.NewSolver(task, nil, nil, o)
	require.NoError(t, err)
	r, err := solver.Run(ctx)
	return append([]float64{float64(r.Elapsed), float64(r.Iterations), float64(r.Gradients)}, r.X...), errors.Join(err, task.Close())
}

func givenSteps() bilevel.Options {
	return bilevel.Options{Outer: bilevel.Schedule{Step: 1}, Inner: bilevel.Schedule{Step: 0.1}, InnerIters: 2, Batch: 2, Stop: bilevel.Stop{Iters: 20}}
}

func TestRanksStopTogether(t *testing.T) {
	for _, interrupt := range []bool{false, true} {
		results := onRanks(t, 3, func(w *World) []float64 {
			own, cancel := context.WithCancel(t.Context())
			defer cancel()
			o := givenSteps()
			if o.Stop = (bilevel.Stop{Time: 3 * time.Millisecond}); interrupt {
				o.Stop.Time = time.Hour
				o.Observe = func(s *bilevel.Solver) error {
					if w.Rank() == 2 && s.Stats().Iterations == 5 {
						cancel()
					}
					return nil
				}
			}
			got, err := solve(w.Context(own), t, w.Device(nil), o)
			assert.Equal(t, interrupt, errors.Is(err, context.Canceled))
			assert.Equal(t, interrupt, err != nil)
			assert.True(t, !interrupt || got[1] == 5)
			return got
		})
		assert.Equal(t, results[0], results[1])
		assert.Equal(t, results[0], results[2])
	}
}

func TestAFormulaRunsOnTheRanks(t *testing.T) {
	const rows, features, classes = 41, 70, 3
	run := func(device tasks.Device) []float64 {
		values, labels := testkit.Normal(testkit.Rand(1), rows*features), slices.Repeat([]int{0, 1, 2, 1}, rows)[:rows]
		losses := func(y ad.Expr) ad.Expr {
			return ad.Matrix(rows, features, values).Mul(y.Reshape(features, classes)).CrossEntropy(labels)
		}
		p, err := ad.NewProblem(rows, features*classes,
			func(_, y ad.Expr) ad.Expr { return losses(y).Mean() },
			func(x, y ad.Expr) ad.Expr { return losses(y).Dot(x.Sigmoid()).Add(y.Dot(y)) }, ad.On(device))
		require.NoError(t, err)
		x, y, grad := make([]float64, rows), make([]float64, features*classes), make([]float64, 2*rows)
		for at := range slices.Chunk(grad, rows) {
			_, err = bilevel.Hypergradient(t.Context(), p, at, x, y, 1e-10)
			require.NoError(t, err)
			values[3], labels[0] = 2, 1
		}
		assert.NoError(t, p.Close())
		return grad
	}
	want := run(nil)
	for _, got := range onRanks(t, 3, func(w *World) []float64 { return run(w.Device(nil)) }) {
		assert.InDeltaSlice(t, want, got, 1e-9)
	}
}

// A fragile pass, which is its own device, fails in its fifth product.
type fragile struct {
	pass.Pass
	products int
}

func (fragile) Open(s pass.Spec, workers *pool.Pool) (pass.Pass, error) {
	return &fragile{Pass: pass.New(s, workers)}, nil
}

func (f *fragile) HessVec(dst, v, ridge []float64) {
	f.products++
	f.Pass.HessVec(dst, v, ridge)
}

func (f *fragile) Err() error {
	if f.products >= 5 {
		return errors.New("unplugged")
	}
	return nil
}

func TestOneRanksTroubleReachesAll(t *testing.T) {
	whole := sample(t)
	openSet := func(w *World, s dataset.Set) error {
		_, err := w.Device(nil).Open(pass.Spec{Set: s}, pool.New(1))
		return err
	}
	for want, program := range map[string]func(w *World, odd bool) error{
		"unplugged": func(w *World, odd bool) error {
			var local tasks.Device
			if odd {
				local = fragile{}
			}
			_, err := solve(t.Context(), t, w.Device(local), givenSteps())
			return err
		},
		"no longer at the same iterate": func(w *World, odd bool) error {
			o := givenSteps()
			if odd {
				o.Inner.Step += 1e-15
			}
			_, err := solve(t.Context(), t, w.Device(nil), o)
			return err
		},
		"differ in their data": func(w *World, odd bool) error {
			x := dataset.Dense{Rows: 2, Cols: 1, Data: []float64{1, 2}, Stride: 1}
			if odd {
				x.Data[0] += 1e-15
			}
			return openSet(w, dataset.Set{X: x, Labels: []int{0, 1}, Classes: whole.Classes})
		},
		"row 0 is held by 3 ranks": func(w *World, _ bool) error {
			s := whole.Subset([]int{0})
			s.X = dataset.Share{Rows: 1, Held: []int{0}, Local: s.X}
			return openSet(w, s)
		},
		"bad file": func(w *World, odd bool) error {
			if odd {
				return errors.New("bad file")
			}
			return openSet(w, whole)
		},
	} {
		reports := onRanks(t, 3, func(w *World) (report string) {
			err := program(w, w.Rank() == 1)
			assert.ErrorContains(t, err, want)
			w.Leave(err, func(err error) { report += err.Error() })
			return report
		})
		assert.Contains(t, reports[0], want)
		assert.Equal(t, []string{"", ""}, reports[1:])
	}
}

func TestAShareNeedsTheDevice(t *testing.T) {
	eachRank(t, 2, func(w *World) {
		s, err := w.Share(sample(t))
		require.NoError(t, err)
		_, err = tasks.NewHyperClean(s, s, 0.01, tasks.Config{})
		assert.ErrorContains(t, err, "needs the Device of package cluster")
	})
}
