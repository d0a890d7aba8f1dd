package bilevel

import "github.com/lancbio/lancbio/vec"

// A stepRule turns gradients into moves. Both methods return ‖dst‖, by which the
// loop tells whether the move is finite, and leave grad intact.
type stepRule interface {
	// outer writes the x that follows iteration k into dst, which is not x.
	outer(dst, x, grad []float64, k int) float64
	// inner writes the y that follows inner step t = 0, 1, … of iteration k into
	// dst, which may be y.
	inner(dst, y, grad []float64, k, t int) float64
}

// scheduled is gradient descent with step sizes fixed in advance.
type scheduled struct{ lambda, theta Schedule }

func (r scheduled) outer(dst, x, grad []float64, k int) float64 {
	return vec.CombineNorm(dst, 1, x, -r.lambda.at(k), grad)
}

func (r scheduled) inner(dst, y, grad []float64, k, _ int) float64 {
	return vec.CombineNorm(dst, 1, y, -r.theta.at(k), grad)
}
