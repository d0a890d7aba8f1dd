package pass

import (
	"math/bits"
	"slices"

	vectors "github.com/lancbio/lancbio/internal/engine"
	"github.com/lancbio/lancbio/internal/kernel"
	"github.com/lancbio/lancbio/internal/pool"
)

// With directDepth entries for each feature or fewer, and directWidth columns or
// more, packing W would cost more than leaving out a class saves.
const directDepth, directWidth = 128, 8

// tiled is the engine for sparse data. It forms all of Z from bands of X, and then
// the gradient from bands of Xᵀ. Both products gather, and each number of a result
// is summed by one task.
type tiled[T kernel.Float] struct {
	packing[T]
	pool            *pool.Pool
	forward, behind side[T]        // X and Xᵀ
	x               *kernel.CSR[T] // for windows, which cut across the bands
	replaced        bool           // whether the bands are those of an earlier x
	used            int            // the columns that the kernels multiply

	w             []T // packed W, and under a window the gradient; nil where both are used in place
	z             []T
	offsets, sums []float64 // the logits of a row of zeros, and the sums of Z's columns
	scratch       [][]T     // for each worker, a band of the gradient
	blocks        []block   // for each worker

	taskOffsets, taskSums, penalties partials
}

// The phases of a sweep.
type (
	packPhase[T kernel.Float]     tiled[T]
	rowPhase[T kernel.Float]      tiled[T]
	gradientPhase[T kernel.Float] tiled[T]
	unpackPhase[T kernel.Float]   tiled[T]
)

func newSparse(s Spec, rows *softmax, x *kernel.CSR[float64], workers *pool.Pool) engine {
	e := &tiled[float64]{packing: newPacking[float64](s, rows), pool: workers, x: x}
	direct := s.Scale == nil && e.width() >= directWidth && rows.classes > 2 && len(x.Idx) <= directDepth*x.Cols
	if e.step = 1; direct {
		rows.kept, e.stride = rows.classes, e.width()
	} else {
		e.stride = paddedWidth(rows.columns())
	}
	columns := columnStarts(x, workers)
	if !direct && s.Scale == nil {
		if x, e.shift = lowerFloors(x, columns, workers); e.shift != nil {
			e.x, e.scale = x, slices.Repeat([]float64{1}, x.Cols)
		}
	}
	e.forward.bounds, e.behind.bounds = cut(x.Ptr, x.Cols, e.stride), cut(columns, x.Rows(), e.stride)
	forward, behind := layRows(x, e.forward.bounds, e.stride), laying{}
	if !s.ForwardOnly {
		behind = layColumns(x, columns, e.behind.bounds, e.stride, workers.Workers())
	}
	layBoth(behind, forward, workers)
	e.forward.bands, e.behind.bands = forward.bands, behind.bands
	if s.Float32 && !direct {
		single := e.single(s).(*tiled[float32])
		single.x = new(singleCSR(x))
		return single
	}
	e.allocate()
	return e
}

// paddedWidth returns a stride at which a row spans the fewest lines in both precisions.
func paddedWidth(columns int) int {
	switch {
	case columns == 1:
		return 1
	case columns <= 16:
		return max(1<<bits.Len(uint(columns-1)), 4)
	}
	return kernel.RoundUp(columns, 8)
}

// replace puts x, which needs no scaling, in place of the matrix that was laid out.
func (e *tiled[T]) replace(x *kernel.CSR[T]) { e.x, e.shift, e.scale, e.replaced = x, nil, nil, true }

// plain reports whether the products take x, and not the bands.
func (e *tiled[T]) plain() bool { return e.replaced || e.windowed() }

// single returns the engine in float32, which cannot yet do without the bands.
func (e *tiled[T]) single(s Spec) engine {
	if e.replaced {
		return nil
	}
	double := engine(e).(*tiled[float64])
	single := &tiled[float32]{packing: newPacking[float32](s, e.softmax), pool: e.pool, forward: singleSide(double.forward, e.pool), behind: singleSide(double.behind, e.pool)}
	single.stride, single.step, single.shift, single.scale = e.stride, e.step, e.shift, e.scale
	single.allocate()
	return single
}

// direct reports whether the kernels can take W as it is laid out.
func (e *tiled[T]) direct() bool { return e.kept == e.given && e.stride == e.width() && e.scale == nil }

func (e *tiled[T]) allocate() {
	columns := e.columns()
	e.z, e.used = kernel.Aligned[T](len(e.labels)*e.stride), min(kernel.FastWidth[T](columns), e.stride)
	if single := kernel.Doubles(e.z) == nil; single || !e.direct() {
		e.w = vectors.Zeros[T](e.pool, e.features*e.stride)
	}
	e.offsets, e.sums = make([]float64, columns), make([]float64, columns)
	for range e.pool.Workers() {
		e.blocks, e.scratch = append(e.blocks, e.newBlock()), append(e.scratch, kernel.Aligned[T](e.behind.widest()*e.stride))
	}
	e.taskOffsets, e.penalties = newPartials(e.behind.tasks(), columns), newPartials(e.behind.tasks(), 1)
	e.taskSums = newPartials(e.forward.tasks(), columns)
}

// packed returns W, or the gradient, as the kernels see it.
func (e *tiled[T]) packed(inPlace []float64) []T {
	if e.w == nil {
		return kernel.As[T](inPlace)
	}
	return e.w
}

func (e *tiled[T]) sweep(out, in, ridge []float64) float64 {
	e.out, e.in, e.ridge = out, in, ridge
	if e.op != opRegrade {
		if e.startOffsets(e.offsets); e.w != nil {
			e.pool.Run(e.behind.tasks(), (*packPhase[T])(e))
			e.taskOffsets.addTo(e.offsets, e.behind.tasks())
		}
	}
	stripes := e.stripes()
	e.pool.Run(stripes, (*rowPhase[T])(e))
	clear(e.sums)
	e.taskSums.addTo(e.sums, stripes)

	penalty := [1]float64{e.finishBias(e.sums)}
	if e.back || ridge != nil {
		e.pool.Run(e.behind.tasks(), (*gradientPhase[T])(e))
		e.penalties.addTo(penalty[:], e.behind.tasks())
	}
	if e.back && e.plain() {
		e.x.Scatter(e.packed(out), e.z[e.lo*e.stride:], e.stride, e.lo, e.hi)
		e.pool.Run(e.behind.tasks(), (*unpackPhase[T])(e))
	}
	e.out, e.in, e.ridge = nil, nil, nil
	return penalty[0]
}

// stripes returns the number of tasks that the rows of the window are cut into.
func (e *tiled[T]) stripes() int {
	return max(int(float64(e.forward.tasks())/e.gain()), 1)
}

// Do packs one band of the features.
func (p *packPhase[T]) Do(task, _ int) {
	lo, hi := p.behind.bounds[task], p.behind.bounds[task+1]
	if (*tiled[T])(p).direct() {
		kernel.Convert(p.w[lo*p.stride:hi*p.stride], p.in[lo*p.stride:])
	} else {
		p.pack(p.w, p.taskOffsets.fresh(task), lo, hi)
	}
}

// Do forms one band of Z, and applies the row function to it.
func (p *rowPhase[T]) Do(task, worker int) {
	e := (*tiled[T])(p)
	lo, end := e.forward.bounds[task], e.forward.bounds[task+1]
	if e.windowed() {
		lo, end = e.stripe(task, e.stripes())
	}
	if z := e.z[lo*e.stride : end*e.stride]; e.op != opRegrade {
		if kernel.Clear(z); e.plain() {
			e.x.Gather(z, e.packed(e.in), e.stride, lo, end)
		} else {
			e.forward.bands[task].Mul(z, e.packed(e.in), e.used)
		}
	}
	b, sums := e.blocks[worker], e.taskSums.fresh(task)
	if !e.summed() {
		sums = nil
	}
	// A block and its transpose stay in the first-level cache.
	blockRows := min(max(2048/e.stride/8*8, 32), kernel.BlockRows)
	for ; lo < end; lo += blockRows {
		hi := min(lo+blockRows, end)
		z := e.z[lo*e.stride : hi*e.stride]
		if e.op != opRegrade {
			kernel.ToColumns(b.z, z, hi-lo, e.stride, e.offsets)
		}
		if e.apply(b, sums, lo, hi); e.back {
			kernel.ToRows(z, b.z, hi-lo, len(e.offsets), e.stride)
		}
	}
}

// Do forms one band of the gradient. Without the bands it only starts it.
func (p *gradientPhase[T]) Do(task, worker int) {
	e := (*tiled[T])(p)
	lo, hi := e.behind.bounds[task], e.behind.bounds[task+1]
	if !e.back || e.plain() {
		if e.penalties.of(task)[0] = e.startGradient(lo, hi); e.back && e.w != nil {
			kernel.Clear(e.w[lo*e.stride : hi*e.stride])
		}
		return
	}
	if e.penalties.of(task)[0] = e.startGradient(lo, hi); e.w == nil {
		e.behind.bands[task].Mul(kernel.As[T](e.out[lo*e.stride:hi*e.stride]), e.z, e.used)
		return
	}
	g := e.scratch[worker][:(hi-lo)*e.stride]
	kernel.Clear(g)
	e.behind.bands[task].Mul(g, e.z, e.used)
	e.finish(g, lo, hi)
}

// Do finishes one band of a gradient that was formed without the bands.
func (p *unpackPhase[T]) Do(task, _ int) {
	if lo, hi := p.behind.bounds[task], p.behind.bounds[task+1]; p.w != nil {
		(*tiled[T])(p).finish(p.w[lo*p.stride:], lo, hi)
	}
}

// finish adds g, the packed gradient of features lo to hi−1, to the result.
func (e *tiled[T]) finish(g []T, lo, hi int) {
	if e.direct() {
		kernel.Accumulate(e.out[lo*e.stride:hi*e.stride], g)
	} else {
		e.unpack(g, lo*e.stride, e.sums, lo, hi)
	}
}
