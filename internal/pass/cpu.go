package pass

import (
	"math/bits"

	"github.com/lancbio/lancbio/internal/kernel"
	"github.com/lancbio/lancbio/internal/pool"
	"github.com/lancbio/lancbio/vec"
)

// Each figure below is a property of the data alone, never of the number of
// workers, so that sums are taken in one order whatever that number is.
const (
	// sparseCost is the time of a stored entry in units of a dense element.
	sparseCost = 3.3
	// maxStripes is the most parts into which the rows are cut. It bounds the
	// memory of their gradients, and the serial work of summing them.
	maxStripes = 64
	// stripeWork is the least number of multiplications that repays waking a
	// worker.
	stripeWork = 200_000
	// stripeDepth is the least number of entries per feature in a stripe that
	// repays clearing and summing a gradient of its own.
	stripeDepth = 48
	// cachedWeights is the most elements of W that stay in the cache beside
	// the data.
	cachedWeights = 64 << 10
)

// An engine does the products of a sweep, with softmax.apply between them.
type engine interface {
	// sweep returns the ridge's share of the loss.
	sweep(out, in, ridge []float64) float64
}

type cpuPass struct {
	softmax
	engine engine
	spec   Spec
	pool   *pool.Pool
}

// New returns a Pass on the CPU. It stores the data as dense or CSR, whichever
// is faster at its density. A float64 [dataset.Dense] that stays dense is used
// in place. The pool belongs to the caller.
func New(s Spec, workers *pool.Pool) Pass {
	rows, cols := s.X.Dims()
	entries := countEntries(s.X)
	isSparse := sparseCost*float64(entries) < float64(rows)*float64(kernel.RoundUp(cols, kernel.TileWidth[float64]()))
	p := &cpuPass{softmax: newSoftmax(s), spec: s, pool: workers}
	switch {
	// W outgrows the cache, and the features are too rare to repay eight stripes.
	case isSparse && s.Scale == nil && cols > cachedWeights/p.classes && entries/cols < 8*stripeDepth:
		p.engine = newWide(s, &p.softmax, workers, entries)
	case s.Float32:
		p.engine = newNarrow[float32](s, &p.softmax, workers, isSparse, entries)
	default:
		p.engine = newNarrow[float64](s, &p.softmax, workers, isSparse, entries)
	}
	return p
}

// stripeCount returns a power of two of at most limit, so that the stripes
// share out evenly among the usual numbers of workers.
func stripeCount(limit float64) int {
	return 1 << (bits.Len(uint(max(1, min(limit, maxStripes)))) - 1)
}

func (p *cpuPass) Weigh(c []float64) { kernel.Copy(p.weights, c) }

func (p *cpuPass) Window(lo, hi int) { p.lo, p.hi = lo, hi }

func (p *cpuPass) Loss(grad, w, ridge []float64) float64 {
	p.op = opLoss
	sum := p.engine.sweep(grad, w, ridge)
	return sum + p.weightedLoss()
}

func (p *cpuPass) Regrade(grad, w, ridge []float64) {
	p.op = opRegrade
	p.engine.sweep(grad, w, ridge)
}

func (p *cpuPass) HessVec(dst, v, ridge []float64) {
	p.op = opHessVec
	p.engine.sweep(dst, v, ridge)
}

func (p *cpuPass) Slopes(dst, v []float64) {
	kernel.Clear(dst)
	p.op, p.slopes = opSlopes, dst
	p.engine.sweep(nil, v, nil)
	p.slopes = nil
}

func (p *cpuPass) Losses(dst []float64) { p.export(dst, p.losses, 1, p.gain()) }

func (p *cpuPass) Probabilities(dst []float64) { p.export(dst, p.prob, p.classes, 1) }

func (p *cpuPass) export(dst, src []float64, width int, factor float64) {
	kernel.Clear(dst)
	vec.Scale(dst[p.lo*width:p.hi*width], factor, src[p.lo*width:p.hi*width])
}

func (p *cpuPass) Curvature() (sum float64) {
	for i := p.lo; i < p.hi; i++ {
		row := p.prob[i*p.classes:][:p.classes]
		sum += p.weights[i] * max(1-vec.Dot(row, row), 0)
	}
	return sum * p.gain() / float64(p.classes-1)
}

func (p *cpuPass) Energies(dst []float64) float64 { return p.spec.Energies(dst) }

func (*cpuPass) Err() error   { return nil }
func (*cpuPass) Close() error { return nil }
