package merge

import (
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/dataset"
	"github.com/lancbio/lancbio/internal/pool"
	"github.com/lancbio/lancbio/internal/testkit"
	"github.com/lancbio/lancbio/sparse"
	"github.com/lancbio/lancbio/vec"
)

const features = 5 * minFeatures

// words returns rows in which rare features are the more common, with values of 1 or 2.
func words(t *testing.T, rows int, seed uint64) *sparse.CSR {
	var b sparse.Builder
	rng := testkit.Rand(seed)
	for range rows {
		for j := 0; j < features; j += 1 + rng.IntN(1+j/4) {
			b.Add(j, float64(1+rng.IntN(2)))
		}
		b.EndRow()
	}
	x, err := b.Build(features)
	require.NoError(t, err)
	return x
}

func TestGroupsAreTheEqualColumns(t *testing.T) {
	x := words(t, 40, 1)
	g, first := New(x, pool.New(1)), map[[40]float64]int{}
	for j, xt := 0, x.Transpose(); j < features; j++ {
		var column [40]float64
		for i, v := range xt.Row(j) {
			column[i] = v
		}
		if _, seen := first[column]; !seen {
			first[column] = j
		}
		require.Equal(t, g.Of(first[column]), g.Of(j))
	}
	assert.Len(t, g.roots, len(first))
	assert.Less(t, len(first), features/4)
	assert.Nil(t, New(x.SelectColumns([]int{0, 1}), pool.New(1)))
	assert.Nil(t, New(dataset.Dense{Cols: features, Stride: features}, pool.New(1)))
}

func TestEmptyRowsAndIdleWorkersChangeNothing(t *testing.T) {
	workers := pool.New(7)
	defer workers.Close()
	for _, full := range [][]bool{{false}, {true}, {false, true, false, false}, {true, false, true}} {
		var b sparse.Builder
		for i, has := range full {
			for j := i; has && j < features; j += 1 + j/3 {
				b.Add(j, 1)
			}
			b.EndRow()
		}
		x, err := b.Build(features)
		require.NoError(t, err)
		g := New(x, pool.New(1))
		assert.Equal(t, g, New(x, workers))
		assert.Equal(t, g.Set(dataset.Set{X: x}, pool.New(1)), g.Set(dataset.Set{X: x}, workers))
	}
}

func TestMergingKeepsScoresAndNorms(t *testing.T) {
	const k = 3
	g, other, workers := New(words(t, 40, 1), pool.New(1)), words(t, 25, 2), pool.New(3)
	defer workers.Close()
	y := testkit.Normal(testkit.Rand(3), (len(g.roots)+1)*k)
	each := Weights(nil, g, features, y, pool.New(1))
	assert.InEpsilon(t, vec.Norm(y), vec.Norm(each), 1e-13)
	assert.InDeltaSlice(t, y, Weights(g, nil, features, each, pool.New(1)), 1e-12)

	want, got := make([]float64, 25*k), make([]float64, 25*k)
	other.MulBlock(want, each[:features*k], k)
	merged := g.Set(dataset.Set{X: other}, workers).X.(*sparse.CSR)
	merged.MulBlock(got, y[:len(y)-k], k)
	assert.InDeltaSlice(t, want, got, 1e-12)
	assert.Equal(t, g.Set(dataset.Set{X: other}, pool.New(1)).X, merged)
	assert.Equal(t, merged.Transpose().Transpose(), merged, "its columns rise")

	assert.Equal(t, g, New(words(t, 40, 1), workers))
	assert.Equal(t, each, Weights(nil, g, features, y, workers))

	rows := []int{7, 3, 3, 20}
	selected, ok := Select(other, rows)
	require.True(t, ok)
	assert.Equal(t, New(other.SelectRows(rows), workers), New(selected, workers))
	assert.Equal(t, merged.SelectRows(rows), g.Set(dataset.Set{X: selected}, workers).X)

	values := y[:len(g.roots)]
	assert.True(t, slices.EqualFunc(values, Means(g, nil, features, Means(nil, g, features, values)), func(a, b float64) bool { return math.Abs(a-b) < 1e-11 }))
}
