package merge

import (
	"slices"

	"github.com/lancbio/lancbio/dataset"
	"github.com/lancbio/lancbio/internal/kernel"
	"github.com/lancbio/lancbio/internal/pass"
	"github.com/lancbio/lancbio/internal/pool"
	"github.com/lancbio/lancbio/internal/rawcsr"
	"github.com/lancbio/lancbio/internal/view"
)

// Set returns s in the merged features.
func (g *Groups) Set(s dataset.Set, workers *pool.Pool) dataset.Set {
	if g == nil {
		return s
	}
	if share, ok := s.X.(dataset.Share); ok {
		share.Local = g.Set(dataset.Set{X: share.Local}, workers).X
		s.X = share
		return s
	}
	x, ok := wide(s.X)
	if !ok {
		x = view.Sparse{M: pass.AsCSR(s.X, workers)}
	}
	// Each part of the rows is written where it would start unmerged, and then moved up to the last.
	rows, _ := x.Dims()
	parts := workers.Workers()
	bounds, starts := evenParts(x, parts)
	m := &kernel.CSR[float64]{Cols: len(g.roots), Ptr: make([]int, rows+1), Idx: make([]int32, starts[parts]), Val: make([]float64, starts[parts])}
	workers.Run(parts, pool.Func(func(part, _ int) {
		r, at := newRanking(m.Cols), starts[part]
		for i := bounds[part]; i < bounds[part+1]; i++ {
			x.Prefetch(i)
			features, values := x.Entries(i)
			m.Ptr[i+1] = g.mergeRow(m.Idx[at:], m.Val[at:], features, values, r)
			at += m.Ptr[i+1]
		}
	}))
	for part := range parts {
		lo, hi := bounds[part], bounds[part+1]
		for i := lo; i < hi; i++ {
			m.Ptr[i+1] += m.Ptr[i]
		}
		copy(m.Idx[m.Ptr[lo]:m.Ptr[hi]], m.Idx[starts[part]:])
		copy(m.Val[m.Ptr[lo]:m.Ptr[hi]], m.Val[starts[part]:])
	}
	m.Idx, m.Val = m.Idx[:m.Ptr[rows]], m.Val[:m.Ptr[rows]]
	s.X = rawcsr.Wrap(m)
	return s
}

// evenParts cuts the rows into parts with about equal numbers of entries. For each part, and
// then for the end, it returns the rows and the entries that come before.
func evenParts(x view.Sparse, parts int) (bounds, starts []int) {
	rows, _ := x.Dims()
	before := make([]int, rows+1)
	for i := range rows {
		features, _ := x.Entries(i)
		before[i+1] = before[i] + len(features)
	}
	for part := range parts {
		i, _ := slices.BinarySearch(before, bound(before[rows], part, parts))
		bounds, starts = append(bounds, i), append(starts, before[i])
	}
	return append(bounds, rows), append(starts, before[rows])
}

// mergeRow writes a row's groups and their values, which must start as zeros, and returns their number.
func (g *Groups) mergeRow(groups []int32, sums []float64, features []int32, values []float64, r *ranking) int {
	r.members = r.members[:0]
	for _, j := range features {
		r.members = append(r.members, g.group[j])
	}
	n := r.count()
	for p, group := range r.members {
		at := r.rank(group)
		groups[at] = group
		sums[at] += values[p]
	}
	r.reset()
	for at, group := range groups[:n] {
		sums[at] /= g.roots[group]
	}
	return n
}
