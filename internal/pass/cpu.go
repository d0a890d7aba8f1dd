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
)

// An engine does the products of a sweep, with softmax.apply between them.
type engine interface {
	// sweep returns the ridge's share of the loss.
	sweep(out, in, ridge []float64) float64
	// single returns a twin of a float64 engine that multiplies in float32, or nil.
	single(s Spec) engine
}

type cpuPass struct {
	softmax
	engine, rough engine
	spec          Spec
	pool          *pool.Pool
	curvatures    [maxStripes]float64
}

// New returns a Pass on the CPU. It stores the data as dense or sparse, whichever
// is faster at its density. A float64 [dataset.Dense] that stays dense is used
// in place. The pool belongs to the caller.
func New(s Spec, workers *pool.Pool) CPU {
	rows, cols := s.X.Dims()
	p := &cpuPass{softmax: newSoftmax(s), spec: s, pool: workers}
	var ptr []int
	if !plainlyDense(s.X) {
		ptr = rowPointers(s.X, workers)
	}
	if ptr != nil && sparseCost*float64(ptr[rows]) < float64(rows)*float64(kernel.RoundUp(cols, kernel.Line[float64]())) {
		p.engine = newSparse(s, &p.softmax, toCSR(s.X, ptr, workers), workers)
	} else {
		p.makeDense()
	}
	return p
}

func (p *cpuPass) makeDense() {
	if p.kept = p.spec.kept(); p.spec.Float32 {
		p.engine = newDense[float32](p.spec, &p.softmax, p.pool)
	} else {
		p.engine = newDense[float64](p.spec, &p.softmax, p.pool)
	}
}

// stripeCount returns a power of two of at most limit, so that the stripes
// share out evenly among the usual numbers of workers.
func stripeCount(limit float64) int {
	return 1 << (bits.Len(uint(max(1, min(limit, maxStripes)))) - 1)
}

func (p *cpuPass) Weigh(c []float64) { kernel.Copy(p.weights, c) }

func (p *cpuPass) Window(lo, hi int) { p.lo, p.hi = lo, hi }

func (p *cpuPass) run(e engine, op op, out, in, ridge []float64) float64 {
	p.op, p.back = op, out != nil
	return e.sweep(out, in, ridge)
}

func (p *cpuPass) Loss(grad, w, ridge []float64) float64 {
	penalty := p.run(p.engine, opLoss, grad, w, ridge)
	return penalty + p.weightedLoss()
}

func (p *cpuPass) Regrade(grad, w, ridge []float64) { p.run(p.engine, opRegrade, grad, w, ridge) }

func (p *cpuPass) HessVec(dst, v, ridge []float64) { p.run(p.engine, opHessVec, dst, v, ridge) }

func (p *cpuPass) Roughen() {
	if p.rough == nil && !p.spec.Float32 {
		p.rough = p.engine.single(p.spec)
	}
}

func (p *cpuPass) RoughHessVec(dst, v, ridge []float64) {
	if p.rough == nil || p.windowed() {
		p.HessVec(dst, v, ridge)
	} else {
		p.run(p.rough, opHessVec, dst, v, ridge)
	}
}

func (p *cpuPass) Slopes(dst, v []float64) {
	kernel.Clear(dst)
	p.dst = dst
	p.run(p.engine, opSlopes, nil, v, nil)
	p.dst = nil
}

func (p *cpuPass) Losses(dst []float64) {
	kernel.Clear(dst)
	for m := range p.models {
		vec.Scale(p.of(dst, m, p.lo, p.hi), p.gain(), p.of(p.losses, m, p.lo, p.hi))
	}
}

func (p *cpuPass) Probabilities(dst []float64) {
	if p.windowed() {
		kernel.Clear(dst)
	}
	p.dst = dst
	p.pool.Run(p.rowStripes(), (*probabilityJob)(p))
	p.dst = nil
}

// rowStripes returns the tasks of a sweep over the probabilities of the window.
func (p *cpuPass) rowStripes() int { return stripesFor(p.hi-p.lo, p.models*p.classes) }

type probabilityJob cpuPass

// Do writes one stripe of the rows.
func (p *probabilityJob) Do(task, _ int) {
	lo, hi := p.stripe(task, (*cpuPass)(p).rowStripes())
	for m := range p.models {
		for i := lo; i < hi; i++ {
			row, prob := p.dst[(m*len(p.labels)+i)*p.classes:][:p.classes], p.probabilities(m, i)
			for c := range row {
				row[c] = prob[c*p.stride]
			}
		}
	}
}

// Curvature is a mean over the models.
func (p *cpuPass) Curvature() (sum float64) {
	stripes := p.rowStripes()
	p.pool.Run(stripes, (*curvatureJob)(p))
	for _, part := range p.curvatures[:stripes] {
		sum += part
	}
	if p.given < p.classes {
		sum /= 2
	}
	return sum * p.gain() / float64(p.models*(p.classes-1))
}

type curvatureJob cpuPass

// Do sums one stripe of the rows.
func (p *curvatureJob) Do(task, _ int) {
	p.curvatures[task] = p.curvature(p.stripe(task, (*cpuPass)(p).rowStripes()))
}

func (p *cpuPass) Tap(dst []float64) { p.tap = dst }

func (p *cpuPass) ClassCurvatures(dst []float64, class int, rows []int) {
	clear(dst)
	for m := range p.models {
		prob, weights := p.probabilities(m, 0)[class*p.stride:], p.of(p.weights, m, 0, len(p.labels))
		for at, i := range rows {
			dst[at] += weights[i] * prob[i] * (1 - prob[i])
		}
	}
	vec.Scale(dst, 1/float64(p.models), dst)
}

func (p *cpuPass) Energies(dst []float64) float64 { return p.spec.energies(dst, p.pool) }

func (*cpuPass) Err() error   { return nil }
func (*cpuPass) Close() error { return nil }
