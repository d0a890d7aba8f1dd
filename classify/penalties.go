package classify

import (
	"math"
	"slices"

	"github.com/lancbio/lancbio/bilevel"
	"github.com/lancbio/lancbio/tasks"
	"github.com/lancbio/lancbio/vec"
)

// traits is the number of coefficients of the curve that penalties share.
const traits = 3

// A curve gives each feature the logarithmic penalty
//
//	ζⱼ = c₀ + c₁·sizeⱼ + c₂·relevanceⱼ + deviationⱼ.
//
// One free penalty for each feature soon overfits the validation rows. A few
// coefficients cannot, and they also reach features that those rows lack.
type curve struct {
	basis [traits][]float64 // with a last entry for the bias
}

// newCurve measures the features on the n training rows of task. A feature's size
// is the logarithm of its mean square. Its relevance is the logarithm of one plus
// its χ² against the classes. Both are measured from their means, weighted by
// energy, so that c₀ is the penalty where it matters.
func newCurve(task *tasks.FeatureReg, labels []int, classes int) *curve {
	nx, ny := task.Dims()
	n, energies := float64(len(labels)), task.Energies()
	// The gradient at the best constant classifier holds each feature's covariance
	// with each class.
	y, grad := make([]float64, ny), make([]float64, ny)
	bias := y[ny-classes:]
	for _, label := range labels {
		bias[label]++
	}
	for c, count := range bias {
		bias[c] = math.Log(count + 0.5)
	}
	task.Lower(grad, make([]float64, nx), y)

	c := &curve{}
	for t := range c.basis {
		c.basis[t] = make([]float64, nx)
	}
	energies = energies[:nx-1]
	total := max(mean(energies)*float64(nx-1), math.SmallestNonzeroFloat64)
	for j, e := range energies {
		e = max(e, total*1e-12, math.SmallestNonzeroFloat64)
		covariance := vec.Norm(grad[j*classes:][:classes])
		c.basis[0][j], c.basis[1][j], c.basis[2][j] = 1, math.Log(e), math.Log1p(n*covariance*covariance/e)
	}
	for _, b := range c.basis[1:] {
		centre := vec.Dot(b[:nx-1], energies) / total
		for j := range energies {
			b[j] = (b[j] - centre) / 2 // a typical spread, so that the coefficients weigh alike
		}
	}
	c.basis[0][nx-1] = 1
	return c
}

// logPenalties sets zeta from the leading coefficients and the deviations, which may be nil.
func (c *curve) logPenalties(zeta, coefficients, deviations []float64) []float64 {
	clear(zeta)
	copy(zeta, deviations)
	zeta[len(zeta)-1] = math.Log(biasShare)
	vec.Expand(zeta, zeta, coefficients, c.basis[:len(coefficients)])
	return zeta
}

// A curveProblem is a FeatureReg whose x is the first few coefficients of a curve.
type curveProblem struct {
	task   *tasks.FeatureReg
	curve  *curve
	terms  int
	zeta   []float64
	cross  []float64
	linear bilevel.Curvature
}

func (c *curve) problem(task *tasks.FeatureReg, terms int) *curveProblem {
	return &curveProblem{task: task, curve: c, terms: terms, zeta: slices.Clone(c.basis[0]), cross: slices.Clone(c.basis[0])}
}

func (p *curveProblem) expand(x []float64) []float64 { return p.curve.logPenalties(p.zeta, x, nil) }

func (p *curveProblem) Dims() (nx, ny int) {
	_, ny = p.task.Dims()
	return p.terms, ny
}

func (p *curveProblem) Upper(gradX, gradY, _, y []float64) float64 {
	clear(gradX)
	return p.task.Upper(nil, gradY, p.zeta, y)
}

func (p *curveProblem) Lower(gradY, x, y []float64) float64 {
	return p.task.Lower(gradY, p.expand(x), y)
}

func (p *curveProblem) Linearize(x, y []float64) bilevel.Curvature {
	p.linear = p.task.Linearize(p.expand(x), y)
	return p
}

func (p *curveProblem) Precondition(dst, r []float64) { p.task.Precondition(dst, r) }

func (p *curveProblem) MulVec(dst, v []float64) { p.linear.MulVec(dst, v) }

func (p *curveProblem) Cross(dst, v []float64) {
	p.linear.Cross(p.cross, v)
	vec.Dots(dst, p.curve.basis[:p.terms], p.cross)
}
