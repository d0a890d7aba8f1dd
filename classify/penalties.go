package classify

import (
	"math"

	"github.com/lancbio/lancbio/bilevel"
	"github.com/lancbio/lancbio/internal/engine"
	"github.com/lancbio/lancbio/internal/kernel"
	"github.com/lancbio/lancbio/internal/merge"
	"github.com/lancbio/lancbio/internal/pool"
	"github.com/lancbio/lancbio/tasks"
	"github.com/lancbio/lancbio/vec"
)

// curveTerms is the number of coefficients of the curve that penalties share.
const curveTerms = 4

// priorPrecision is the weight, in validation rows, of the Gaussian prior on the
// log-sharpness and on each coefficient. Any sizeable set outweighs it. That on the
// sharpness is the strongest, since separable rows would raise it without end.
var priorPrecision = [1 + curveTerms]float64{8, 1, 1, 1, 1}

// leniency lets the solver keep a move on values of φ that are five times rougher than it
// could vouch for. Its bound is that pessimistic here, and the held-out rows judge each move anyway.
const leniency = 4

// A curve gives each feature the logarithmic penalty
//
//	ζⱼ = c₀ + c₁·sizeⱼ + c₂·relevanceⱼ + c₃·sizeⱼ·relevanceⱼ + deviationⱼ.
//
// One free penalty for each feature soon overfits the validation rows. A few
// coefficients cannot, and they also reach features that those rows lack.
type curve struct {
	basis  [curveTerms][]float64 // with a last entry for the bias
	groups *merge.Groups         // of the task's features
}

// taskFeatures are enough to repay waking a worker, at a logarithm or an exponential each.
const taskFeatures = 4096

// newCurve measures the features on the n training rows of task. A feature's size
// is the logarithm of its mean square. Its relevance is the logarithm of one plus
// its χ² against the classes. Both are measured from their means, weighted by
// mean square, so that c₀ is the penalty where it matters.
func newCurve(task *tasks.FeatureReg, g *merge.Groups, labels []int, classes int, workers *pool.Pool) *curve {
	nx, ny := task.Dims()
	n, energies := float64(len(labels)), task.Energies()
	// The gradient at the best constant classifier holds each feature's covariance
	// with each class.
	y, grad := make([]float64, ny), make([]float64, ny)
	bias := make([]float64, classes)
	for _, label := range labels {
		bias[label]++
	}
	for c, count := range bias {
		bias[c] = math.Log(count + 0.5) // half a row keeps an empty class finite
	}
	columns, copies := ny/nx, 1.0
	if columns < classes { // the second class has the same covariances, but for their sign
		bias, copies = oneColumn(bias), 2
	}
	copy(y[ny-columns:], bias)
	task.Lower(grad, make([]float64, nx), y)

	c := &curve{groups: g}
	for t := range c.basis {
		c.basis[t] = make([]float64, nx)
	}
	energies = energies[:nx-1]
	total := max(mean(energies)*float64(nx-1), math.SmallestNonzeroFloat64)
	workers.Split(len(energies), taskFeatures, func(lo, hi int) {
		for j := lo; j < hi; j++ {
			e := max(energies[j], total*1e-12, math.SmallestNonzeroFloat64) // an unused feature needs a logarithm too
			covariance := vec.Norm(grad[j*columns:][:columns])
			c.basis[0][j], c.basis[1][j], c.basis[2][j] = 1, math.Log(e)-2*math.Log(g.Root(j)), math.Log1p(copies*n*covariance*covariance/e)
		}
	})
	// A unit is a typical spread, so that the coefficients weigh alike.
	centre := func(b []float64, unit float64) {
		middle := vec.Dot(b[:nx-1], energies) / total
		for j := range energies {
			b[j] = (b[j] - middle) / unit
		}
	}
	centre(c.basis[1], 2)
	centre(c.basis[2], 2)
	vec.Mul(c.basis[3], c.basis[1], c.basis[2])
	centre(c.basis[3], 1)
	return c
}

// logPenalties sets zeta from x. That holds a sharpness, which does not matter
// here, then some or all of the coefficients, then perhaps the deviations.
func (c *curve) logPenalties(zeta, x []float64) []float64 {
	terms := min(len(x)-1, curveTerms)
	clear(zeta)
	copy(zeta, x[1+terms:])
	zeta[len(zeta)-1] = math.Log(biasPrior)
	vec.Expand(zeta, zeta, x[1:][:terms], c.basis[:terms])
	return zeta
}

// A curveProblem is a FeatureReg in the variables of logPenalties. Its upper
// objective is the validation loss of exp(x[0])·y.
//
// Without that factor, the loss could reward confidence only through ever smaller
// penalties. Those add nothing to accuracy, and make each solve far slower.
type curveProblem struct {
	engine.Offer
	task   *tasks.FeatureReg
	curve  *curve
	nx     int
	rows   float64 // of the validation set
	start  [1 + curveTerms]float64
	linear bilevel.Curvature

	zeta, cross, sharp []float64
	expanded           []float64 // the x of zeta
}

func (c *curve) problem(task *tasks.FeatureReg, rows, valRows int) *curveProblem {
	nx, ny := task.Dims()
	p := &curveProblem{
		task: task, curve: c, rows: float64(valRows), start: [1 + curveTerms]float64{1: math.Log(float64(rows) * startingPenalty(task.Energies(), rows))},
		zeta: make([]float64, nx), cross: make([]float64, nx), sharp: make([]float64, ny),
	}
	p.Offer = engine.NewOffer(p, engine.Of(task))
	engine.Of(p).Leniency = leniency
	return p
}

// classifier returns the weights that (x, y) stands for, until the next call on p.
func (p *curveProblem) classifier(x, y []float64) []float64 {
	engine.Of(p).Scale(p.sharp, math.Exp(x[0]), y)
	return p.sharp
}

// expand returns the task's variables. A solve asks for those of one x many times.
func (p *curveProblem) expand(x []float64) []float64 {
	if len(x) != len(p.expanded) || !kernel.Equal(x, p.expanded) {
		p.expanded = append(p.expanded[:0], x...)
		p.curve.logPenalties(p.zeta, x)
	}
	return p.zeta
}

func (p *curveProblem) Dims() (nx, ny int) { return p.nx, len(p.sharp) }

// Upper needs gradY if gradX is wanted, as the solver always has it.
func (p *curveProblem) Upper(gradX, gradY, x, y []float64) float64 {
	f := p.task.Upper(nil, gradY, p.zeta, p.classifier(x, y))
	if gradY != nil {
		engine.Of(p).Scale(gradY, math.Exp(x[0]), gradY)
	}
	if gradX != nil {
		clear(gradX)
		gradX[0] = engine.Of(p).Dot(gradY, y)
	}
	// A prior holds the curve near its start. A few separable validation rows
	// would otherwise drive it to total confidence.
	for i, v := range x[:min(len(x), len(p.start))] {
		weight := priorPrecision[i] / p.rows
		f += weight * (v - p.start[i]) * (v - p.start[i]) / 2
		if gradX != nil {
			gradX[i] += weight * (v - p.start[i])
		}
	}
	return f
}

func (p *curveProblem) Lower(gradY, x, y []float64) float64 {
	return p.task.Lower(gradY, p.expand(x), y)
}

func (p *curveProblem) Linearize(x, y []float64) bilevel.Curvature {
	p.linear = p.task.Linearize(p.expand(x), y)
	return p
}

func (p *curveProblem) Precondition(dst, r []float64) { p.task.Precondition(dst, r) }

func (p *curveProblem) Err() error { return p.task.Err() }

func (p *curveProblem) MulVec(dst, v []float64) { p.linear.MulVec(dst, v) }

func (p *curveProblem) Cross(dst, v []float64) {
	terms := min(len(dst)-1, curveTerms)
	p.linear.Cross(p.cross, v)
	dst[0] = 0
	vec.Dots(dst[1:][:terms], p.curve.basis[:terms], p.cross)
	copy(dst[1+terms:], p.cross)
}
