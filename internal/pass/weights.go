package pass

import (
	"github.com/lancbio/lancbio/internal/kernel"
	"github.com/lancbio/lancbio/vec"
)

// A packing turns W into the matrix that the kernels multiply by, and their result
// back into a gradient. It drops the last class, and folds in the scaling:
//
//	(x − shift)·scale·W = x·(scale·W) − shift·(scale·W)
type packing[T kernel.Float] struct {
	*softmax
	features     int
	bias         bool
	shift, scale []float64

	// Feature j starts at places[j], or if that is nil at j·stride, and its columns are step apart.
	places       []int
	stride, step int

	// The arguments of the sweep under way.
	out, in, ridge []float64
}

func newPacking[T kernel.Float](s Spec, rows *softmax) packing[T] {
	_, cols := s.X.Dims()
	return packing[T]{softmax: rows, features: cols, bias: s.Bias, shift: s.Shift, scale: s.Scale}
}

// width returns the length of a row of W.
func (p *packing[T]) width() int { return p.models * p.given }

// summed reports whether the gradient needs the sums of Z's columns.
func (p *packing[T]) summed() bool { return p.bias || p.shift != nil }

func (p *packing[T]) feature(j int) (at int, shift, scale float64) {
	if at = j * p.stride; p.places != nil {
		at = p.places[j]
	}
	if p.scale == nil {
		return at, 0, 1
	}
	return at, p.shift[j], p.scale[j]
}

// plainPair reports whether W has two columns, and only their difference is to be taken.
// The general loops would then cost as much as the products.
func (p *packing[T]) plainPair() bool { return p.given == 2 && p.stride == 1 && p.scale == nil }

// startOffsets sets the logits of a row of zeros to the bias.
func (p *packing[T]) startOffsets(offsets []float64) {
	clear(offsets)
	for m := 0; m < p.models && p.bias; m++ {
		bias := p.in[p.features*p.width()+m*p.given:][:p.given]
		copy(offsets[m*p.kept:], bias[:p.kept])
		for c := 0; c < p.kept && p.kept < p.given; c++ {
			offsets[m*p.kept+c] -= bias[p.kept]
		}
	}
}

// pack writes features lo to hi−1 into w, and adds their shifts to offsets.
func (p *packing[T]) pack(w []T, offsets []float64, lo, hi int) {
	in, k, step := p.in[lo*p.width():], p.given, p.step
	if p.plainPair() {
		for j := range w[lo:hi] {
			w[lo+j] = kernel.Round[T](in[2*j] - in[2*j+1])
		}
		return
	}
	for j := lo; j < hi; j++ {
		at, shift, scale := p.feature(j)
		for first := 0; first < p.models*p.kept; first, in = first+p.kept, in[k:] {
			var last float64
			if p.kept < k {
				last = in[p.kept]
			}
			for c, v := range in[:p.kept] {
				v = (v - last) * scale
				w[at] = kernel.Round[T](v)
				if at += step; shift != 0 {
					offsets[first+c] -= shift * v
				}
			}
		}
	}
}

// unpack applies the transpose of pack to g, and adds the result to out. g starts at place base.
func (p *packing[T]) unpack(g []T, base int, sums []float64, lo, hi int) {
	out, k, step := p.out[lo*p.width():], p.given, p.step
	if p.plainPair() {
		for j, v := range g[lo-base : hi-base] {
			out[2*j] += float64(v)
			out[2*j+1] -= float64(v)
		}
		return
	}
	for j := lo; j < hi; j++ {
		at, shift, scale := p.feature(j)
		for first := 0; first < p.models*p.kept; first, out = first+p.kept, out[k:] {
			var total float64
			for c, sum := range sums[first:][:p.kept] {
				v := scale * (float64(g[at-base]) - shift*sum)
				out[c] += v
				at, total = at+step, total+v
			}
			if p.kept < k {
				out[p.kept] -= total
			}
		}
	}
}

// finishBias does the last row of the gradient, and returns its share of the penalty.
func (p *packing[T]) finishBias(sums []float64) (penalty float64) {
	if !p.bias {
		return 0
	}
	penalty = p.startGradient(p.features, p.features+1)
	for m := 0; m < p.models && p.back; m++ {
		out := p.out[p.features*p.width()+m*p.given:][:p.given]
		for c, sum := range sums[m*p.kept:][:p.kept] {
			if out[c] += sum; p.kept < p.given {
				out[p.kept] -= sum
			}
		}
	}
	return penalty
}

// startGradient sets rows lo to hi−1 of out, if there is one, to the ridge's share of
// the result, and returns their share of the loss if that is wanted.
func (p *packing[T]) startGradient(lo, hi int) (penalty float64) {
	k := p.width()
	if p.ridge == nil {
		if p.back {
			kernel.Clear(p.out[lo*k : hi*k])
		}
		return 0
	}
	var squares [128]float64
	for j := lo; j < hi; j += len(squares) {
		n := min(hi-j, len(squares))
		if p.op == opLoss {
			kernel.DotRows(squares[:n], p.in[j*k:], p.in[j*k:], k)
			penalty += vec.Dot(squares[:n], p.ridge[j:j+n]) / 2
		}
		if p.back {
			kernel.ScaleRows(p.out[j*k:], p.ridge[j:j+n], p.in[j*k:], k)
		}
	}
	return penalty
}

// partials holds a vector for each task of a job, on cache lines of its own.
type partials struct {
	values       []float64
	size, stride int
}

func newPartials(tasks, size int) partials {
	stride := kernel.RoundUp(size, 16)
	return partials{kernel.Aligned[float64](tasks * stride), size, stride}
}

func (p partials) of(task int) []float64 { return p.values[task*p.stride:][:p.size] }

// fresh returns a task's vector, cleared.
func (p partials) fresh(task int) []float64 {
	clear(p.of(task))
	return p.of(task)
}

// addTo adds the vectors of the first tasks to dst, in order.
func (p partials) addTo(dst []float64, tasks int) {
	for task := range tasks {
		kernel.Add(dst, p.of(task))
	}
}
