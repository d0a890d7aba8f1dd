package sparse

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/internal/testkit"
)

func TestNewSortsAndSums(t *testing.T) {
	idx, val := []int{2, 0, 2, 1}, []float64{1, 2, 3, 4}
	m, err := New(3, 3, []int{0, 3, 3, 4}, idx, val)
	require.NoError(t, err)
	idx[0], val[1] = 1<<30, 99 // the matrix has its own copy
	assert.Equal(t, []int32{0, 2, 1}, m.raw.Idx)
	dst := []float64{9, 9, 9}
	m.MulVec(dst, []float64{1, 10, 100})
	assert.Equal(t, []float64{402, 0, 40}, dst)
}

func TestNoEntries(t *testing.T) {
	m, err := New(2, 3, []int{0, 0, 0}, nil, nil)
	require.NoError(t, err)
	short, long := []float64{1, 1}, []float64{1, 1, 1}
	m.MulVec(short, long)
	m.MulTransVec(long, []float64{1, 1})
	assert.Equal(t, make([]float64, 5), append(short, long...))

	var zero CSR
	zero.MulVec(nil, nil)
	assert.Zero(t, zero.Transpose().NNZ())
}

func TestNewRejects(t *testing.T) {
	for want, c := range map[string]struct {
		rows, cols int
		ptr, idx   []int
	}{
		"row 1: column 3 is out": {2, 3, []int{0, 1, 2}, []int{0, 3}},
		"row 0: column -1":       {1, 3, []int{0, 2}, []int{0, -1}},
		"row 0: column":          {1, 3, []int{0, 2}, []int{0, math.MaxInt}},
		"row 0 spans":            {2, 3, []int{0, 5, 2}, []int{0, 1}},
		"run from 1":             {1, 3, []int{1, 2}, []int{0, 1}},
		"0 row pointers":         {-1, 3, nil, []int{0, 1}},
		"1 column indices":       {1, 3, []int{0, 1}, []int{0}},
		"size 1 × -1":            {1, -1, []int{0, 2}, []int{0, 1}},
	} {
		_, err := New(c.rows, c.cols, c.ptr, c.idx, []float64{1, 2})
		assert.ErrorContains(t, err, want)
	}
}

func TestProducts(t *testing.T) {
	testkit.EachKernel(t, func(t *testing.T) {
		rng := testkit.Rand(1)
		for k := 1; k <= 27; k++ {
			rows, cols := 1+rng.IntN(12), 1+rng.IntN(12)
			a, at := make([]float64, rows*cols), make([]float64, rows*cols)
			var b Builder
			for i := range rows {
				for _, j := range rng.Perm(cols)[:rng.IntN(cols+1)] {
					a[i*cols+j] = rng.NormFloat64()
					at[j*rows+i] = a[i*cols+j]
					b.Add(j, a[i*cols+j])
				}
				b.EndRow()
			}
			m, err := b.Build(cols)
			require.NoError(t, err)
			check := func(mul func(dst, x []float64, k int), a []float64, rows, cols int) {
				dst, x, column := testkit.Normal(rng, rows*k), testkit.Normal(rng, cols*k), make([]float64, cols)
				mul(dst, x, k)
				for i, got := range dst {
					for j := range column {
						column[j] = x[j*k+i%k]
					}
					want, bound := testkit.ExactDot(a[i/k*cols:][:cols], column)
					require.InDelta(t, want, got, bound)
				}
				assert.Empty(t, testkit.Allocations(1, func() { mul(dst, x, k) }))
				assert.Panics(t, func() { mul(dst, x[1:], k) })
			}
			check(m.MulBlock, a, rows, cols)
			check(m.MulTransBlock, at, cols, rows)
			check(m.Transpose().MulBlock, at, cols, rows)
		}
	})
}

func TestSelect(t *testing.T) {
	m, err := New(2, 3, []int{0, 2, 3}, []int{0, 2, 1}, []float64{1, 2, 3})
	require.NoError(t, err)
	s := m.SelectRows([]int{1, 0, 0}).SelectColumns([]int{2, 0})
	rows, cols := s.Dims()
	assert.Equal(t, []int{3, 2}, []int{rows, cols})
	assert.Empty(t, maps.Collect(s.Row(0)))
	assert.Equal(t, map[int]float64{0: 2, 1: 1}, maps.Collect(s.Row(2)))
	assert.True(t, slices.IsSorted(s.raw.Idx[2:]))
	assert.Panics(t, func() { m.SelectColumns([]int{3}) })
}

func Example() {
	var b Builder
	b.Add(2, 1.5)
	b.Add(0, 1)
	b.EndRow()
	b.Add(1, -2)
	m, err := b.Build(3)
	if err != nil {
		panic(err)
	}
	dst := make([]float64, 2)
	m.MulVec(dst, []float64{1, 2, 4})
	fmt.Println(dst)
	// Output: [7 -4]
}
