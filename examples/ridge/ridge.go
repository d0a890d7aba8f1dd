package main

import (
	"math"

	"github.com/lancbio/lancbio/bilevel"
	"github.com/lancbio/lancbio/vec"
)

// samples is a regression data set.
type samples struct {
	rows    [][]float64
	targets []float64
}

// loss returns half the mean squared error of the weights w, and overwrites
// grad, unless it is nil, with its gradient.
func (s samples) loss(grad, w []float64) (loss float64) {
	clear(grad)
	n := float64(len(s.rows))
	for i, row := range s.rows {
		r := vec.Dot(row, w) - s.targets[i]
		loss += r * r / (2 * n)
		if grad != nil {
			vec.Axpy(grad, r/n, row)
		}
	}
	return loss
}

// ridge is a bilevel.Problem whose y holds the weights and whose x holds the
// logarithm of each weight's penalty, which keeps the penalties positive:
//
//	f(x, y) = validation loss of y
//	g(x, y) = training loss of y + ½ Σ exp(xⱼ) yⱼ²
type ridge struct {
	train, val samples
	x, y       []float64 // the point given to Linearize
}

func (r *ridge) Dims() (nx, ny int) { return len(r.train.rows[0]), len(r.train.rows[0]) }

func (r *ridge) Upper(gradX, gradY, _, y []float64) float64 {
	clear(gradX) // f depends on x only through y
	return r.val.loss(gradY, y)
}

func (r *ridge) Lower(gradY, x, y []float64) float64 {
	g := r.train.loss(gradY, y)
	for j := range y {
		pull := math.Exp(x[j]) * y[j]
		g += pull * y[j] / 2
		if gradY != nil {
			gradY[j] += pull
		}
	}
	return g
}

// Linearize returns r itself, so that an iteration allocates nothing.
func (r *ridge) Linearize(x, y []float64) bilevel.Curvature {
	r.x, r.y = x, y
	return r
}

// MulVec multiplies by the Hessian XᵀX/n + diag(exp(x)) without forming it.
func (r *ridge) MulVec(dst, v []float64) {
	for j := range v {
		dst[j] = math.Exp(r.x[j]) * v[j]
	}
	for _, row := range r.train.rows {
		vec.Axpy(dst, vec.Dot(row, v)/float64(len(r.train.rows)), row)
	}
}

// Cross differentiates vᵀ∇y g in x. Only the penalty involves x.
func (r *ridge) Cross(dst, v []float64) {
	for j := range v {
		dst[j] = math.Exp(r.x[j]) * r.y[j] * v[j]
	}
}
