package main

import (
	"math"

	"github.com/lancbio/lancbio/dataset"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// gonumHessians returns hyper-cleaning's Hessian-vector product in gonum, in two
// layouts. gonum's kernels run along the rows of their operands, so it matters
// whether a row holds the few classes or the many examples and features.
func gonumHessians(set dataset.Set, at point) []impl {
	n, d := set.X.Dims()
	d++ // the bias
	k := len(set.Classes)
	x := mat.NewDense(n, d, nil)
	for i := range n {
		for j, v := range set.X.Row(i) {
			x.Set(i, j, v)
		}
		x.Set(i, d-1, 1)
	}
	p, weights := mat.NewDense(n, k, nil), make([]float64, n)
	p.Mul(x, mat.NewDense(d, k, at.y))
	for i := range n {
		row := p.RawRowView(i)
		total := floats.LogSumExp(row)
		for c := range row {
			row[c] = math.Exp(row[c] - total)
		}
		weights[i] = 1 / (1 + math.Exp(-at.x[i])) / float64(n)
	}
	// curve replaces each example's z by weight·p∘(z − p·z). The strides of an
	// example and of a class give z's layout.
	curve := func(z []float64, example, class int) {
		for i, w := range weights {
			row, mean := p.RawRowView(i), 0.0
			for c, pc := range row {
				mean += pc * z[i*example+c*class]
			}
			for c, pc := range row {
				z[i*example+c*class] = w * pc * (z[i*example+c*class] - mean)
			}
		}
	}
	v := mat.NewDense(d, k, at.v)
	z, zt, vt, ht := mat.NewDense(n, k, nil), mat.NewDense(k, n, nil), mat.NewDense(k, d, nil), mat.NewDense(k, d, nil)
	plain, transposed := make([]float64, d*k), make([]float64, d*k)
	h, h2 := mat.NewDense(d, k, plain), mat.NewDense(d, k, transposed)
	return []impl{
		filling("gonum", "plain", plain, func() {
			z.Mul(x, v)
			curve(z.RawMatrix().Data, k, 1)
			h.Mul(x.T(), z)
			floats.AddScaled(plain, 2*cleanPenalty, at.v)
		}),
		filling("gonum", "transposed", transposed, func() {
			vt.Copy(v.T())
			zt.Mul(vt, x.T())
			curve(zt.RawMatrix().Data, 1, n)
			ht.Mul(zt, x)
			h2.Copy(ht.T())
			floats.AddScaled(transposed, 2*cleanPenalty, at.v)
		}),
	}
}
