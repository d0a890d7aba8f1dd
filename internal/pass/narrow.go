package pass

import (
	"github.com/lancbio/lancbio/internal/kernel"
	"github.com/lancbio/lancbio/internal/pool"
	"github.com/lancbio/lancbio/vec"
)

// A store holds X and multiplies blocks of its rows.
type store[T kernel.Float] interface {
	forward(z, w []T, lo, hi int, turn turn)  // z += X[lo:hi]·w
	backward(g, z []T, lo, hi int, turn turn) // g += X[lo:hi]ᵀ·z
}

// A turn tells a product whether the other half of the pass runs too, so that
// the two can share the prefetching of the next block.
type turn int

const (
	alone turn = iota
	first
	second
)

// layout says how a store wants W, and how many rows it takes at a time.
// Feature j and class c are at (j/tile·stride + c)·tile + j%tile.
type layout struct {
	tile, stride int // stride is also that of Z
	size         int
	blockRows    int
}

// narrow is the engine for a W that fits the cache. A block of rows stays in
// the cache for both products, so X is read from memory once. Each stripe of
// rows sums a gradient of its own.
type narrow[T kernel.Float] struct {
	*softmax
	layout
	store        store[T]
	pool         *pool.Pool
	features     int
	bias         bool
	shift, scale []float64
	depth        float64 // stripes for each row

	w, offset []T       // W as the store wants it, and the logits of a row of zeros
	z         [][]T     // for each worker
	grads     [][]T     // for each stripe
	sums      []float64 // for each stripe, the column sums of Z

	stripes int
	back    bool
}

func newNarrow[T kernel.Float](s Spec, rows *softmax, workers *pool.Pool, isSparse bool, entries int) *narrow[T] {
	n, cols := s.X.Dims()
	e := &narrow[T]{softmax: rows, pool: workers, features: cols, bias: s.Bias, shift: s.Shift, scale: s.Scale}
	perRow := float64(cols)
	if isSparse {
		e.store, e.layout = newSparseStore[T](s.X, e.classes, entries)
		perRow = float64(entries) / float64(n)
	} else {
		e.store, e.layout = newDenseStore[T](s.X, e.classes)
	}
	// The row function costs about as much as twenty features.
	e.depth = min((perRow+20)*float64(e.classes)/stripeWork, perRow/float64(cols)/stripeDepth)
	if !isSparse { // a stripe's first block is not prefetched
		e.depth = min(e.depth, 1/float64(8*e.blockRows))
	}
	e.w, e.offset = kernel.Aligned[T](e.size), make([]T, e.stride)
	for range workers.Workers() {
		e.z = append(e.z, kernel.Aligned[T](e.blockRows*e.stride))
	}
	for range stripeCount(e.depth * float64(n)) {
		e.grads = append(e.grads, kernel.Aligned[T](e.size))
	}
	e.sums = make([]float64, len(e.grads)*e.sumStride())
	return e
}

// sumStride keeps the stripes' sums on cache lines of their own.
func (e *narrow[T]) sumStride() int { return e.classes + 16 }

func (e *narrow[T]) sum(stripe int) []float64 { return e.sums[stripe*e.sumStride():][:e.classes] }

func (e *narrow[T]) sweep(out, in, ridge []float64) float64 {
	e.stripes, e.back = stripeCount(e.depth*float64(e.hi-e.lo)), out != nil
	if e.op != opRegrade {
		e.pack(in)
	}
	e.pool.Run(e.stripes, e)
	penalty := e.startGradient(out, in, ridge)
	if e.back {
		for s := 1; s < e.stripes; s++ {
			kernel.Add(e.grads[0], e.grads[s])
			vec.Axpy(e.sum(0), 1, e.sum(s))
		}
		e.unpack(out, e.grads[0], e.sum(0))
	}
	return penalty
}

// Do sweeps one stripe.
func (e *narrow[T]) Do(stripe, worker int) {
	grad, sum := e.grads[stripe], e.sum(stripe)
	forwardTurn, backwardTurn := alone, alone
	if e.back {
		kernel.Clear(grad)
		clear(sum)
		if e.op != opRegrade {
			forwardTurn, backwardTurn = first, second
		}
	}
	for lo, end := e.stripe(stripe, e.stripes); lo < end; lo += e.blockRows {
		hi := min(lo+e.blockRows, end)
		z := e.z[worker][:(hi-lo)*e.stride]
		if e.op != opRegrade {
			fill(z, e.offset)
			e.store.forward(z, e.w, lo, hi, forwardTurn)
		}
		apply(e.softmax, z, e.stride, lo, hi, e.back)
		if e.back {
			e.store.backward(grad, z, lo, hi, backwardTurn)
			if e.bias || e.shift != nil {
				addRows(sum, z, e.stride)
			}
		}
	}
}

// feature returns where feature j starts in the store's W, and its shift and scale.
func (e *narrow[T]) feature(j int) (at int, shift, scale float64) {
	at = j&^(e.tile-1)*e.stride + j&(e.tile-1)
	if e.scale == nil {
		return at, 0, 1
	}
	return at, e.shift[j], e.scale[j]
}

// pack folds the scaling into W:
//
//	(x − shift)·scale·W = x·(scale·W) − shift·(scale·W)
func (e *narrow[T]) pack(w []float64) {
	k, offset := e.classes, e.sum(0)
	clear(offset)
	if e.bias {
		copy(offset, w[e.features*k:])
	}
	for j := range e.features {
		at, shift, scale := e.feature(j)
		for c, v := range w[j*k:][:k] {
			v *= scale
			e.w[at+c*e.tile] = round[T](v)
			offset[c] -= shift * v
		}
	}
	for c, v := range offset {
		e.offset[c] = T(v)
	}
}

// unpack applies the transpose of pack, and adds the result to out.
func (e *narrow[T]) unpack(out []float64, g []T, sum []float64) {
	k := e.classes
	for j := range e.features {
		at, shift, scale := e.feature(j)
		row := out[j*k:][:k]
		for c, s := range sum[:k] {
			row[c] += scale * (float64(g[at+c*e.tile]) - shift*s)
		}
	}
	if e.bias {
		vec.Axpy(out[e.features*k:], 1, sum)
	}
}
