package pass

import (
	"github.com/lancbio/lancbio/internal/kernel"
	"github.com/lancbio/lancbio/internal/pool"
)

// A head is the first columns of sparse data, stored as dense because they are nearly so.
// In text that is ordered by frequency, some fifty words hold a fifth of the entries.
type head[T kernel.Float] struct {
	features, columns int // of X, which may be none, and of Z

	x     []T
	w     []T   // as in a kernel.Block
	grads [][]T // for each task
	z     [][]T // for each worker, in float32 alone
}

// headFeatures returns how many of the first columns of a matrix are faster as dense. They
// fill whole lines in both precisions. With a wider Z, an entry's arithmetic outweighs its index.
func headFeatures(columnStarts []int, rows, columns int) (n int) {
	const widest = 8
	if columns > widest {
		return 0
	}
	line, most := kernel.Line[float32](), min(len(columnStarts)-1, panelBytes/8/widest)
	for n+line <= most && sparseCost*float64(columnStarts[n+line]-columnStarts[n]) >= float64(line*rows) {
		n += line
	}
	return n
}

// denseColumns returns the first columns of x, by rows.
func denseColumns(x *kernel.CSR[float64], features int, workers *pool.Pool) []float64 {
	if features == 0 {
		return nil
	}
	dense := kernel.Untouched[float64](x.Rows() * features)
	eachStripe(workers, x.Rows(), features, func(_, lo, hi int) {
		for i := lo; i < hi; i++ {
			x.Prefetch(x.Ptr[min(i+2*kernel.RowsAhead, hi)], features)
			row, values := dense[i*features:][:features], x.Val[x.Ptr[i]:x.Ptr[i+1]]
			for p, j := range x.Idx[x.Ptr[i]:x.Ptr[i+1]] {
				if int(j) >= features {
					break
				}
				row[j] = values[p]
			}
		}
	})
	return dense
}

// newHead returns that of [denseColumns].
func newHead[T kernel.Float](x []float64, features, columns, tasks int, workers *pool.Pool) head[T] {
	h := head[T]{features: features, columns: columns}
	if features == 0 {
		return h
	}
	if h.x, h.w = kernel.As[T](x), kernel.Aligned[T](features*columns); h.x == nil {
		h.x = kernel.Untouched[T](len(x))
		workers.Split(len(x), stripeWork, func(lo, hi int) { kernel.Convert(h.x[lo:hi], x[lo:hi]) })
	}
	for range tasks {
		h.grads = append(h.grads, kernel.Aligned[T](len(h.w)))
	}
	for i := 0; i < workers.Workers() && kernel.Doubles(h.w) == nil; i++ {
		h.z = append(h.z, kernel.Aligned[T](columns*kernel.StrideZ))
	}
	return h
}

// place returns where an entry of W is in w and in grads.
func (h *head[T]) place(j, c int) int {
	return kernel.Place[T](j, h.features, h.columns) + c*kernel.Line[T]()
}

// load takes the head's part of the packed W.
func (h *head[T]) load(w []T, stride int) {
	for j := range h.features {
		for c, v := range w[j*stride:][:h.columns] {
			h.w[h.place(j, c)] = v
		}
	}
}

// block returns rows lo to hi−1. Each product with them prefetches so many halves of the next rows.
func (h *head[T]) block(z []float64, lo, hi, halves, worker int) kernel.Block[T] {
	b := kernel.Block[T]{
		X: h.x[lo*h.features:], Z: kernel.As[T](z), StrideX: h.features, Rows: hi - lo, Features: h.features, Columns: h.columns,
		Ahead: kernel.Address(h.x, hi*h.features), Halves: halves,
	}
	if h.z != nil {
		b.Z = h.z[worker]
	}
	return b
}

// forward adds the head's share to z, the logits of the rows of b.
func (h *head[T]) forward(b *kernel.Block[T], z []float64) {
	for c := 0; c < h.columns && h.z != nil; c++ {
		clear(column(b.Z, c, b.Rows))
	}
	b.Forward(h.w)
	for c := 0; c < h.columns && h.z != nil; c++ {
		kernel.Accumulate(column(z, c, b.Rows), column(b.Z, c, b.Rows))
	}
}

// backward adds the product with z to the gradient of a task.
func (h *head[T]) backward(b *kernel.Block[T], z []float64, task int) {
	for c := 0; c < h.columns && h.z != nil; c++ {
		kernel.Convert(column(b.Z, c, b.Rows), column(z, c, b.Rows))
	}
	b.Backward(h.grads[task])
}

// collect sums the gradients of the tasks, in order, into the first.
func (h *head[T]) collect() {
	for task := 1; task < len(h.grads); task++ {
		kernel.Add(h.grads[0], h.grads[task])
	}
}

// addTo adds a multiple of that sum to g, the packed gradient of features lo to hi−1.
func (h *head[T]) addTo(g []T, factor float64, lo, hi, stride int) {
	for j := lo; j < min(hi, h.features); j++ {
		for c := range h.columns {
			g[(j-lo)*stride+c] += T(factor) * h.grads[0][h.place(j, c)]
		}
	}
}
