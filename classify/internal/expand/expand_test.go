package expand

import (
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/bilevel"
	"github.com/lancbio/lancbio/dataset"
	"github.com/lancbio/lancbio/internal/pool"
	"github.com/lancbio/lancbio/internal/testkit"
	"github.com/lancbio/lancbio/sparse"
	"github.com/lancbio/lancbio/vec"
)

func random(rows, cols int, seed uint64) [][]float64 {
	return rowsOf(testkit.Normal(testkit.Rand(seed), rows*cols), cols)
}

func columns(rows [][]float64) Columns {
	c := Columns{Rows: rows}
	for j := range rows[0] {
		c.Features = append(c.Features, j)
	}
	return c
}

func dense(rows [][]float64) dataset.Set {
	x := dataset.Dense{Rows: len(rows), Cols: len(rows[0]), Stride: len(rows[0]), Data: slices.Concat(rows...)}
	return dataset.Set{X: x, Labels: make([]int, len(rows))}
}

func never() bool { return false }

func TestProducts(t *testing.T) {
	testkit.EachKernel(t, func(t *testing.T) {
		for _, length := range []int{1, 9, panelWidth + 3} {
			a, b := random(blockRows+3, length, 1), random(2*groupColumns+1, length, 2)
			b[0] = b[0][:length/2]
			for i, row := range newOperand(b).times(a) {
				for j, got := range row {
					want, bound := testkit.ExactDot(a[i][:len(b[j])], b[j])
					require.InDelta(t, want, got, bound)
				}
			}
		}
	})
}

// Nyström's features are exact for the landmarks themselves.
func TestWhitenedFeaturesGiveTheKernel(t *testing.T) {
	scales := []float64{0.5, 2, 1}
	b := Basis{Expansion: Expansion{Features: 3}, KernelGain: 1}
	b.SetKernel(columns(random(100, 3, 1)), scales, 40, testkit.Rand(1), never)
	require.Equal(t, 40, b.Added())
	rows := scaled(b.Kernel.Landmarks, []float64{2, 0.5, 1})
	x := b.Set(dense(rows), pool.New(1), never).X.(dataset.Dense)
	for i, u := range rows {
		for j, v := range rows {
			want := math.Exp(-math.Hypot(math.Hypot(0.5*(u[0]-v[0]), 2*(u[1]-v[1])), u[2]-v[2]))
			require.InDelta(t, want, vec.Dot(x.Data[i*x.Stride:][3:43], x.Data[j*x.Stride:][3:43]), 1e-6)
		}
	}
}

func TestFoldingKeepsTheScores(t *testing.T) {
	const rows, features, k = 70, 4, 3
	b := Basis{Expansion: Expansion{Features: features, Ladders: Ladders(columns(random(200, features, 1)), pool.New(1))}, StepGain: 0.3, KernelGain: 7}
	b.SetKernel(Columns{[]int{0, 2, 3}, random(20, 3, 2)}, FirstScales(random(20, 3, 2)), 20, testkit.Rand(1), never)
	given := dense(random(rows, features, 3))
	workers := pool.New(3)
	defer workers.Close()
	x := b.Set(given, workers, never).X.(dataset.Dense)
	require.Equal(t, x, b.Set(given, pool.New(1), never).X)
	y := testkit.Normal(testkit.Rand(4), (x.Cols+1)*k)
	linear, added := b.Fold(y, k)
	assert.Equal(t, slices.Concat(y[:features*k], y[x.Cols*k:]), linear)

	file := b.Append(nil, added)
	e, added, err := Parse(file, features, k)
	require.NoError(t, err)
	batch, got := e.NewBatch(), make([]float64, 5*k)
	batch.Read(given.X, 65, rows)
	batch.AddScores(got, k, added)
	for at, score := range got {
		var want float64
		for j := features; j < x.Cols; j++ {
			want += x.Data[(65+at/k)*x.Stride+j] * y[j*k+at%k]
		}
		assert.InDelta(t, want, score, 1e-9)
	}
	order, moved := []int{3, 1, 0, 2}, make([]float64, 5*k)
	batch = e.Reordered(order).NewBatch()
	for i := range 5 {
		gather(batch.Blank(i), x.Data[(65+i)*x.Stride:], order)
	}
	batch.AddScores(moved, k, added)
	assert.InDeltaSlice(t, got, moved, 1e-9)
	for n := range file {
		_, _, err := Parse(file[:n], features, k)
		require.Error(t, err)
	}
}

func TestTextHasNoInputs(t *testing.T) {
	const rows, words = 500, 20000
	for name, c := range map[string]struct {
		length int
		value  float64
	}{"counted": {100, 1}, "short and of unit length": {5, 1 / math.Sqrt(5)}} {
		var builder sparse.Builder
		rng, all := testkit.Rand(1), make([]int, rows)
		for i := range all {
			seen := map[int]bool{}
			for len(seen) < c.length {
				seen[int(math.Pow(words, rng.Float64()))-1] = true // by Zipf's law
			}
			for j := range seen {
				builder.Add(j, c.value)
			}
			builder.EndRow()
			all[i] = i
		}
		x, err := builder.Build(words)
		require.NoError(t, err)
		assert.Nil(t, Inputs(x, all), name)
	}
}

func TestSparseRowsStaySparse(t *testing.T) {
	const rows, features = 100, 3000
	var builder sparse.Builder
	all := make([]int, rows)
	for i, row := range random(rows, 2, 1) {
		builder.Add(i, 1)
		builder.Add(200, row[0])
		builder.Add(2500, row[1]*float64(i%2))
		builder.EndRow()
		all[i] = i
	}
	given, err := builder.Build(features)
	require.NoError(t, err)
	inputs := Inputs(given, all)
	require.Equal(t, []int{200, 2500}, inputs)
	c := Gather(given, all, inputs)
	b := Basis{Expansion: Expansion{Features: features, Ladders: Ladders(c, pool.New(1))}, StepGain: 2, KernelGain: 3}
	b.SetKernel(c, FirstScales(c.Rows), 30, testkit.Rand(1), never)
	assert.Less(t, len(b.Append(nil, nil)), 9*features, "landmarks have only the features that they read")

	got := b.Set(dataset.Set{X: given, Labels: all}, pool.New(1), never).X
	require.IsType(t, given, got)
	every := columns(random(1, features+b.Added(), 1)).Features
	want := b.Set(dense(Gather(given, all, every[:features]).Rows), pool.New(1), never).X
	assert.Equal(t, Gather(want, all, every), Gather(got, all, every))
}

func TestKnotsAreNoSingleRowsValues(t *testing.T) {
	rows := random(300, 2, 1)
	rows[5][0], rows[6][0], rows[7][1] = 1e9, 2e9, -1e9
	for j, l := range Ladders(columns(rows), pool.New(1)) {
		for _, knot := range l.Knots {
			assert.Less(t, math.Abs(knot), 3.0)
			assert.False(t, slices.ContainsFunc(rows, func(row []float64) bool { return row[j] == knot }))
		}
	}
}

func TestLadders(t *testing.T) {
	rows := random(2000, 3, 1)
	for i, row := range rows {
		if row[0], row[1] = float64(i%2), math.Abs(row[1]); i%20 > 0 {
			row[1] = 0
		}
	}
	ladders := Ladders(columns(rows).Quantities(), pool.New(2))
	require.Len(t, ladders, 2, "two values need no steps")
	assert.Greater(t, len(ladders[0].Knots), 10, "the zeros do not take the knots")

	steps := make([]float64, 3)
	l := Ladder{Knots: []float64{0, 2, 3, 7}, Median: 1}
	for value, want := range map[float64][]float64{-5: {-1, 0, 0}, 1: {-0.5, 0, 0}, 2: {0, 0, 0}, 4: {0, 1, 0.25}, 1e300: {0, 1, 1}} {
		l.write(steps, value)
		assert.Equal(t, want, steps)
	}
	assert.Nil(t, Ladders(columns(random(50, stepBudget, 2)), pool.New(1)))
}

func TestScaleProblemDerivatives(t *testing.T) {
	for _, features := range []int{3, maxOwnScales + 1} {
		labels := make([]int, 25)
		for i := range labels {
			labels[i] = i % 3
		}
		p, rng := newScaleProblem(random(25, features, 1), labels, 3, 12), testkit.Rand(2)
		nx, ny := p.Dims()
		_, err := bilevel.Check(p, testkit.Normal(rng, nx), testkit.Normal(rng, ny), bilevel.CheckOptions{})
		assert.NoError(t, err)
	}
}

func TestScalesFindTheFeaturesThatMatter(t *testing.T) {
	rows, labels := random(300, 6, 1), make([]int, 300)
	for i, row := range rows {
		if row[1]*row[4] > 0 {
			labels[i] = 1
		}
	}
	s, err := LearnScales(t.Context(), rows, labels, 2, 150)
	require.NoError(t, err)
	assert.Greater(t, min(s[1], s[4]), 3*max(s[0], s[2], s[3], s[5]))
}

func TestSortFloatsAgreesWithSort(t *testing.T) {
	rng := testkit.Rand(3)
	for _, draw := range []func() float64{
		rng.NormFloat64,
		func() float64 { return 1e9 + rng.Float64() },
		func() float64 { return float64(rng.IntN(3)-1) * 0x1p-1074 * float64(rng.IntN(3)) },
		func() float64 { return math.Ldexp(rng.Float64()-0.5, rng.IntN(2048)-1024) },
	} {
		values := make([]float64, 500)
		for i := range values {
			values[i] = draw()
		}
		want := slices.Sorted(slices.Values(values))
		sortFloats(values, make([]float64, len(values)))
		require.Equal(t, want, values)
	}
}
