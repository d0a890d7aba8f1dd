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

// softmax holds what a CPU pass keeps for each row. All of it is stored by model and
// then by class, so that the row functions run along the rows.
//
// Only differences between logits matter, and each row function's result sums to zero.
// So Z may leave out the last class, whose logit is then zero. For two classes that
// halves the products.
type softmax struct {
	models, classes int
	kept            int // the classes of each model that Z has
	given           int // and that W has
	labels          []int
	weights, losses []float64
	prob            []float64
	stride          int // between the classes in prob

	lo, hi int // the window
	op     op
	back   bool      // whether Z will be multiplied back
	dst    []float64 // of Slopes or Probabilities
	tap    []float64 // see CPU.Tap
}

func newSoftmax(s Spec) softmax {
	n, k, models := len(s.Labels), len(s.Classes), s.models()
	stride := (kernel.RoundUp(n, 8)/8 | 1) * 8 // an odd number of lines spreads the classes over the cache
	return softmax{
		models: models, classes: k, kept: s.kept(), given: s.Columns(), labels: slices.Clone(s.Labels), hi: n, stride: stride,
		weights: make([]float64, models*n), losses: make([]float64, models*n), prob: kernel.Aligned[float64](models * k * stride),
	}
}

// columns returns the number of those of Z.
func (s *softmax) columns() int { return s.models * s.kept }

// gain is the factor by which the window stands for all rows.
func (s *softmax) gain() float64 { return float64(len(s.labels)) / float64(s.hi-s.lo) }

// halves returns [kernel.Block].Halves for the sweep under way, whose products share the prefetching.
func (s *softmax) halves() int {
	if s.back && s.op != opRegrade {
		return 1
	}
	return 2
}

func (s *softmax) windowed() bool { return s.hi-s.lo < len(s.labels) }

// of returns a model's rows lo to hi−1 of something that has a number for each.
func (s *softmax) of(perRow []float64, model, lo, hi int) []float64 {
	return perRow[model*len(s.labels):][lo:hi]
}

// probabilities returns those of a model from row lo on.
func (s *softmax) probabilities(model, lo int) []float64 { return s.prob[model*s.classes*s.stride+lo:] }

// weightedLoss leaves out a row of weight zero, even if its loss is not finite.
func (s *softmax) weightedLoss() (sum float64) {
	for m := range s.models {
		weights, losses := s.of(s.weights, m, s.lo, s.hi), s.of(s.losses, m, s.lo, s.hi)
		share := vec.Dot(weights, losses)
		if math.IsNaN(share) {
			share = 0
			for i, c := range weights {
				if c != 0 {
					share += c * losses[i]
				}
			}
		}
		sum += share
	}
	return s.gain() * sum
}

// stripe returns the rows of part i of n of the window. Parts start on a line.
func (s *softmax) stripe(i, n int) (lo, hi int) {
	size := kernel.RoundUp((s.hi-s.lo+n-1)/n, 8)
	return min(s.lo+i*size, s.hi), min(s.lo+(i+1)*size, s.hi)
}

// A block is a worker's space for the row functions.
type block struct {
	z     []float64 // as in a kernel.Block, with a spare column
	spare []float64
}

func (s *softmax) newBlock() block {
	return block{kernel.Aligned[float64]((s.columns() + 1) * kernel.StrideZ), kernel.Aligned[float64](kernel.BlockRows)}
}

func column[T kernel.Float](z []T, c, rows int) []T { return z[c*kernel.StrideZ:][:rows] }

var ones = slices.Repeat([]float64{1}, kernel.BlockRows)

// apply does the current op on rows lo to hi−1, whose logits are in b. If Z will be
// multiplied back, it adds Z's columns to sums.
func (s *softmax) apply(b block, sums []float64, lo, hi int) {
	for m := range s.models {
		z, p, weights := b.z[m*s.kept*kernel.StrideZ:], s.probabilities(m, lo), s.of(s.weights, m, lo, hi)
		for c := 0; c < s.classes-1 && s.tap != nil; c++ {
			logits := s.of(s.tap, m*(s.classes-1)+c, lo, hi)
			if copy(logits, column(z, c, hi-lo)); s.kept == s.classes {
				vec.Axpy(logits, -1, column(z, s.kept-1, hi-lo))
			}
		}
		if s.windowed() {
			vec.Scale(b.spare[:hi-lo], s.gain(), weights)
			weights = b.spare[:hi-lo]
		}
		switch s.op {
		case opLoss:
			s.normalize(z, p, s.of(s.losses, m, lo, hi), s.labels[lo:hi])
			if s.back {
				s.residuals(z, p, weights, s.labels[lo:hi])
			}
		case opRegrade:
			s.residuals(z, p, weights, s.labels[lo:hi])
		case opHessVec:
			kernel.Curve(z, p, s.stride, s.kept, weights)
		case opSlopes:
			s.slope(s.of(s.dst, m, lo, hi), z, p, s.labels[lo:hi])
		}
	}
	for c := 0; c < len(sums) && s.back; c++ {
		sums[c] += vec.Dot(column(b.z, c, hi-lo), ones[:hi-lo])
	}
}

func (s *softmax) normalize(z, p, losses []float64, labels []int) {
	for c := range s.classes {
		if logits := p[c*s.stride:][:len(labels)]; c < s.kept {
			copy(logits, z[c*kernel.StrideZ:])
		} else {
			clear(logits)
		}
	}
	for i, label := range labels {
		losses[i] = p[label*s.stride+i]
	}
	kernel.Softmax(p, s.stride, s.classes, losses)
}

// residuals writes the column after the model's too, if it leaves out a class. That
// is the spare one, or the next model's first, and is put back.
func (s *softmax) residuals(z, p, weights []float64, labels []int) {
	for c := range s.kept {
		vec.Mul(column(z, c, len(labels)), p[c*s.stride:][:len(labels)], weights)
	}
	var next [kernel.BlockRows]float64
	copy(next[:], column(z, s.kept, len(labels)))
	for i, label := range labels { // without a branch, which two classes would make unforeseeable
		z[label*kernel.StrideZ+i] -= weights[i]
	}
	copy(column(z, s.kept, len(labels)), next[:])
}

func (s *softmax) slope(dst, z, p []float64, labels []int) {
	for i, label := range labels {
		if dst[i] = 0; label < s.kept {
			dst[i] = -z[label*kernel.StrideZ+i]
		}
	}
	for c := range s.kept {
		logits := column(z, c, len(dst))
		vec.Mul(logits, logits, p[c*s.stride:][:len(dst)])
		kernel.Add(dst, logits)
	}
	vec.Scale(dst, s.gain(), dst)
}

// curvature returns Σ cᵢ (1 − ‖pᵢ‖²) over rows first to end−1 of all the models.
func (s *softmax) curvature(first, end int) (sum float64) {
	var weighted [kernel.BlockRows]float64
	for m := range s.models {
		for lo := first; lo < end; lo += len(weighted) {
			weights := s.of(s.weights, m, lo, min(lo+len(weighted), end))
			n := len(weights)
			share := vec.Dot(weights, ones[:n])
			for c := range s.classes {
				p := s.probabilities(m, lo)[c*s.stride:][:n]
				vec.Mul(weighted[:n], weights, p)
				share -= vec.Dot(weighted[:n], p)
			}
			sum += max(share, 0)
		}
	}
	return sum
}
