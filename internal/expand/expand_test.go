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
	"github.com/lancbio/lancbio/vec"
)

func random(rows, cols int, seed uint64) [][]float64 {
	return rowsOf(testkit.Normal(testkit.Rand(seed), rows*cols), cols)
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
	rows, scales := random(40, 3, 1), []float64{0.5, 2, 1}
	b := Basis{Expansion: Expansion{Features: 3}, KernelGain: 1}
	b.SetKernel(scales, append(rows, rows[7]), never)
	require.Equal(t, 40, b.Added(), "the repeated row adds nothing")
	x := b.Set(dataset.Set{X: dataset.Dense{Rows: 40, Cols: 3, Stride: 3, Data: slices.Concat(rows...)}, Labels: make([]int, 40)}, pool.New(1), never).X.(dataset.Dense)
	for i, u := range rows {
		for j, v := range rows {
			want := math.Exp(-math.Hypot(math.Hypot(0.5*(u[0]-v[0]), 2*(u[1]-v[1])), u[2]-v[2]))
			require.InDelta(t, want, vec.Dot(x.Data[i*x.Stride:][3:43], x.Data[j*x.Stride:][3:43]), 1e-6)
		}
	}
}

func TestFoldingKeepsTheScores(t *testing.T) {
	const rows, features, k = 70, 4, 3
	b := Basis{Expansion: Expansion{Features: features, Ladders: Ladders(random(200, features, 1), pool.New(1))}, StepGain: 0.3, KernelGain: 7}
	b.SetKernel(FirstScales(random(20, features, 2)), random(20, features, 2), never)
	given := dataset.Set{X: dataset.Dense{Rows: rows, Cols: features, Stride: features, Data: slices.Concat(random(rows, features, 3)...)}, Labels: make([]int, rows)}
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
	for n := range file {
		_, _, err := Parse(file[:n], features, k)
		require.Error(t, err)
	}
}

func TestLadders(t *testing.T) {
	rows := random(2000, 3, 1)
	for i, row := range rows {
		if row[0], row[1] = float64(i%2), math.Abs(row[1]); i%20 > 0 {
			row[1] = 0
		}
	}
	ladders := Ladders(rows, pool.New(2))
	require.Len(t, ladders, 2, "two values need no steps")
	assert.Greater(t, len(ladders[0].Knots), maxSteps*3/4, "the zeros do not take the knots")

	steps := make([]float64, 3)
	l := Ladder{Knots: []float64{0, 2, 3, 7}, Median: 1}
	for value, want := range map[float64][]float64{-5: {-1, 0, 0}, 1: {-0.5, 0, 0}, 2: {0, 0, 0}, 4: {0, 1, 0.25}, 1e300: {0, 1, 1}} {
		l.write(steps, value, 1)
		assert.Equal(t, want, steps)
	}
	assert.Nil(t, Ladders(random(50, stepBudget, 2), pool.New(1)))
}

func TestScaleProblemDerivatives(t *testing.T) {
	for _, features := range []int{3, maxOwnScales + 1} {
		labels := make([]int, 25)
		for i := range labels {
			labels[i] = i % 3
		}
		p, rng := newScaleProblem(random(25, features, 1), labels, 3), testkit.Rand(2)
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
	s, err := LearnScales(t.Context(), rows, labels, 2)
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
