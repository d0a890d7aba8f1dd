package tasks

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/bilevel"
	"github.com/lancbio/lancbio/dataset"
	"github.com/lancbio/lancbio/internal/pass"
	"github.com/lancbio/lancbio/internal/pool"
	"github.com/lancbio/lancbio/internal/testkit"
)

// labelled is the training rows of a task followed by its validation rows.
type labelled struct {
	x      dataset.Dense
	labels []int
}

// drawRows draws rows of three classes, with a gap between them in memory.
func drawRows(rng *rand.Rand, rows, cols int, density float64) labelled {
	r := labelled{x: dataset.Dense{Rows: rows, Cols: cols, Stride: cols + 1, Data: make([]float64, rows*(cols+1))}}
	for i := range rows {
		r.labels = append(r.labels, rng.IntN(3))
		for j := range cols {
			if rng.Float64() < density {
				r.row(i)[j] = rng.NormFloat64() + float64((r.labels[i]+j)%3-1)/2
			}
		}
	}
	return r
}

func (r labelled) row(i int) []float64 { return r.x.Data[i*r.x.Stride:][:r.x.Cols] }

func (r labelled) clone() labelled {
	r.x.Data, r.labels = slices.Clone(r.x.Data), slices.Clone(r.labels)
	return r
}

// sets cuts the rows in two halves, which share their memory.
func (r labelled) sets() (train, val dataset.Set) {
	n, classes := r.x.Rows/2, []string{"a", "b", "c"}
	a, b := r.x, r.x
	a.Rows, b.Rows, b.Data = n, r.x.Rows-n, r.x.Data[n*r.x.Stride:]
	return dataset.Set{X: a, Labels: r.labels[:n], Classes: classes}, dataset.Set{X: &b, Labels: r.labels[n:], Classes: classes}
}

type changingTask interface {
	learningTask
	Replace(at []int, rows dataset.Dense, labels []int) error
	Energies() []float64
	Precondition(dst, r []float64)
}

func (r labelled) tasks(t *testing.T, c Config) []changingTask {
	train, val := r.sets()
	h, err := NewHyperClean(train, val, 0.01, c)
	require.NoError(t, err)
	f, err := NewFeatureReg(train, val, Penalty{Exp: true}, c)
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, h.Close()); assert.NoError(t, f.Close()) })
	return []changingTask{h, f}
}

// everything returns all that a task computes at one point.
func everything(p changingTask) []float64 {
	nx, ny := p.Dims()
	rng := rand.New(rand.NewPCG(3, 4))
	x, y, v := drawVector(nx, rng.Float64), drawVector(ny, rng.Float64), drawVector(ny, rng.Float64)
	upper, lower, product, gradX, cross := make([]float64, ny), make([]float64, ny), make([]float64, ny), make([]float64, nx), make([]float64, nx)
	values := []float64{p.Upper(nil, upper, x, y), p.Lower(lower, x, y)}
	p.LowerGradX(gradX, x, y)
	c := p.Linearize(x, y)
	c.MulVec(product, v)
	c.Cross(cross, v)
	p.Precondition(v, y) // so that there is one to keep up
	return slices.Concat(values, upper, lower, product, gradX, cross, p.Energies())
}

// The widths are under a tile, whole tiles, and tiles with a remainder. The task
// stores the narrowest and the emptiest data as CSR at first.
func TestReplaceMatchesATaskBuiltAfresh(t *testing.T) {
	testkit.EachKernel(t, func(t *testing.T) {
		rng := rand.New(rand.NewPCG(1, 2))
		for _, cols := range []int{2, 32, 37} {
			scaled := Config{Shift: drawVector(cols, rng.Float64), Scale: drawVector(cols, rng.Float64), Workers: 2}
			for i, c := range []Config{{}, {}, {Float32: true}, scaled} {
				given := drawRows(rng, 61, cols, []float64{1, 0.05}[i%2])
				original, now, changing := given.clone(), given.clone(), given.tasks(t, c)
				for _, n := range []int{0, 1, 9, 70} {
					fresh, at := drawRows(rng, n, cols, 0.8), make([]int, n)
					for i := range at {
						at[i] = rng.IntN(61)
						copy(now.row(at[i]), fresh.row(i))
						now.labels[at[i]] = fresh.labels[i]
					}
					tolerance := 1e-12
					if c.Float32 {
						tolerance = 1e-5
					}
					for k, want := range now.tasks(t, c) {
						require.NoError(t, changing[k].Replace(at, fresh.x, fresh.labels))
						require.InDeltaSlice(t, everything(want), everything(changing[k]), tolerance, "%d columns, %+v", cols, c)
					}
				}
				assert.Equal(t, original, given)
			}
		}
	})
}

func TestReplaceAllocatesNothingAfterItsFirstCall(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	fresh, at := drawRows(rng, 30, 37, 1), rng.Perm(60)[:30]
	for _, c := range []Config{{}, {Float32: true}} {
		for _, p := range drawRows(rng, 60, 37, 1).tasks(t, c) {
			s, err := bilevel.NewSolver(p, nil, nil, bilevel.Options{Adaptive: true})
			require.NoError(t, err)
			assert.Empty(t, testkit.Allocations(1, func() { // after one run that does not count
				for range 5 {
					err = cmp.Or(err, p.Replace(at, fresh.x, fresh.labels))
					s.Changed()
					err = cmp.Or(err, s.Step())
				}
			}))
			require.NoError(t, err) // not within the count, since it allocates now and then
		}
	}
}

// The features grow or shrink up to a hundredfold, one vanishes and one appears.
func TestThePreconditionerFollowsReplacedRows(t *testing.T) {
	const rows, cols = 400, 20
	rng := rand.New(rand.NewPCG(1, 2))
	before, after, at := drawRows(rng, rows, cols, 1), drawRows(rng, rows, cols, 1), make([]int, rows)
	for i := range rows {
		at[i], before.row(i)[0], after.row(i)[1] = i, 0, 0
		for j := range cols {
			after.row(i)[j] *= math.Pow(10, float64((j+3)%5-2))
		}
	}
	solve := func(p changingTask) (y []float64, products int) {
		nx, ny := p.Dims()
		counted, y := &counting{changingTask: p}, make([]float64, ny)
		require.NoError(t, bilevel.SolveLower(t.Context(), counted, make([]float64, nx), y, 1e-10))
		return y, counted.calls
	}
	p := before.tasks(t, Config{})[1]
	solve(p)
	require.NoError(t, p.Replace(at, after.x, after.labels))
	got, cost := solve(p)
	want, least := solve(after.tasks(t, Config{})[1])
	assert.InDeltaSlice(t, want, got, 1e-6)
	assert.Less(t, cost, 3*least/2)
}

// A tall table's correlations are found on a sample of its rows.
func TestThePreconditionerDoesNotReadRowsThatWereCopied(t *testing.T) {
	rows := drawRows(rand.New(rand.NewPCG(1, 2)), 2*16384, 3, 1)
	precondition := func(p changingTask) []float64 {
		nx, ny := p.Dims()
		dst := make([]float64, ny)
		p.Linearize(make([]float64, nx), make([]float64, ny))
		p.Precondition(dst, testkit.Normal(testkit.Rand(1), ny))
		return dst
	}
	want, p := precondition(rows.tasks(t, Config{})[0]), rows.tasks(t, Config{})[0]
	require.NoError(t, p.Replace(nil, dataset.Dense{}, nil))
	clear(rows.x.Data)
	assert.InDeltaSlice(t, want, precondition(p), 1e-9)
}

// counting counts the uses of a preconditioner, of which each product makes one.
type counting struct {
	changingTask
	calls int
}

func (c *counting) Precondition(dst, r []float64) {
	c.calls++
	c.changingTask.Precondition(dst, r)
}

func TestReplaceRefusesBadRowsAndChangesNothing(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	p, good := drawRows(rng, 10, 20, 1).tasks(t, Config{Float32: true})[0], drawRows(rng, 2, 20, 1)
	want := everything(p)
	for message, spoil := range map[string]func(r *labelled, at []int){
		"2 places and 1 labels for 2 rows": func(r *labelled, _ []int) { r.labels = r.labels[:1] },
		"19 features":                      func(r *labelled, _ []int) { r.x.Cols-- },
		"Stride is less":                   func(r *labelled, _ []int) { r.x.Stride = 0 },
		"40 values are too few":            func(r *labelled, _ []int) { r.x.Data = r.x.Data[:40] },
		"row 1: place 10":                  func(_ *labelled, at []int) { at[1] = 10 },
		"row 1: place -1":                  func(_ *labelled, at []int) { at[1] = -1 },
		"row 1: label 3":                   func(r *labelled, _ []int) { r.labels[1] = 3 },
		"row 1, column 4: the value NaN":   func(r *labelled, _ []int) { r.row(1)[4] = math.NaN() },
		"too large for float32":            func(r *labelled, _ []int) { r.row(1)[4] = 1e39 },
	} {
		r, at := good.clone(), []int{0, 9}
		spoil(&r, at)
		assert.ErrorContains(t, p.Replace(at, r.x, r.labels), message)
		assert.Equal(t, want, everything(p), message)
	}
}

// elsewhere is a Device that hides a pass on the CPU.
type elsewhere struct{ pass.Pass }

func (elsewhere) Open(s pass.Spec, workers *pool.Pool) (pass.Pass, error) {
	return elsewhere{pass.New(s, workers)}, nil
}

func TestReplaceNeedsDenseRowsOnTheCPU(t *testing.T) {
	train, val := drawRows(rand.New(rand.NewPCG(1, 2)), 10, 5, 1).sets()
	refuses := func(train, val dataset.Set, c Config, role, cause string) {
		p, err := NewFeatureReg(train, val, Penalty{}, c)
		require.NoError(t, err)
		assert.ErrorContains(t, p.Replace(nil, dataset.Dense{}, nil), fmt.Sprintf("%s set: %s", role, cause))
	}
	refuses(asCSR(t, train), val, Config{}, "training", "the matrix is a *sparse.CSR")
	refuses(train, asCSR(t, val), Config{}, "validation", "the matrix is a *sparse.CSR")
	refuses(train, val, Config{Device: elsewhere{}}, "training", "the rows are on a Device")
}
