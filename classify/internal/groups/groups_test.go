package groups

import (
	"math/rand/v2"
	"slices"
	"sync"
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
	exact, _ := bothCopiesOf(t, cols, data, label)
	return exact
}

// bothCopiesOf also checks that sparse rows, workers and ranks change nothing.
func bothCopiesOf(t *testing.T, cols int, data []float64, label func(row int) int) (exact, near []int) {
	x := dataset.Dense{Rows: len(data) / cols, Cols: cols, Stride: cols, Data: data}
	s := dataset.Set{X: x}
	for i := range x.Rows {
		s.Labels = append(s.Labels, label(i))
	}
	alone := func([]float64) error { return nil }
	exact, near, err := Copies([]dataset.Set{s}, alone, pool.New(1))
	require.NoError(t, err)
	check := func(way string, x dataset.Matrix, sum func([]float64) error, workers int) {
		team := pool.New(workers)
		defer team.Close()
		a, b, err := Copies([]dataset.Set{{X: x, Labels: s.Labels}}, sum, team)
		assert.NoError(t, err)
		assert.True(t, slices.Equal(exact, a) && slices.Equal(near, b), way)
	}

	var rows, columns []int
	for at := range data {
		rows, columns = append(rows, at/cols), append(columns, at%cols)
	}
	csr, err := sparse.FromTriplets(x.Rows, cols, rows, columns, data)
	require.NoError(t, err)
	check("sparse", csr, alone, 3)

	var ranks sync.WaitGroup
	mail := []chan []float64{make(chan []float64, 2), make(chan []float64, 2)}
	for rank := range mail {
		share := dataset.Share{Rows: x.Rows}
		for i := rank; i < x.Rows; i += 2 {
			share.Held = append(share.Held, i)
		}
		share.Local = s.Subset(share.Held).X
		ranks.Go(func() {
			check("shared", share, func(own []float64) error {
				mail[1-rank] <- slices.Clone(own)
				for k, v := range <-mail[rank] {
					own[k] += v
				}
				return nil
			}, 1)
		})
	}
	ranks.Wait()
	return exact, near
}

// resample returns 1000 draws from 200 rows, each after a change, and the row that each was drawn from.
func resample(cols int, value func(rng *rand.Rand) float64, change func(rng *rand.Rand, row []float64)) (data []float64, drawn []int) {
	rng, source := testkit.Rand(2), make([]float64, 200*cols)
	for at := range source {
		source[at] = value(rng)
	}
	for i := range 1000 {
		drawn = append(drawn, rng.IntN(200))
		data = append(data, source[drawn[i]*cols:][:cols]...)
		change(rng, data[i*cols:])
	}
	return data, drawn
}

func TestCopiesOfSmallWholeNumbersAndNearCopies(t *testing.T) {
	upTo := func(least, values int) func(*rand.Rand) float64 {
		return func(rng *rand.Rand) float64 { return float64(least + rng.IntN(values)) }
	}
	stamp := func(rng *rand.Rand, row []float64) { row[2] = rng.NormFloat64() }
	jitter := func(size float64) func(*rand.Rand, []float64) {
		return func(rng *rand.Rand, row []float64) {
			for j := range row {
				row[j] += size * rng.NormFloat64()
			}
		}
	}
	for name, c := range map[string]struct {
		cols   int
		value  func(*rand.Rand) float64
		change func(*rand.Rand, []float64)
		exact  bool
	}{
		"answers":         {6, upTo(1, 4), jitter(0), true},
		"bits":            {13, upTo(0, 2), jitter(0), true},
		"stamped":         {5, (*rand.Rand).NormFloat64, stamp, false},
		"stamped answers": {7, upTo(1, 4), stamp, false},
		"jittered":        {4, (*rand.Rand).NormFloat64, jitter(0.01), false},
		"jittered, wide":  {50, (*rand.Rand).NormFloat64, jitter(0.05), false},
	} {
		data, drawn := resample(c.cols, c.value, c.change)
		exact, near := bothCopiesOf(t, c.cols, data, func(i int) int { return drawn[i] % 2 })
		assert.Equal(t, c.exact, Count(exact) < len(drawn), name)
		assert.InDelta(t, Count(Join(near, Of(drawn))), Count(near), 10, "%s: copies are apart", name)
		assert.Greater(t, Count(near), 180, name)
	}
}

func TestUnrelatedRowsAreNoNearCopies(t *testing.T) {
	rng := testkit.Rand(3)
	bit, oneHot := func() float64 { return float64(rng.IntN(2)) }, func(values ...int) (row []float64) {
		for _, n := range values {
			row = append(row, make([]float64, n)...)
			row[len(row)-1-rng.IntN(n)] = 1
		}
		return row
	}
	for name, row := range map[string]func() []float64{
		"a line":               func() []float64 { x := rng.NormFloat64(); return []float64{x, 2 * x, -x} },
		"a plane":              func() []float64 { return testkit.Normal(rng, 2) },
		"tight clusters":       func() []float64 { return []float64{bit() + rng.Float64()/100, bit() + rng.Float64()/100} },
		"two bits, thrice":     func() []float64 { return slices.Repeat([]float64{bit(), bit()}, 3) },
		"eight bits":           func() []float64 { return []float64{bit(), bit(), bit(), bit(), bit(), bit(), bit(), bit()} },
		"five categories":      func() []float64 { return oneHot(3, 3, 3, 3, 4) },
		"categories, a number": func() []float64 { return append(oneHot(15, 20), rng.NormFloat64()) },
		"products, a number": func() []float64 {
			return append(testkit.Normal(testkit.Rand(rng.Uint64N(60)), 3), rng.NormFloat64())
		},
	} {
		var data []float64
		for range 1500 {
			data = append(data, row()...)
		}
		_, near := bothCopiesOf(t, len(data)/1500, data, func(int) int { return 0 })
		assert.Equal(t, 1500, Count(near), name)
	}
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
