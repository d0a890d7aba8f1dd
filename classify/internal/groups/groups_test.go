package groups

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/dataset"
	"github.com/lancbio/lancbio/internal/pool"
	"github.com/lancbio/lancbio/internal/testkit"
	"github.com/lancbio/lancbio/sparse"
)

func TestJoinFollowsChains(t *testing.T) {
	a, b := Of([]string{"a", "b", "c", "b", "d", "c"}), Of([]int{1, 2, 3, 4, 5, 4})
	assert.Equal(t, []int{0, 1, 2, 1, 4, 2}, a)
	assert.Equal(t, []int{0, 1, 1, 1, 4, 1}, Join(a, b))
	assert.Equal(t, 3, Count(Join(b, a)))
}

func TestDealKeepsGroupsWholeAndClassesEven(t *testing.T) {
	shares := []float64{0.2, 0.1, 0.7}
	for seed := range uint64(50) {
		rng, n := testkit.Rand(seed), 3+int(seed*seed)/2
		keys, labels, counts := make([]int, n), make([]int, n), make([]float64, 3)
		for i := range keys {
			if keys[i] = i; seed%2 == 1 && i >= 3 {
				keys[i] = rng.IntN(n)
			}
			labels[i] = keys[i] % 3
			counts[labels[i]]++
		}
		group := Of(keys)
		part, got := Deal(group, labels, shares, seed), make([]float64, 9)
		for i, p := range part {
			require.Equal(t, part[group[i]], p)
			got[3*labels[i]+p]++
		}
		for at, rows := range got {
			require.Contains(t, part, at%3)
			require.InDelta(t, shares[at%3]*counts[at/3], rows, 2, "seed %d", seed)
		}
		if n > 30 {
			assert.NotEqual(t, part, Deal(group, labels, shares, seed+1))
		}
	}
}

func copiesOf(t *testing.T, cols int, data []float64, label func(row int) int) []int {
	x := dataset.Dense{Rows: len(data) / cols, Cols: cols, Stride: cols, Data: data}
	s := dataset.Set{X: x}
	for i := range x.Rows {
		s.Labels = append(s.Labels, label(i))
	}
	alone := func([]float64) error { return nil }
	group, err := Copies([]dataset.Set{s}, alone, pool.New(1))
	require.NoError(t, err)

	var rows, columns []int
	for at := range data {
		rows, columns = append(rows, at/cols), append(columns, at%cols)
	}
	s.X, err = sparse.FromTriplets(x.Rows, cols, rows, columns, data)
	require.NoError(t, err)
	again, err := Copies([]dataset.Set{s}, alone, pool.New(1))
	require.NoError(t, err)
	assert.Equal(t, group, again, "sparse")
	return group
}

func TestCopiesAreFoundWhateverTheirLabels(t *testing.T) {
	data := testkit.Normal(testkit.Rand(1), 3*50)
	data[4] = 0
	for i, leader := range copiesOf(t, 3, slices.Repeat(data, 3), func(i int) int { return i / 50 }) {
		require.Equal(t, i%50, leader)
	}
	oversampled := append(slices.Clone(data), slices.Repeat(data[:3], 200)...)
	assert.Equal(t, 50, Count(copiesOf(t, 3, oversampled, func(int) int { return 0 })))
}

func TestRowsThatOnlyStartAlikeAreNoCopies(t *testing.T) {
	const rows, cols = 50, firstEntries + 3
	data := testkit.Normal(testkit.Rand(1), rows*cols)
	for i := range rows {
		copy(data[i*cols:], data[(i/2*2)*cols:][:cols-1])
	}
	assert.Equal(t, rows, Count(copiesOf(t, cols, data, func(int) int { return 0 })))
}

func TestRowsThatRepeatByNatureAreNoCopies(t *testing.T) {
	rng := testkit.Rand(1)
	var categories, products []float64
	prices := testkit.Normal(rng, 20*4)
	for range 400 {
		row := make([]float64, 9)
		row[rng.IntN(2)], row[2+rng.IntN(3)], row[5+rng.IntN(4)] = 1, 1, 1
		categories, products = append(categories, row...), append(products, prices[4*(len(products)/4%20):][:4]...)
	}
	assert.Equal(t, 400, Count(copiesOf(t, 9, categories, func(int) int { return 0 })))
	assert.Equal(t, 400, Count(copiesOf(t, 4, products, func(i int) int { return i / 300 })), "labelled one by one")
}
