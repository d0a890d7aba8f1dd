package pass

import (
	"math"
	"slices"

	"github.com/lancbio/lancbio/internal/kernel"
	"github.com/lancbio/lancbio/vec"
)

// An op selects the function of each row of Z. Below, p is the row's class
// probabilities, e its label as a unit vector and c its weight.
type op int

const (
	opLoss    op = iota // p ← softmax(z), then as opRegrade
	opRegrade           // z ← c(p − e), without reading z
	opHessVec           // z ← c(p∘z − (p·z)p)
	opSlopes            // slope ← (p − e)·z
)

// logitRange bounds the shifted logits. e⁻¹⁰⁰ is far below rounding error, and
// the bound keeps the products clear of slow subnormal numbers.
const logitRange = 100

// softmax holds what a CPU pass keeps for each row.
type softmax struct {
	classes         int
	labels          []int
	weights, losses []float64
	prob            []float64

	lo, hi int // the window
	op     op
	slopes []float64
}

func newSoftmax(s Spec) softmax {
	n, k := len(s.Labels), len(s.Classes)
	return softmax{
		classes: k, labels: append([]int(nil), s.Labels...), hi: n,
		weights: make([]float64, n), losses: make([]float64, n), prob: make([]float64, n*k),
	}
}

// gain is the factor by which the window stands for all rows.
func (s *softmax) gain() float64 { return float64(len(s.labels)) / float64(s.hi-s.lo) }

func (s *softmax) weightedLoss() float64 {
	return s.gain() * vec.Dot(s.weights[s.lo:s.hi], s.losses[s.lo:s.hi])
}

// stripe returns the rows of part i of n of the window. Parts start on a
// multiple of four rows, the height of the dense kernel's tile.
func (s *softmax) stripe(i, n int) (lo, hi int) {
	size := kernel.RoundUp((s.hi-s.lo+n-1)/n, 4)
	return min(s.lo+i*size, s.hi), min(s.lo+(i+1)*size, s.hi)
}

// apply does the current op on rows lo to hi−1, whose logits are in z, stride
// apart. If back is false, z will not be multiplied back and need not be written.
func apply[T kernel.Float](s *softmax, z []T, stride, lo, hi int, back bool) {
	switch s.op {
	case opLoss:
		normalize(s, z, stride, lo, hi)
		if back {
			residuals(s, z, stride, lo, hi)
		}
	case opRegrade:
		residuals(s, z, stride, lo, hi)
	case opHessVec:
		curvatures(s, z, stride, lo, hi)
	case opSlopes:
		gain := s.gain()
		for i := lo; i < hi; i++ {
			row := z[(i-lo)*stride:][:s.classes]
			s.slopes[i] = gain * (mean(s.prob[i*s.classes:], row) - float64(row[s.labels[i]]))
		}
	}
}

func normalize[T kernel.Float](s *softmax, z []T, stride, lo, hi int) {
	k := s.classes
	for i := lo; i < hi; i++ {
		row, p := z[(i-lo)*stride:][:k], s.prob[i*k:][:k]
		// Any shift will do that keeps the exponentials in range. The label's
		// logit nearly always does, and spares the search for the largest.
		own, inRange := float64(row[s.labels[i]]), true
		for c, v := range row {
			p[c] = float64(v) - own
			if !(math.Abs(p[c]) <= logitRange) {
				inRange = false
			}
		}
		s.losses[i] = 0
		if !inRange {
			top := slices.Max(p)
			for c, d := range p {
				p[c] = max(d-top, -logitRange)
			}
			s.losses[i] = top
		}
	}
	kernel.Exp(s.prob[lo*k : hi*k])
	for i := lo; i < hi; i++ {
		p := s.prob[i*k:][:k]
		var sum float64
		for _, v := range p {
			sum += v
		}
		s.losses[i] += math.Log(sum)
		scale := 1 / sum
		for c := range p {
			p[c] *= scale
		}
	}
}

func residuals[T kernel.Float](s *softmax, z []T, stride, lo, hi int) {
	k, gain := s.classes, s.gain()
	for i := lo; i < hi; i++ {
		row, p, weight, label := z[(i-lo)*stride:][:k], s.prob[i*k:][:k], gain*s.weights[i], s.labels[i]
		for c, v := range p {
			row[c] = round[T](weight * v)
		}
		row[label] = round[T](weight * (p[label] - 1))
	}
}

func curvatures[T kernel.Float](s *softmax, z []T, stride, lo, hi int) {
	k, gain := s.classes, s.gain()
	for i := lo; i < hi; i++ {
		row, p, weight := z[(i-lo)*stride:][:k], s.prob[i*k:][:k], gain*s.weights[i]
		m := mean(p, row)
		for c, v := range p {
			row[c] = round[T](weight * v * (float64(row[c]) - m))
		}
	}
}

func mean[T kernel.Float](p []float64, row []T) (m float64) {
	p = p[:len(row)]
	for c, v := range row {
		m += p[c] * float64(v)
	}
	return m
}

// round converts v to T. In float32 it flushes to zero what would soon be a
// subnormal number, whose products are a hundred times slower.
func round[T kernel.Float](v float64) T {
	if kernel.Lanes[T]() == kernel.Lanes[float32]() && math.Abs(v) < 1e-32 {
		return 0
	}
	return T(v)
}

// fill copies row into each of the rows of z, which are len(row) apart.
func fill[T kernel.Float](z, row []T) {
	for n := copy(z, row); n < len(z); n *= 2 {
		copy(z[n:], z[:n])
	}
}

// addRows adds the rows of z, stride apart, to sum.
func addRows[T kernel.Float](sum []float64, z []T, stride int) {
	for ; len(z) > 0; z = z[stride:] {
		for c, v := range z[:len(sum)] {
			sum[c] += float64(v)
		}
	}
}

// startGradient sets out, unless it is nil, to the ridge's share of the result
// for some rows of W, and returns its share of the loss if that is wanted.
func (s *softmax) startGradient(out, w, ridge []float64) (loss float64) {
	k := s.classes
	if ridge == nil {
		kernel.Clear(out)
		return 0
	}
	if out != nil {
		kernel.ScaleRows(out, ridge, w, k)
	}
	if s.op == opLoss {
		var squares [128]float64
		for j := 0; j < len(ridge); j += len(squares) {
			n := min(len(ridge)-j, len(squares))
			kernel.DotRows(squares[:n], w[j*k:], w[j*k:], k)
			loss += vec.Dot(squares[:n], ridge[j:j+n]) / 2
		}
	}
	return loss
}
