package pass

import (
	"github.com/lancbio/lancbio/dataset"
	"github.com/lancbio/lancbio/internal/kernel"
	"github.com/lancbio/lancbio/internal/pool"
	"github.com/lancbio/lancbio/internal/view"
	"github.com/lancbio/lancbio/internal/watch"
)

const (
	// panelBytes is the size of the rows of W that one kernel call uses. They
	// stay in the first-level cache while a block of X goes by.
	panelBytes = 24 << 10
	// blockBytes is the size of a block of X. It stays in the second-level cache while
	// the next block is prefetched. With one column of Z memory is the limit, and is kept
	// busiest by blocks of which two fit the first level.
	blockBytes, singleColumnBytes = 200 << 10, 20 << 10
	// callWork bounds the multiplications of a kernel call, which cannot be preempted.
	callWork = 1 << 19
)

// dense is the engine for dense data. A block of rows stays in the cache for both
// products, so X is read from memory once. Each stripe of rows sums a gradient of its own.
type dense[T kernel.Float] struct {
	packing[T]
	pool *pool.Pool

	x         []T
	strideX   int
	shared    bool  // whether x is the caller's
	index     []int // of the rows in x, if they are a selection
	panels    []int // the bounds of the features that one kernel call takes
	blockRows int
	depth     float64 // stripes for each row

	w             []T
	offsets, sums []float64 // the logits of a row of zeros, and the sums of Z's columns
	start         []float64 // a block of the offsets
	blocks        []block   // for each worker
	z             [][]T     // likewise; in float64 it is the block's
	gathered      [][]T     // likewise, a block of the selected rows
	grads         [][]T     // for each stripe
	stripeSums    partials
	stripes       int
}

func newDense[T kernel.Float](s Spec, rows *softmax, workers *pool.Pool) *dense[T] {
	e := &dense[T]{packing: newPacking[T](s, rows), pool: workers}
	n, line, columns := len(s.Labels), kernel.Line[T](), rows.columns()
	e.store(s)
	padded := max(e.features, line)
	e.step = line
	for j := range e.features {
		e.places = append(e.places, kernel.Place[T](j, padded, columns))
	}
	lines := kernel.RoundUp(padded, line) / line
	widest := max(panelBytes/(64*columns), 16) // a narrower panel would not repay summing the lanes
	panels := (lines + widest - 1) / widest
	for p := range panels + 1 {
		e.panels = append(e.panels, min(p*lines/panels*line, padded))
	}
	size := blockBytes
	if columns == 1 {
		size = singleColumnBytes
	}
	// Fewer than 16 rows would not repay loading W.
	e.blockRows = min(max(min(size/(64*lines), callWork/(e.panels[1]*columns))/8*8, 16), kernel.BlockRows)
	// The row function costs about as much as twenty features, and a stripe's first
	// block is not prefetched.
	e.depth = min(float64((e.features+20)*e.models*e.classes)/stripeWork, 1/float64(12*e.blockRows))

	e.w, e.offsets, e.sums = kernel.Aligned[T](lines*line*columns), make([]float64, columns), make([]float64, columns)
	e.start = rows.newBlock().z
	for range workers.Workers() {
		b := rows.newBlock()
		z := kernel.As[T](b.z)
		if z == nil {
			z = kernel.Aligned[T](len(b.z))
		}
		if e.blocks, e.z = append(e.blocks, b), append(e.z, z); e.index != nil {
			e.gathered = append(e.gathered, kernel.Aligned[T](e.blockRows*lines*line))
		}
	}
	for range stripeCount(e.depth * float64(n)) {
		e.grads = append(e.grads, kernel.Aligned[T](len(e.w)))
	}
	e.stripeSums = newPartials(len(e.grads), columns)
	return e
}

// store uses the caller's array in place if the kernels can read it, and else copies it.
func (e *dense[T]) store(s Spec) {
	line := kernel.Line[T]()
	d, _ := AsDense(s.X)
	v, viewed := watch.Unwrap(s.X).(view.Rows)
	if viewed {
		d.Data, d.Stride = v.Data, v.Stride
	}
	if e.x, e.strideX = kernel.As[T](d.Data), d.Stride; e.x != nil && e.features >= line {
		e.shared, e.index = true, v.Index
		return
	}
	// Rows start on lines, unless that would add over an eighth to what is read.
	if e.strideX = kernel.RoundUp(e.features, line); e.features > line && 8*e.strideX > 9*e.features {
		e.strideX = e.features
	}
	e.x = kernel.Untouched[T](len(s.Labels) * e.strideX)
	if row := sliced(s.X); row != nil {
		eachStripe(e.pool, len(s.Labels), e.features, func(_, lo, hi int) {
			for i := lo; i < hi; i++ {
				e.reread(i, row(i))
			}
		})
		return
	}
	for i := range s.Labels {
		for j, v := range s.X.Row(i) {
			e.x[i*e.strideX:][:e.features][j] = kernel.Round[T](v)
		}
	}
}

// reread brings the engine's copy of row i up to date with row, which X now holds.
func (e *dense[T]) reread(i int, row []float64) {
	if !e.shared {
		kernel.Convert(e.x[i*e.strideX:][:len(row)], row)
	}
}

// reload is reread for all rows of x, which is a Dense or a CSR.
func (e *dense[T]) reload(x dataset.Matrix) {
	d, _ := AsDense(x)
	for i := range d.Rows {
		e.reread(i, d.Data[i*d.Stride:][:d.Cols])
	}
	for i, m := 0, ownArrays(x); m != nil && i < m.Rows(); i++ {
		row := e.x[i*e.strideX:][:e.features]
		clear(row)
		for p := m.Ptr[i]; p < m.Ptr[i+1]; p++ {
			row[m.Idx[p]] = kernel.Round[T](m.Val[p])
		}
	}
}

func (e *dense[T]) single(s Spec) engine { return newDense[float32](s, e.softmax, e.pool) }

func (e *dense[T]) sweep(out, in, ridge []float64) float64 {
	e.out, e.in, e.ridge = out, in, ridge
	e.stripes = stripeCount(e.depth * float64(e.hi-e.lo))
	if e.op != opRegrade {
		e.startOffsets(e.offsets)
		e.pack(e.w, e.offsets, 0, e.features)
		for c, offset := range e.offsets {
			for i := range e.blockRows {
				e.start[c*kernel.StrideZ+i] = offset
			}
		}
	}
	e.pool.Run(e.stripes, e)
	penalty := e.startGradient(0, e.features)
	if e.back {
		for _, grad := range e.grads[1:e.stripes] {
			kernel.Add(e.grads[0], grad)
		}
		clear(e.sums)
		e.stripeSums.addTo(e.sums, e.stripes)
		e.unpack(e.grads[0], 0, e.sums, 0, e.features)
	}
	penalty += e.finishBias(e.sums)
	e.out, e.in, e.ridge = nil, nil, nil
	return penalty
}

// Do sweeps one stripe.
func (e *dense[T]) Do(stripe, worker int) {
	grad, sums, rows := e.grads[stripe], e.stripeSums.fresh(stripe), e.blocks[worker]
	if e.back {
		kernel.Clear(grad)
	}
	if !e.summed() {
		sums = nil
	}
	b := kernel.Block[T]{Z: e.z[worker], Columns: e.columns(), Halves: e.halves()}
	single := kernel.Doubles(b.Z) == nil
	for lo, end := e.stripe(stripe, e.stripes); lo < end; lo += e.blockRows {
		hi := min(lo+e.blockRows, end)
		x := e.fetch(&b, lo, hi, worker)
		if e.op != opRegrade {
			for c := range b.Columns {
				if copy(column(rows.z, c, b.Rows), column(e.start, c, b.Rows)); single {
					clear(column(b.Z, c, b.Rows))
				}
			}
			for p := range len(e.panels) - 1 {
				b.Forward(e.w[e.aim(&b, p, x):])
			}
			for c := 0; c < b.Columns && single; c++ {
				kernel.Accumulate(column(rows.z, c, b.Rows), column(b.Z, c, b.Rows))
			}
		}
		if e.apply(rows, sums, lo, hi); !e.back {
			continue
		}
		for c := 0; c < b.Columns && single; c++ {
			kernel.Convert(column(b.Z, c, b.Rows), column(rows.z, c, b.Rows))
		}
		for p := range len(e.panels) - 1 {
			b.Backward(grad[e.aim(&b, p, x):])
		}
	}
}

// fetch returns rows lo to hi−1, and readies b for them.
func (e *dense[T]) fetch(b *kernel.Block[T], lo, hi, worker int) []T {
	if b.Rows = hi - lo; e.index == nil {
		b.StrideX, b.Ahead = e.strideX, kernel.Address(e.x, hi*e.strideX)
		return e.x[lo*e.strideX:]
	}
	b.X, b.Features = e.gathered[worker], e.features
	b.StrideX, b.Ahead = len(b.X)/e.blockRows, kernel.Address(e.x, (e.index[hi-1]+1)*e.strideX)
	b.Pick(e.x, e.strideX, e.index[lo:])
	return b.X
}

// aim points b at a panel of the rows x, and returns where that starts in W.
func (e *dense[T]) aim(b *kernel.Block[T], panel int, x []T) int {
	first := e.panels[panel]
	b.X, b.Features = x[first:], e.panels[panel+1]-first
	return first * b.Columns
}
