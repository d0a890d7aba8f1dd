//go:build opencl && cgo

package gpu

import (
	"math"

	"github.com/lancbio/lancbio/internal/pass"
)

// classSteps is what one class of one row costs in the kernels of softmax.cl, with its
// exponential and its division.
const classSteps = 32

// devicePass is a [pass.Pass] in precision T.
type devicePass[T float] struct {
	*queue
	shape
	spec  pass.Spec
	slabs []*slab
	w     *weights
	sums  buffer

	lo, hi int     // the window of the next Loss
	active []*slab // those in the window of the last Loss
	gain   float64 // the factor by which that window stands for all rows

	stage []T // what belongs to the rows is transferred through it
}

// newPass leaves any failure in q.
func newPass[T float](q *queue, s pass.Spec) *devicePass[T] {
	rows, cols := s.X.Dims()
	p := &devicePass[T]{queue: q, shape: shape{cols + 1, len(s.Classes)}, spec: s, hi: rows, gain: 1}
	p.w = newWeights[T](q, s, p.shape)
	if q.err != nil {
		return p
	}
	p.slabs = newSlabs[T](q, s, p.shape)
	tallest := 0
	for _, s := range p.slabs {
		tallest = max(tallest, s.rows)
	}
	p.active, p.sums = p.slabs, allocate[T](q, p.sumGroups(tallest))
	p.stage = make([]T, tallest*p.classes)
	return p
}

func (p *devicePass[T]) Weigh(c []float64) {
	for _, s := range p.slabs {
		for i, v := range c[s.first:][:s.rows] {
			p.stage[i] = T(v)
		}
		write(p.queue, s.weights, 0, p.stage[:s.rows])
	}
}

func (p *devicePass[T]) Window(lo, hi int) { p.lo, p.hi = lo, hi }

// openWindow makes the last Window take effect.
func (p *devicePass[T]) openWindow() {
	first, end := 0, 0
	for i, s := range p.slabs {
		s.lo, s.hi = max(p.lo-s.first, 0), min(p.hi-s.first, s.rows)
		if s.lo >= s.rows {
			first = i + 1
		}
		if s.hi > 0 {
			end = i + 1
		}
	}
	p.active = p.slabs[first:end]
	if gain := float64(len(p.spec.Labels)) / float64(p.hi-p.lo); gain != p.gain {
		p.gain = gain
		p.w.setGain(gain)
	}
}

func (p *devicePass[T]) Loss(grad, w, ridge []float64) float64 {
	p.openWindow()
	p.w.send(w, ridge)
	loss, packed := p.w.penalty(), p.w.pack()
	for _, s := range p.active {
		s.forward(s.z, packed, s.lo, s.hi)
		p.eachRow(softmax, s, buffers{s.prob, s.miss, s.losses, s.z, s.labels})
		loss += p.total(s, s.losses)
	}
	if grad != nil {
		p.gradient(grad)
	}
	return p.checked(loss)
}

func (p *devicePass[T]) Regrade(grad, w, ridge []float64) {
	if ridge == nil {
		w = nil // only the ridge needs it
	}
	p.w.send(w, ridge)
	p.gradient(grad)
}

func (p *devicePass[T]) HessVec(dst, v, ridge []float64) {
	p.differentiate(v, ridge)
	p.multiplyBack(dst)
}

func (p *devicePass[T]) Slopes(dst, v []float64) {
	p.differentiate(v, nil)
	p.export(dst, 1, p.gain, func(s *slab) buffer { return s.values })
}

func (p *devicePass[T]) Losses(dst []float64) {
	p.export(dst, 1, p.gain, func(s *slab) buffer { return s.losses })
}

func (p *devicePass[T]) Probabilities(dst []float64) {
	p.export(dst, p.classes, 1, func(s *slab) buffer { return s.prob })
}

func (p *devicePass[T]) Curvature() (sum float64) {
	for _, s := range p.active {
		p.eachRow(spreads, s, buffers{s.values, s.prob, s.miss, s.labels})
		sum += p.total(s, s.values)
	}
	return p.checked(sum / float64(p.classes-1))
}

// Energies is needed once, so the host computes it, in float64.
func (p *devicePass[T]) Energies(dst []float64) float64 {
	entries := p.spec.Energies(dst)
	p.spoil(dst)
	return p.checked(entries)
}

// gradient uses the kept probabilities, and the w and ridge that were last sent.
func (p *devicePass[T]) gradient(dst []float64) {
	for _, s := range p.active {
		p.eachRow(residuals, s, buffers{s.z, s.prob, s.miss, s.weights, s.labels})
	}
	p.multiplyBack(dst)
}

// differentiate leaves each row's slope along v in values, and the change in its
// residuals in z.
func (p *devicePass[T]) differentiate(v, ridge []float64) {
	p.w.send(v, ridge)
	packed := p.w.pack()
	for _, s := range p.active {
		s.forward(s.z, packed, s.lo, s.hi)
		p.eachRow(curvatures, s, buffers{s.z, s.values, s.prob, s.weights, s.labels})
	}
}

// eachRow runs a kernel that gives each row to a team of items.
func (p *devicePass[T]) eachRow(k kernel, s *slab, arrays buffers) {
	lanes := p.lanes(p.classes)
	p.run(k, p.items((s.hi-s.lo)*lanes, cover(p.classes, lanes)*classSteps), arrays, s.lo, s.hi, p.classes, lanes)
}

// total returns the slab's share of the weighted sum of a value of each row.
func (p *devicePass[T]) total(s *slab, values buffer) (sum float64) {
	sums := p.stage[:p.sumGroups(s.hi-s.lo)]
	depth := cover(s.hi-s.lo, len(sums))
	p.run(weightedSum, grid{len(sums), cover(depth, p.group())}, buffers{p.sums, values, s.weights}, s.lo, s.hi, depth)
	read(p.queue, sums, p.sums, 0)
	for _, v := range sums {
		sum += float64(v)
	}
	return p.gain * sum
}

// multiplyBack writes Xᵀ·z for the shifted and scaled X, plus the ridge's term.
func (p *devicePass[T]) multiplyBack(dst []float64) {
	for i, s := range p.active {
		s.backward(p.w.packed, s.z, s.lo, s.hi, min(i, 1))
	}
	p.w.receive(dst)
}

// export writes factor times an array with width elements a row, and zeros
// outside the window.
func (p *devicePass[T]) export(dst []float64, width int, factor float64, array func(*slab) buffer) {
	clear(dst)
	for _, s := range p.active {
		part := p.stage[:(s.hi-s.lo)*width]
		read(p.queue, part, array(s), s.lo*width)
		for i, v := range part {
			dst[(s.first+s.lo)*width+i] = factor * float64(v)
		}
	}
	p.spoil(dst)
}

// checked returns v, or NaN after a failure.
func (q *queue) checked(v float64) float64 {
	if q.err != nil {
		return math.NaN()
	}
	return v
}

// spoil fills dst with NaN after a failure.
func (q *queue) spoil(dst []float64) {
	for i := 0; q.err != nil && i < len(dst); i++ {
		dst[i] = math.NaN()
	}
}
