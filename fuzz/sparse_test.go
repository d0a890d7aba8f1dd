package fuzz

import (
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/internal/testkit"
	"github.com/lancbio/lancbio/sparse"
)

// FuzzCSR builds a matrix from arrays that may be damaged. Exactly the valid ones
// must be accepted, and must then behave as the dense matrix does.
func FuzzCSR(f *testing.F) {
	fuzzInputs(f, 60, func(t *testing.T, in *input) {
		rows, cols, ptr := in.below(10), in.below(10), []int{0}
		for i := range rows {
			ptr = append(ptr, ptr[i]+in.below(2*cols+1))
		}
		idx, val := generate(ptr[rows], func() int { return in.below(cols) }), generate(ptr[rows], in.integer)
		for in.oneIn(3) {
			wrong := pick(in, -1, in.below(20), math.MaxInt, math.MinInt, math.MaxInt32, math.MaxInt>>31+1)
			switch part := in.below(5); {
			case part == 0:
				ptr[in.below(len(ptr))] = wrong
			case part == 1 && len(idx) > 0:
				idx[in.below(len(idx))] = wrong
			case part == 2:
				rows = wrong
			case part == 3:
				cols = wrong
			default:
				val = append(val, 1)
			}
		}
		valid := rows == len(ptr)-1 && cols >= 0 && cols < math.MaxInt32 && len(val) == len(idx) &&
			ptr[0] == 0 && ptr[rows] == len(idx) && slices.IsSorted(ptr) &&
			!slices.ContainsFunc(idx, func(j int) bool { return j < 0 || j >= cols })
		m, err := sparse.New(rows, cols, ptr, idx, val)
		require.Equal(t, valid, err == nil, err)
		if !valid {
			return
		}
		want := newMatrix(rows, cols)
		for i, row := range want {
			for p := ptr[i]; p < ptr[i+1]; p++ {
				row[idx[p]] += val[p]
			}
		}
		clear(idx) // the matrix has its own copies
		clear(val)
		checkCSR(t, in, m, rows, cols, func(i, j int) float64 { return want[i][j] })
		checkCSR(t, in, m.Transpose(), cols, rows, func(i, j int) float64 { return want[j][i] })
		someRows := generate(in.below(2*rows+1), func() int { return in.below(rows) })
		someCols := generate(in.below(2*cols+1), func() int { return in.below(cols) })
		checkCSR(t, in, m.SelectRows(someRows).SelectColumns(someCols), len(someRows), len(someCols),
			func(i, j int) float64 { return want[someRows[i]][someCols[j]] })
	})
}

// checkCSR compares the entries and both products, which are exact in integers.
func checkCSR(t *testing.T, in *input, m *sparse.CSR, rows, cols int, at func(i, j int) float64) {
	gotRows, gotCols := m.Dims()
	require.Equal(t, [2]int{rows, cols}, [2]int{gotRows, gotCols})
	k, stored := 1+in.below(pick(in, 4, 60)), 0
	x, y := generate(cols*k, in.integer), generate(rows*k, in.integer)
	wantX, wantY := make([]float64, len(x)), make([]float64, len(y))
	for i := range rows {
		row, last := make([]float64, cols), -1
		for j, v := range m.Row(i) {
			require.True(t, j > last, "the columns of row %d must rise", i)
			row[j], last, stored = v, j, stored+1
		}
		for j, v := range row {
			require.True(t, v == at(i, j), "entry %d, %d", i, j)
			for c := range k {
				wantY[i*k+c] += v * x[j*k+c]
				wantX[j*k+c] += v * y[i*k+c]
			}
		}
	}
	require.Equal(t, stored, m.NNZ())
	testkit.WithEachKernel(func() {
		gotX, gotY := generate(len(x), math.NaN), generate(len(y), math.NaN)
		m.MulBlock(gotY, x, k)
		m.MulTransBlock(gotX, y, k)
		require.True(t, slices.Equal(wantY, gotY), "MulBlock")
		require.True(t, slices.Equal(wantX, gotX), "MulTransBlock")
	})
}
