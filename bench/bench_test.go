package main

import (
	"errors"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/lancbio/lancbio/bench/internal/meter"
	"github.com/lancbio/lancbio/bilevel"
	"github.com/lancbio/lancbio/internal/experiment"
	"github.com/lancbio/lancbio/sparse"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

var (
	tinySizes = sizes{
		vectors: []int{4, 37}, lanczos: []int{300}, tridiagonal: []int{10},
		dense: shape{60, 13, 4}, table: shape{400, 6, 2}, small: []shape{{9, 3, 2}}, synthetic: 50, probed: 20, shrink: 100,
	}
	tinyPace = pace{rounds: 1, sample: time.Microsecond}
)

func TestMain(m *testing.M) {
	meter.Launch()
	os.Exit(m.Run())
}

func testEnv(tb testing.TB, data string) *env {
	e, err := newEnv(options{data: data})
	require.NoError(tb, err)
	tb.Cleanup(func() { assert.NoError(tb, e.close()) })
	return e
}

// use runs f on an entry's row, or skips.
func use(tb testing.TB, e *env, en entry, f func(*row) error) {
	err := e.with(en, f)
	if errors.Is(err, errSkipped) {
		tb.Skip(err)
	}
	require.NoError(tb, err)
}

func BenchmarkRows(b *testing.B) {
	e := testEnv(b, os.Getenv("LANCBIO_DATA"))
	for _, en := range entries(fullSizes) {
		b.Run(en.name, func(b *testing.B) {
			use(b, e, en, func(r *row) error {
				for _, im := range r.impls {
					b.Run("impl="+im.name(), func(b *testing.B) { benchmark(b, r, im) })
				}
				return nil
			})
		})
	}
}

// benchmark reports the impl's own clock, which for Python leaves out the pipe.
func benchmark(b *testing.B, r *row, im impl) {
	defer r.limitThreads()() // package testing resets GOMAXPROCS for each benchmark
	d, err := im.run(b.N)
	require.NoError(b, err)
	if r.overhead != nil {
		b.StopTimer()
		extra, err := r.overhead(b.N)
		require.NoError(b, err)
		d -= extra
	}
	b.ReportMetric(float64(d.Nanoseconds())/float64(b.N), "ns/op")
}

func TestEveryRowAgreesOnTinyData(t *testing.T) {
	pixels, err := sparseSet(shape{120, 12, 3}, 0.2, 255, 1)
	require.NoError(t, err)
	words, err := sparseSet(shape{600, 20, 5}, 0.3, 0.5, 2)
	require.NoError(t, err)
	e := testEnv(t, "")
	e.cores = e.cores[max(len(e.cores)-2, 0):] // each costs the start of a Python
	rows := cycle(120, 120)
	e.images = func() (*images, error) {
		return &images{pixels.Subset(rows[:60]), pixels.Subset(rows[60:]), pixels}, nil
	}
	e.posts = func() (*posts, error) {
		p := newPosts(words.X.(*sparse.CSR), words.Labels, words.Classes)
		p.coefficient = 1e-6 // about the real data's, for which the preset's steps are stable
		return p, nil
	}
	for _, en := range entries(tinySizes) {
		t.Run(en.name, func(t *testing.T) {
			use(t, e, en, func(r *row) error {
				if len(r.impls) == 1 {
					t.Skip(r.skipped)
				}
				// Eleven iterations cross into a second epoch.
				r.stride, r.rounds = min(r.stride, 1), 10
				_, err := measure(t.Context(), r, tinyPace)
				return err
			})
		})
	}
}

func TestPresetMatchesExperiment(t *testing.T) {
	for task, name := range map[experiment.Task]string{experiment.Synthetic: "", experiment.HyperClean: "mnist", experiment.Newsgroups: "20news-bydate.tar.gz"} {
		t.Run(task.String(), func(t *testing.T) {
			dir := os.Getenv("LANCBIO_DATA")
			if name != "" && dir == "" {
				t.Skip("LANCBIO_DATA is not set")
			}
			x, err := experiment.Load(experiment.Setup{Task: task, Dim: 10, Data: filepath.Join(dir, name)})
			require.NoError(t, err)
			assert.Equal(t, settingsOf(x.Paper(bilevel.LancBiO)), settingsOf(paper[task]))
		})
	}
}

func constant(peer string, each time.Duration, answer ...float64) impl {
	return impl{
		peer:   peer,
		run:    func(n int) (time.Duration, error) { return time.Duration(n) * each, nil },
		answer: func() ([][]float64, error) { return [][]float64{answer}, nil },
	}
}

func TestWrongAnswersAreCaught(t *testing.T) {
	for _, c := range [][2][]float64{{{1, 2}, {1, 2.000001}}, {{1, 2}, {1, math.NaN()}}, {{1, 2}, {1}}, {{0}, {0}}} {
		r := row{impls: []impl{constant(ours, 1, c[0]...), constant("peer", 1, c[1]...)}}
		assert.ErrorContains(t, r.agree(), "peer disagrees", "%v", c)
	}
}

func TestReport(t *testing.T) {
	fixed := func(r row) func(*env) (*row, error) { return func(*env) (*row, error) { return &r, nil } }
	e := testEnv(t, t.TempDir())
	e.children[""] = func() (*child, error) { return nil, errSkipped }
	var out strings.Builder
	err := report(t.Context(), &out, e, []entry{
		{"wrong", fixed(row{impls: []impl{constant(ours, 1, 1), constant("a", 1, 2)}})},
		{"right", fixed(row{
			impls:    []impl{constant(ours, 3, 1), constant("a", 9, 1), constant("b", 7, 1)},
			overhead: constant("", 1).run,
			targets:  []target{faster(3.5, "a"), faster(3.5, "a", "b"), faster(2, "absent")},
		})},
		{"no-data", csrRow},
	}, tinyPace)
	assert.ErrorContains(t, err, "wrong: a disagrees")
	assert.Contains(t, out.String(), "| right | 2 ns | a 8 ns; b 6 ns | 4.00×; 3.00×; – | ≥ 3.5× a; ≥ 3.5× a, b; ≥ 2× absent | yes; **no**; – | – |")
	assert.Contains(t, out.String(), "skipped: the data folder has no 20news-bydate.tar.gz")
	assert.Contains(t, out.String(), "1 of 2 judged targets met")
}

func TestSharesAreJudgedEachByItsOwnLimit(t *testing.T) {
	r := row{fmaShare: 0.75, readShare: 0.7}
	assert.Equal(t, []verdict{{0.5, "≥ 0.75× the FMA peak", true, false}, {0.75, "≥ 0.7× the memory limit", true, true}},
		r.shares(measurement{seconds: []float64{4}, fma: 2, read: 3}))
}

func TestFastestChoiceWins(t *testing.T) {
	seconds := map[string]float64{"": 3, "a": 1, "b": 2}
	got, err := fastest([]string{"", "a", "b"}, func(choice string) (float64, error) { return seconds[choice], nil })
	require.NoError(t, err)
	assert.Equal(t, "a", got)
}
