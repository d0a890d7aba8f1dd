// Package merge makes one feature of all those that are equal on some rows. In text
// most are, since most words occur once. Under one penalty they get equal weights, so
// the sum of m of them, divided by √m, gives the same classifier at the same cost.
package merge

import (
	"cmp"
	"math"
	"slices"

	"github.com/lancbio/lancbio/dataset"
	"github.com/lancbio/lancbio/internal/kernel"
	"github.com/lancbio/lancbio/internal/rawcsr"
	"github.com/lancbio/lancbio/internal/watch"
	"github.com/lancbio/lancbio/sparse"
	"github.com/lancbio/lancbio/vec"
)

// Groups holds the merged features, in the fastest order. Common ones come first and
// share the cache, and equally rare ones follow the rows that first use them.
//
// A nil Groups leaves the features as they are.
type Groups struct {
	group []int32   // of each feature
	roots []float64 // √m for each group
}

// minFeatures is the fewest features that can outgrow the cache.
const minFeatures = 1024

// New returns those of the rows x, if they are sparse, wide, and all in this process.
func New(x dataset.Matrix) *Groups {
	csr, _ := watch.Unwrap(x).(*sparse.CSR)
	m := rawcsr.Of(csr)
	if m == nil || m.Cols < minFeatures {
		return nil
	}
	// Two columns whose hashes collided would only be made to share a weight.
	type column struct {
		hash        uint64
		uses, first int32
	}
	columns := make([]column, m.Cols)
	for i := m.Rows() - 1; i >= 0; i-- {
		for p := m.Ptr[i]; p < m.Ptr[i+1]; p++ {
			c := &columns[m.Idx[p]]
			*c = column{mix(mix(c.hash+uint64(i)+1) ^ math.Float64bits(m.Val[p])), c.uses + 1, int32(i)}
		}
	}
	var distinct []column
	found, g := make(map[uint64]int32, len(columns)), &Groups{group: make([]int32, m.Cols)}
	for j, c := range columns {
		at, seen := found[c.hash]
		if !seen {
			at, distinct = int32(len(distinct)), append(distinct, c)
			found[c.hash] = at
		}
		g.group[j] = at
	}
	order := make([]int32, len(distinct))
	for i := range order {
		order[i] = int32(i)
	}
	slices.SortFunc(order, func(a, b int32) int {
		return cmp.Or(cmp.Compare(distinct[b].uses, distinct[a].uses), cmp.Compare(distinct[a].first, distinct[b].first), cmp.Compare(a, b))
	})
	place := make([]int32, len(order))
	for to, from := range order {
		place[from] = int32(to)
	}
	g.roots = make([]float64, len(order))
	for j, from := range g.group {
		g.group[j] = place[from]
		g.roots[place[from]]++
	}
	for i, members := range g.roots {
		g.roots[i] = math.Sqrt(members)
	}
	return g
}

// mix is the finaliser of SplitMix64.
func mix(h uint64) uint64 {
	h = (h ^ h>>30) * 0xbf58476d1ce4e5b9
	h = (h ^ h>>27) * 0x94d049bb133111eb
	return h ^ h>>31
}

// Root returns the square root of the number of features in a group.
func (g *Groups) Root(group int) float64 {
	if g == nil {
		return 1
	}
	return g.roots[group]
}

// Set returns s in the merged features.
func (g *Groups) Set(s dataset.Set) dataset.Set {
	if g == nil {
		return s
	}
	if share, ok := s.X.(dataset.Share); ok {
		share.Local = g.Set(dataset.Set{X: share.Local}).X
		s.X = share
		return s
	}
	rows, _ := s.X.Dims()
	m := &kernel.CSR[float64]{Cols: len(g.roots), Ptr: make([]int, rows+1)}
	if csr, ok := watch.Unwrap(s.X).(*sparse.CSR); ok {
		m.Idx, m.Val = make([]int32, 0, csr.NNZ()), make([]float64, 0, csr.NNZ())
	}
	sums, present := make([]float64, m.Cols), newBitset(m.Cols)
	for i := range rows {
		for j, v := range s.X.Row(i) {
			sums[g.group[j]] += v
			present.add(g.group[j])
		}
		m.Idx = present.drain(m.Idx)
		for _, group := range m.Idx[m.Ptr[i]:] {
			m.Val, sums[group] = append(m.Val, sums[group]/g.roots[group]), 0
		}
		m.Ptr[i+1] = len(m.Idx)
	}
	s.X = rawcsr.Wrap(m)
	return s
}

// Merge returns a classifier's weights for the merged features. The last row is its bias.
func (g *Groups) Merge(y []float64, classes int) []float64 {
	if g == nil || y == nil {
		return slices.Clone(y)
	}
	merged := append(make([]float64, len(g.roots)*classes, (len(g.roots)+1)*classes), y[len(y)-classes:]...)
	for j, group := range g.group {
		vec.Axpy(merged[int(group)*classes:][:classes], 1/g.roots[group], y[j*classes:][:classes])
	}
	return merged
}

// Split is the transpose of Merge.
func (g *Groups) Split(merged []float64, classes int) []float64 {
	if g == nil {
		return slices.Clone(merged)
	}
	y := append(make([]float64, len(g.group)*classes, (len(g.group)+1)*classes), merged[len(merged)-classes:]...)
	for j, group := range g.group {
		vec.Scale(y[j*classes:][:classes], 1/g.roots[group], merged[int(group)*classes:][:classes])
	}
	return y
}

// Average returns, for each group, the mean of its features' values.
func (g *Groups) Average(values []float64) []float64 {
	if g == nil || len(values) == 0 {
		return values
	}
	means := make([]float64, len(g.roots))
	for j, group := range g.group {
		means[group] += values[j] / (g.roots[group] * g.roots[group])
	}
	return means
}

// Spread returns, for each feature, its group's value.
func (g *Groups) Spread(values []float64) []float64 {
	if g == nil || len(values) == 0 {
		return values
	}
	each := make([]float64, len(g.group))
	for j, group := range g.group {
		each[j] = values[group]
	}
	return each
}
