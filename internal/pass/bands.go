package pass

import (
	"slices"
	"sort"

	"github.com/lancbio/lancbio/internal/kernel"
	"github.com/lancbio/lancbio/internal/pool"
)

// This file lays out sparse data for the tiled engine.

const (
	// bandSize is the most elements of a band's result, which stays in the
	// second-level cache beside a tile.
	bandSize = 32 << 10
	// Each band loads every tile, so it should use each of a tile's rows bandDepth times.
	// Even so there are minBands to share among the workers, if the work repays that.
	bandDepth, minBands = 32, 8
	// minBandRows leaves a band enough rows to choose slices of one length from.
	minBandRows = 32
)

// A side is X or its transpose, cut into bands. Each is one task.
type side[T kernel.Float] struct {
	bounds []int
	bands  []*kernel.Band[T]
}

// cut returns the bounds of the bands of a matrix with the row pointers ptr.
func cut(ptr []int, cols, stride int) []int {
	// Reading and writing a row of the result costs about as much as eight entries.
	cost := func(i int) float64 { return float64(ptr[i]) + 8*float64(i) }
	rows, bounds := len(ptr)-1, []int{0}
	share := cost(rows) / float64(stripeCount(min(cost(rows)*float64(max(stride, 4))/stripeWork, max(cost(rows)/bandDepth/float64(cols), minBands))))
	for lo := 0; lo < rows; lo = bounds[len(bounds)-1] {
		even := sort.Search(rows, func(i int) bool { return cost(i) >= cost(lo)+share })
		bounds = append(bounds, min(lo+kernel.RoundUp(max(min(even-lo, bandSize/stride), minBandRows), 8), rows))
	}
	return bounds
}

// A laying is the tasks that make the bands of a side.
type laying struct {
	bands []*kernel.Band[float64]
	tasks int
	do    pool.Func
}

// layBoth does two layings as one job, so that the workers wait for each other only once.
func layBoth(a, b laying, workers *pool.Pool) {
	workers.Run(a.tasks+b.tasks, pool.Func(func(task, worker int) {
		if task < a.tasks {
			a.do(task, worker)
		} else {
			b.do(task-a.tasks, worker)
		}
	}))
}

// layRows is for the bands of x.
func layRows(x *kernel.CSR[float64], bounds []int, stride int) laying {
	bands := make([]*kernel.Band[float64], len(bounds)-1)
	return laying{bands, len(bands), func(b, _ int) { bands[b] = kernel.NewBand(x, bounds[b], bounds[b+1], stride) }}
}

// layColumns is for the bands of xᵀ, whose row pointers are starts. It
// transposes a few bands at a time, which takes little memory and stays in the cache.
func layColumns(x *kernel.CSR[float64], starts, bounds []int, stride, workers int) laying {
	bands, groups := make([]*kernel.Band[float64], len(bounds)-1), []int{0}
	for b := range bands { // each group visits every row, and should find several entries there
		if from := groups[len(groups)-1]; b == len(bands)-1 || starts[bounds[b+1]]-starts[bounds[from]] >= 8*x.Rows() {
			groups = append(groups, b+1)
		}
	}
	transposers := make([]transposer, workers)
	return laying{bands, len(groups) - 1, func(g, worker int) {
		lo := bounds[groups[g]]
		xt := transposers[worker].columns(x, starts, lo, bounds[groups[g+1]])
		for b := groups[g]; b < groups[g+1]; b++ {
			bands[b] = kernel.NewBand(xt, bounds[b]-lo, bounds[b+1]-lo, stride)
		}
	}}
}

// A transposer makes ranges of the rows of one xᵀ, fastest in rising order.
type transposer struct {
	next []int // for each row of x, where to go on from: no earlier entry is in column end or beyond
	end  int
	xt   kernel.CSR[float64]
}

// columns returns rows lo to hi−1 of xᵀ, which are valid until the next call.
func (t *transposer) columns(x *kernel.CSR[float64], starts []int, lo, hi int) *kernel.CSR[float64] {
	if t.next == nil || lo < t.end {
		t.next = append(t.next[:0], x.Ptr[:x.Rows()]...)
	}
	// Ptr[j+1] serves as the cursor of row j, and ends up as the start of row j+1.
	ptr, n := append(t.xt.Ptr[:0], 0), starts[hi]-starts[lo]
	for _, start := range starts[lo:hi] {
		ptr = append(ptr, start-starts[lo])
	}
	idx, val, cursors := slices.Grow(t.xt.Idx[:0], n)[:n], slices.Grow(t.xt.Val[:0], n)[:n], ptr[1:]
	share := n / len(t.next) // of a row
	for i, p := range t.next {
		if later := i + 2*kernel.RowsAhead; later < len(t.next) {
			x.Prefetch(t.next[later], share)
		}
		columns, values := x.Idx[:x.Ptr[i+1]], x.Val[:x.Ptr[i+1]]
		for p < len(columns) && int(columns[p]) < lo {
			p++
		}
		for ; p < len(columns) && int(columns[p]) < hi; p++ {
			cursor := &cursors[int(columns[p])-lo]
			idx[*cursor], val[*cursor] = int32(i), values[p]
			*cursor++
		}
		t.next[i] = p
	}
	t.end, t.xt = hi, kernel.CSR[float64]{Cols: x.Rows(), Ptr: ptr, Idx: idx, Val: val}
	return &t.xt
}

func (s side[T]) tasks() int { return len(s.bounds) - 1 }

// widest returns the most rows of a band.
func (s side[T]) widest() (rows int) {
	for b := range s.tasks() {
		rows = max(rows, s.bounds[b+1]-s.bounds[b])
	}
	return rows
}

func singleSide(s side[float64], workers *pool.Pool) side[float32] {
	single := side[float32]{s.bounds, make([]*kernel.Band[float32], len(s.bands))}
	workers.Run(len(s.bands), pool.Func(func(b, _ int) { single.bands[b] = kernel.Single(s.bands[b]) }))
	return single
}

// singleCSR returns x in float32. The two share all but their values.
func singleCSR(x *kernel.CSR[float64]) kernel.CSR[float32] {
	single := kernel.CSR[float32]{Cols: x.Cols, Ptr: x.Ptr, Idx: x.Idx, Val: make([]float32, len(x.Val))}
	kernel.Convert(single.Val, x.Val)
	return single
}
