package dataset

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/sparse"
)

func TestSubsetKeepsStorage(t *testing.T) {
	csr, err := sparse.New(2, 2, []int{0, 1, 3}, []int{0, 0, 1}, []float64{1, 2, 3})
	require.NoError(t, err)
	for _, x := range []Matrix{csr, Dense{2, 2, []float64{1, 0, math.NaN(), 2, 3}, 3}} {
		s := Set{x, []int{0, 1}, []string{"a", "b"}}
		require.NoError(t, s.Validate())
		sub := s.Subset([]int{1, 0, 1})
		assert.IsType(t, x, sub.X)
		assert.Equal(t, []float64{2, 3, 1, 0, 2, 3}, elements(sub.X))
		assert.Equal(t, []int{1, 0, 1}, sub.Labels)
		assert.NoError(t, s.Subset(nil).Validate())
		assert.Panics(t, func() { s.Subset([]int{2}) })
	}
}

func TestValidate(t *testing.T) {
	x, classes := Dense{1, 2, []float64{1, 2}, 2}, []string{"a"}
	for want, s := range map[string]Set{
		"no matrix":             {},
		"has no matrix":         {X: (*sparse.CSR)(nil)},
		"negative":              {X: Dense{Rows: -1}},
		"stride 0":              {X: Dense{Rows: 1, Cols: 2}},
		"too few":               {X: &Dense{3, 1, []float64{1}, math.MaxInt}},
		"1 rows but 0 labels":   {X: x},
		"row 0: label 1":        {x, []int{1}, classes},
		`both named "a"`:        {x, []int{0}, []string{"a", "a"}},
		"row 0, column 1: the ": {Dense{1, 2, []float64{1, math.Inf(-1)}, 2}, []int{0}, classes},
	} {
		assert.ErrorContains(t, s.Validate(), want)
	}
}

func TestWithClasses(t *testing.T) {
	s := Set{newDense(2, 1), []int{1, 0}, []string{"7", "42"}}
	got, err := s.WithClasses([]string{"1", "7", "42"})
	require.NoError(t, err)
	assert.Equal(t, []int{2, 1}, got.Labels)
	assert.Equal(t, []int{1, 0}, s.Labels)
	_, err = s.WithClasses([]string{"42"})
	assert.ErrorContains(t, err, `row 1: class "7"`)
}

func TestConcat(t *testing.T) {
	csr, err := sparse.New(1, 2, []int{0, 1}, []int{1}, []float64{3})
	require.NoError(t, err)
	top := Set{Dense{1, 2, []float64{1, 2}, 2}, []int{1}, []string{"a", "b"}}
	for _, x := range []Matrix{csr, Dense{1, 2, []float64{0, 3}, 2}} {
		both := Concat(top, Set{x, []int{0}, top.Classes})
		assert.IsType(t, x, both.X)
		assert.Equal(t, []float64{1, 2, 0, 3}, elements(both.X))
		assert.Equal(t, []int{1, 0}, both.Labels)
	}
	assert.Panics(t, func() { Concat(top, Set{csr, []int{0}, []string{"b", "a"}}) })
}

// own hides the type of a matrix, as a user's own type does.
type own struct{ Matrix }

func TestOwnMatricesKeepTheirSparsity(t *testing.T) {
	const wide = 1 << 30 // which no Dense could hold
	csr, err := sparse.FromTriplets(2, wide, []int{0, 1}, []int{5, wide - 1}, []float64{1, 2})
	require.NoError(t, err)
	s := Set{own{csr}, []int{0, 0}, []string{"a"}}
	assert.Equal(t, csr.SelectRows([]int{1, 1, 0}), s.Subset([]int{1, 1, 0}).X)
	assert.Equal(t, csr.SelectRows([]int{0, 1, 0, 1}), Concat(s, s).X)

	full := Dense{2, 2, []float64{1, 2, 0, 3}, 2}
	s.X = own{full}
	assert.Equal(t, full, s.Subset([]int{0, 1}).X)
	assert.IsType(t, full, Concat(s, s).X)
	both := Concat(s, Set{own{Dense{2, 2, []float64{0, 0, 4, 0}, 2}}, s.Labels, s.Classes})
	assert.IsType(t, csr, both.X)
	assert.Equal(t, []float64{1, 2, 0, 3, 0, 0, 4, 0}, elements(both.X))
}
