//go:build opencl && cgo

package gpu

import (
	"math"

	"github.com/lancbio/lancbio/internal/pass"
)

// maxSums is the most work-groups that share a sum over the rows of a slab.
// It is enough to occupy a GPU, and leaves few partial sums to read back.
const maxSums = 256

// devicePass is a [pass.Pass] in precision T. The device does all the work that
// grows with the rows. The host does, in float64, what is the size of W and has
// to cross to the device anyway: the ridge, the shift and the scale.
type devicePass[T float] struct {
	*queue
	shape
	spec       pass.Spec
	slabs      []*slab
	w, g, sums buffer

	lo, hi int     // the window of the next Loss
	active []*slab // those in the window of the last Loss
	gain   float64 // the factor by which that window stands for all rows

	stage   []T       // every transfer goes through it
	offsets []float64 // one for each class
}

// newPass leaves any failure in q.
func newPass[T float](q *queue, s pass.Spec) *devicePass[T] {
	rows, cols := s.X.Dims()
	p := &devicePass[T]{queue: q, shape: shape{cols + 1, len(s.Classes)}, spec: s, hi: rows, gain: 1}
	p.w, p.g = allocate[T](q, p.size()), allocate[T](q, p.size())
	if q.err != nil {
		return p
	}
	p.slabs = newSlabs[T](q, s, p.shape)
	tallest := 0
	for _, s := range p.slabs {
		tallest = max(tallest, s.rows)
	}
	p.active, p.sums = p.slabs, allocate[T](q, p.sumGroups(tallest))
	p.stage, p.offsets = make([]T, max(p.size(), tallest*p.classes)), make([]float64, p.classes)
	return p
}

func (p *devicePass[T]) Weigh(c []float64) {
	for _, s := range p.slabs {
		for i, v := range c[s.first:][:s.rows] {
			p.stage[i] = T(v)
		}
		write(p.queue, s.weights, p.stage[:s.rows])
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
	p.active, p.gain = p.slabs[first:end], float64(len(p.spec.Labels))/float64(p.hi-p.lo)
}

func (p *devicePass[T]) Loss(grad, w, ridge []float64) (loss float64) {
	p.openWindow()
	p.send(w)
	for _, s := range p.active {
		s.forward(s.z, p.w, s.lo, s.hi)
		p.eachRow(softmax, s, buffers{s.prob, s.miss, s.losses, s.z, s.labels})
		loss += p.total(s, s.losses)
	}
	if grad != nil {
		p.Regrade(grad, w, ridge)
	}
	for j, r := range ridge {
		var square float64
		for _, v := range w[j*p.classes:][:p.classes] {
			square += v * v
		}
		loss += r * square / 2
	}
	return p.checked(loss)
}

func (p *devicePass[T]) Regrade(grad, w, ridge []float64) {
	for _, s := range p.active {
		p.eachRow(residuals, s, buffers{s.z, s.prob, s.miss, s.weights, s.labels})
	}
	p.receive(grad, w, ridge)
}

func (p *devicePass[T]) HessVec(dst, v, ridge []float64) {
	p.differentiate(v)
	p.receive(dst, v, ridge)
}

func (p *devicePass[T]) Slopes(dst, v []float64) {
	p.differentiate(v)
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

// differentiate leaves each row's slope along v in values, and the change in its
// residuals in z.
func (p *devicePass[T]) differentiate(v []float64) {
	p.send(v)
	for _, s := range p.active {
		s.forward(s.z, p.w, s.lo, s.hi)
		p.eachRow(curvatures, s, buffers{s.z, s.values, s.prob, s.weights, s.labels})
	}
}

// eachRow runs a kernel that gives each row to a team of items.
func (p *devicePass[T]) eachRow(k kernel, s *slab, arrays buffers) {
	lanes := p.lanes(p.classes)
	p.run(k, cover(s.hi-s.lo, p.group()/lanes), arrays, s.lo, s.hi, p.classes, lanes)
}

func (p *devicePass[T]) sumGroups(rows int) int { return min(cover(rows, p.group()), maxSums) }

// total returns the slab's share of the weighted sum of a value of each row.
func (p *devicePass[T]) total(s *slab, values buffer) (sum float64) {
	sums := p.stage[:p.sumGroups(s.hi-s.lo)]
	p.run(weightedSum, len(sums), buffers{p.sums, values, s.weights}, s.lo, s.hi)
	read(p.queue, sums, p.sums, 0)
	for _, v := range sums {
		sum += float64(v)
	}
	return p.gain * sum
}

// transform returns the shift and scale of row j of W. The bias has neither.
func (p *devicePass[T]) transform(j int) (shift, scale float64) {
	if j < len(p.spec.Scale) {
		return p.spec.Shift[j], p.spec.Scale[j]
	}
	return 0, 1
}

// send uploads the weights that give, on the raw data, the logits that w gives
// on the shifted and scaled data.
func (p *devicePass[T]) send(w []float64) {
	k, last := p.classes, p.cols-1
	clear(p.offsets)
	if p.spec.Bias {
		copy(p.offsets, w[last*k:][:k])
	}
	for j := range last {
		shift, scale := p.transform(j)
		for c, v := range w[j*k:][:k] {
			p.stage[j*k+c] = T(scale * v)
			p.offsets[c] -= shift * scale * v
		}
	}
	for c, v := range p.offsets {
		p.stage[last*k+c] = T(v)
	}
	write(p.queue, p.w, p.stage[:p.size()])
}

// receive multiplies z back, applies the transpose of send's map, and adds ridge·w.
func (p *devicePass[T]) receive(dst, w, ridge []float64) {
	for i, s := range p.active {
		s.backward(p.g, s.z, s.lo, s.hi, min(i, 1))
	}
	k, g := p.classes, p.stage[:p.size()]
	read(p.queue, g, p.g, 0)
	for j := range len(dst) / k {
		shift, scale := p.transform(j)
		for c, sum := range g[len(g)-k:] {
			v := p.gain * scale * (float64(g[j*k+c]) - shift*float64(sum))
			if ridge != nil {
				v += ridge[j] * w[j*k+c]
			}
			dst[j*k+c] = v
		}
	}
	p.spoil(dst)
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
