package tasks

import (
	"bytes"
	"cmp"
	"fmt"
	"io"
	"iter"
	"math"
	"runtime"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/bilevel"
	"github.com/lancbio/lancbio/dataset"
	"github.com/lancbio/lancbio/internal/testkit"
	"github.com/lancbio/lancbio/sparse"
)

// scattered returns a set with perRow entries in each row, as CSR unless that is all of them.
func scattered(t *testing.T, rows, cols, perRow int) dataset.Set {
	rng := testkit.Rand(uint64(rows))
	s := dataset.Set{Classes: []string{"a", "b", "c", "d", "e", "f", "g", "h"}}
	for range rows {
		s.Labels = append(s.Labels, rng.IntN(len(s.Classes)))
	}
	if perRow == cols {
		s.X = dataset.Dense{Rows: rows, Cols: cols, Stride: cols, Data: testkit.Normal(rng, rows*cols)}
		return s
	}
	var b sparse.Builder
	for range rows {
		for k := range perRow {
			b.Add(k*(cols/perRow)+rng.IntN(cols/perRow), rng.NormFloat64())
		}
		b.EndRow()
	}
	var err error
	s.X, err = b.Build(cols)
	require.NoError(t, err)
	return s
}

// A crewed task is large enough for its passes to be split among workers.
type crewed struct {
	name    string
	open    func(workers int) (bilevel.Problem, error)
	batches []int
}

func crewedTasks(t *testing.T) []crewed {
	dense, csr, wide := scattered(t, 2200, 32, 32), scattered(t, 4000, 64, 8), scattered(t, 2000, 8200, 26)
	val := func(s dataset.Set) dataset.Set { return s.Subset([]int{0, 1, 2, 3, 4, 5, 6, 7}) }
	cleaning := func(s dataset.Set, single bool) func(int) (bilevel.Problem, error) {
		return func(w int) (bilevel.Problem, error) {
			return NewHyperClean(s, val(s), 0.1, Config{Workers: w, Float32: single})
		}
	}
	penalising := func(s dataset.Set) func(int) (bilevel.Problem, error) {
		return func(w int) (bilevel.Problem, error) {
			return NewFeatureReg(s, val(s), Penalty{Coefficient: 0.1, Exp: true}, Config{Workers: w})
		}
	}
	return []crewed{
		{"dense", cleaning(dense, false), []int{0, 300}},
		{"CSR float32", cleaning(csr, true), []int{0, 300}},
		{"wide CSR", penalising(wide), []int{0, 300}},
		{"synthetic", func(w int) (bilevel.Problem, error) { return NewSynthetic(900, 1, w) }, []int{0}},
		{"nonconvex", func(int) (bilevel.Problem, error) { return NewNonConvex(20) }, []int{0}},
	}
}

func (c crewed) start(t *testing.T, workers int) bilevel.Problem {
	p, err := c.open(workers)
	require.NoError(t, err)
	if closer, ok := p.(io.Closer); ok {
		t.Cleanup(func() { assert.NoError(t, closer.Close()) })
	}
	return p
}

// options lists the quasi-Newton solver, and every method with each size of batch.
func (c crewed) options() []bilevel.Options {
	all := []bilevel.Options{{}}
	for _, m := range bilevel.Methods() {
		for _, batch := range c.batches {
			all = append(all, bilevel.Options{
				Method: m, Batch: batch, Outer: bilevel.Schedule{Step: 0.01}, Inner: bilevel.Schedule{Step: 1e-5},
				Subspace: bilevel.Subspace{Dim: 2}, Linear: bilevel.Linear{Iters: 2},
			})
		}
	}
	return all
}

func solverFor(t *testing.T, p bilevel.Problem, o bilevel.Options) *bilevel.Solver {
	nx, ny := p.Dims()
	x, y := slices.Repeat([]float64{0.1}, nx), slices.Repeat([]float64{0.01}, ny)
	if _, ok := p.(*NonConvex); ok { // start where g is convex
		require.NoError(t, bilevel.SolveLower(t.Context(), p, x, y, 0.01))
	}
	s, err := bilevel.NewSolver(p, x, y, o)
	require.NoError(t, err)
	return s
}

// digest mixes the bits of the iterates.
func digest(s *bilevel.Solver) (sum uint64) {
	for _, v := range [][]float64{s.X(), s.Y(), s.V()} {
		for _, e := range v {
			sum = (sum^math.Float64bits(e))*1099511628211 + sum>>32
		}
	}
	return sum
}

// firstSteps finds all allocations in a new solver's first steps, which span an epoch.
func firstSteps(t *testing.T, p bilevel.Problem, o bilevel.Options) (s *bilevel.Solver, allocs []string) {
	s = solverFor(t, p, o)
	var err error
	warm := false
	allocs = testkit.Allocations(1, func() {
		if warm {
			err = cmp.Or(s.Step(), s.Step(), s.Step())
		}
		warm = true
	})
	require.NoError(t, err)
	return s, allocs
}

func TestWorkersChangeNoBitAndStepAllocatesNothing(t *testing.T) {
	for _, c := range crewedTasks(t) {
		t.Run(c.name, func(t *testing.T) {
			want := map[int]uint64{}
			for _, workers := range []int{1, 2, 7} {
				p := c.start(t, workers)
				for i, o := range c.options() {
					what := fmt.Sprintf("%d workers, %v, batch %d, step %v", workers, o.Method, o.Batch, o.Outer.Step)
					s, allocs := firstSteps(t, p, o)
					assert.Empty(t, allocs, what)
					if workers == 1 {
						want[i] = digest(s)
					}
					assert.Equal(t, want[i], digest(s), what)
				}
			}
		})
	}
}

// The resumed solver has a task of its own, with empty caches, and more workers.
func TestTasksResumeOnOtherWorkers(t *testing.T) {
	for _, c := range crewedTasks(t) {
		for _, o := range c.options()[:3] {
			o.Stop.Iters = 3
			first, resumed := solverFor(t, c.start(t, 1), o), solverFor(t, c.start(t, 2), o)
			var saved bytes.Buffer
			_, err := first.Run(t.Context())
			require.NoError(t, cmp.Or(err, first.WriteCheckpoint(&saved), resumed.Restore(&saved), first.Step(), resumed.Step()))
			assert.Equal(t, digest(first), digest(resumed), c.name)
		}
	}
}

func TestSolversShareADataSet(t *testing.T) {
	for _, c := range crewedTasks(t)[:3] {
		var digests [3]uint64
		var all sync.WaitGroup
		for i := range digests {
			all.Go(func() {
				s := solverFor(t, c.start(t, 2), bilevel.Options{Stop: bilevel.Stop{Iters: 3}})
				_, err := s.Run(t.Context())
				assert.NoError(t, err)
				digests[i] = digest(s)
			})
		}
		all.Wait()
		assert.Equal(t, [3]uint64{digests[0], digests[0], digests[0]}, digests, c.name)
	}
}

// poolWorkers counts the goroutines of all pools.
func poolWorkers() int {
	stacks := make([]byte, 1<<20)
	return bytes.Count(stacks[:runtime.Stack(stacks, true)], []byte("internal/pool.New.func1("))
}

func awaitNoWorkers(t *testing.T) {
	require.Eventually(t, func() bool { runtime.GC(); return poolWorkers() == 0 }, time.Minute, time.Millisecond)
}

func TestNoGoroutineOutlivesItsTask(t *testing.T) {
	awaitNoWorkers(t)
	for _, c := range crewedTasks(t)[:4] {
		for _, closing := range []bool{true, false} {
			p, err := c.open(7)
			require.NoError(t, err)
			require.NoError(t, solverFor(t, p, c.options()[1]).Step())
			require.Eventually(t, func() bool { return poolWorkers() == 6 }, time.Minute, time.Millisecond)
			if closing {
				require.NoError(t, p.(io.Closer).Close())
				assert.Zero(t, poolWorkers(), c.name)
			}
			runtime.KeepAlive(p)
			awaitNoWorkers(t)
		}
	}
}

// brittle is a user's matrix that panics after a number of reads.
type brittle struct {
	dataset.Matrix
	reads *int
}

func (b brittle) Row(i int) iter.Seq2[int, float64] {
	if *b.reads--; *b.reads < 0 {
		panic("in Row")
	}
	return b.Matrix.Row(i)
}

func TestPanicInAMatrixReachesTheCaller(t *testing.T) {
	good, reads := scattered(t, 16, 4, 4), math.MaxInt
	s := good
	s.X = brittle{good.X, &reads}
	solve := func() {
		h, err := NewHyperClean(s, good, 0.1, Config{Workers: 7})
		require.NoError(t, err)
		defer func() { assert.NoError(t, h.Close()) }()
		require.NoError(t, solverFor(t, h, bilevel.Options{}).Step())
	}
	solve()
	for limit, total := 0, math.MaxInt-reads; limit < total; limit += 8 {
		reads = limit
		assert.PanicsWithValue(t, "in Row", solve)
	}
	awaitNoWorkers(t)
}
