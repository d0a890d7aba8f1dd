// Package merge makes one feature of all those that are equal on some rows. In text
// most are, since most words occur once. Under one penalty they get equal weights, so
// the sum of m of them, divided by √m, gives the same classifier at the same cost.
package merge

import (
	"math"
	"math/bits"

	"github.com/lancbio/lancbio/dataset"
	"github.com/lancbio/lancbio/internal/engine"
	"github.com/lancbio/lancbio/internal/kernel"
	"github.com/lancbio/lancbio/internal/pool"
	"github.com/lancbio/lancbio/internal/rawcsr"
	"github.com/lancbio/lancbio/internal/view"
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

// wide returns the rows of x if they are sparse, wide, and all in this process.
func wide(x dataset.Matrix) (rows view.Sparse, ok bool) {
	switch x := watch.Unwrap(x).(type) {
	case view.Sparse:
		rows = x
	case *sparse.CSR:
		rows.M = rawcsr.Of(x)
	}
	return rows, rows.M != nil && rows.M.Cols >= minFeatures
}

// Select returns a view of some rows of x, if [New] would merge them. The merged rows
// are a copy, so no other is needed.
func Select(x dataset.Matrix, rows []int) (_ dataset.Matrix, ok bool) {
	all, ok := wide(x)
	return view.Sparse{M: all.M, Index: rows}, ok && all.Index == nil && rows != nil
}

// New returns the groups of the rows x, if they are sparse, wide, and all in this process.
func New(x dataset.Matrix, workers *pool.Pool) *Groups {
	m, ok := wide(x)
	if !ok {
		return nil
	}
	rows, cols := m.Dims()
	columns := describe(m, workers)
	g := &Groups{group: make([]int32, cols)}
	distinct := g.match(columns)
	order := make([]int32, len(distinct))
	for i := range order {
		order[i] = int32(i)
	}
	order = sortedBy(order, rows+1, func(k int32) int { return rows - int(distinct[k].left) })
	order = sortedBy(order, rows+1, func(k int32) int { return rows - int(distinct[k].uses) })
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

// A column describes one feature. Two whose hashes collided would only be made to share a weight.
type column struct {
	hash uint64
	uses int32
	left int32 // the rows from its first use on
}

// with returns the column of the rows of both.
func (c column) with(d column) column {
	return column{c.hash + d.hash, c.uses + d.uses, max(c.left, d.left)}
}

// describe returns the columns of m. A few workers each take some rows, with a table of their own.
func describe(m view.Sparse, workers *pool.Pool) []column {
	rows, cols := m.Dims()
	tables := make([][]column, min(workers.Workers(), 4))
	bounds, _ := evenParts(m, len(tables))
	workers.Run(len(tables), pool.Func(func(part, _ int) {
		columns := make([]column, cols)
		for i := bounds[part]; i < bounds[part+1]; i++ {
			m.Prefetch(i)
			row, left := mix(uint64(i)+1), int32(rows-i)
			features, values := m.Entries(i)
			for p, j := range features {
				c := &columns[j]
				*c = c.with(column{mix(row ^ math.Float64bits(values[p])), 1, left})
			}
		}
		tables[part] = columns
	}))
	for _, later := range tables[1:] {
		for j, c := range later {
			tables[0][j] = tables[0][j].with(c)
		}
	}
	return tables[0]
}

// bound returns where one of some equal parts of n things starts.
func bound(n, part, parts int) int { return n/parts*part + min(part, n%parts) }

// match moves the distinct columns to the front and returns them. It makes each feature's group its place there.
func (g *Groups) match(columns []column) []column {
	table := make([]int32, 2<<bits.Len(uint(len(columns)))) // 1 + a place, by open addressing
	distinct, mask := columns[:0], uint64(len(table)-1)
	for j, c := range columns {
		slot := c.hash & mask
		for table[slot] != 0 && distinct[table[slot]-1].hash != c.hash {
			slot = (slot + 1) & mask
		}
		if table[slot] == 0 {
			distinct = append(distinct, c)
			table[slot] = int32(len(distinct))
		}
		g.group[j] = table[slot] - 1
	}
	return distinct
}

// sortedBy is a stable counting sort, for keys from 0 to keys−1.
func sortedBy(items []int32, keys int, key func(int32) int) []int32 {
	sorted := make([]int32, len(items))
	kernel.CountingSort(sorted, items, keys, key)
	return sorted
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

// Of returns the group of feature j.
func (g *Groups) Of(j int) int {
	if g == nil {
		return j
	}
	return int(g.group[j])
}

// count returns the number of groups that so many features make.
func (g *Groups) count(features int) int {
	if g == nil {
		return features
	}
	return len(g.roots)
}

// Weights turns a classifier on one merging of so many features into the nearest on
// another. It has a row for each group and then the bias, and a column for each class.
func Weights(to, from *Groups, features int, y []float64, workers *pool.Pool) []float64 {
	k := len(y) / (from.count(features) + 1)
	moved := engine.Zeros[float64](workers, (to.count(features)+1)*k)
	parts := workers.Workers()
	workers.Run(parts, pool.Func(func(part, _ int) {
		lo, hi := bound(to.count(features), part, parts), bound(to.count(features), part+1, parts)
		for j := range features {
			if a, b := to.Of(j), from.Of(j); lo <= a && a < hi {
				vec.Axpy(moved[a*k:][:k], 1/(to.Root(a)*from.Root(b)), y[b*k:][:k])
			}
		}
	}))
	copy(moved[len(moved)-k:], y[len(y)-k:])
	return moved
}

// Means turns a value for each group of one merging into their mean over each group of another.
func Means(to, from *Groups, features int, values []float64) []float64 {
	means := make([]float64, to.count(features))
	for j := range features {
		means[to.Of(j)] += values[from.Of(j)]
	}
	for i := range means {
		means[i] /= to.Root(i) * to.Root(i)
	}
	return means
}
