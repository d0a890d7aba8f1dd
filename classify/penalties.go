package classify

import (
	"math"

	ad "github.com/lancbio/lancbio/autodiff"
	"github.com/lancbio/lancbio/internal/engine"
	"github.com/lancbio/lancbio/internal/lower"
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
	basis       [curveTerms][]float64 // with a last entry for the bias
	groups      *merge.Groups         // of the task's features
	coefficient float64               // of the task's penalty
}

// taskFeatures are enough to repay waking a worker, at a logarithm or an exponential each.
const taskFeatures = 4096

// newCurve measures the features on the n training rows of task. A feature's size
// is the logarithm of its mean square. Its relevance is the logarithm of one plus
// its χ² against the classes. Both are measured from their means, weighted by
// mean square, so that c₀ is the penalty where it matters.
func newCurve(task *tasks.FeatureReg, coefficient float64, g *merge.Groups, labels []int, classes int, workers *pool.Pool) *curve {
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

	c := &curve{groups: g, coefficient: coefficient}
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
	task  *tasks.FeatureReg
	curve *curve
	rows  int // of the validation set
	start [1 + curveTerms]float64
	sharp []float64
}

func (c *curve) problem(task *tasks.FeatureReg, rows, valRows int) *curveProblem {
	_, ny := task.Dims()
	engine.Of(task).Leniency = leniency
	return &curveProblem{
		task: task, curve: c, rows: valRows, sharp: make([]float64, ny),
		start: [1 + curveTerms]float64{1: math.Log(float64(rows) * startingPenalty(task.Energies(), rows))},
	}
}

// classifier returns the weights that (x, y) stands for, until the next call on p.
func (p *curveProblem) classifier(x, y []float64) []float64 {
	engine.Of(p.task).Scale(p.sharp, math.Exp(x[0]), y)
	return p.sharp
}

// pose returns the problem for an x of the given length. It ends the use of any other, and of their solvers.
func (p *curveProblem) pose(nx int) (*ad.Problem, error) {
	train, val := lower.Of(p.task)
	train.Engine.Recycle()
	features, terms := len(train.Ridge)-1, min(nx-1, curveTerms)
	// The prior holds the curve near its start. A few separable validation rows
	// would otherwise drive it to total confidence.
	f := func(x, y ad.Expr) ad.Expr {
		return ad.Loss(val, y.Mul(x.Slice(0, 1).Exp()), ad.Expr{}, ad.Expr{}).Add(prior(x, p.start[:], priorPrecision[:], p.rows))
	}
	g := func(x, y ad.Expr) ad.Expr {
		zeta := ad.Scalar(0)
		if nx > 1+terms {
			zeta = x.Slice(1+terms, nx)
		}
		for t, b := range p.curve.basis[:terms] {
			zeta = zeta.Add(ad.Vector(b[:features]).Mul(x.Slice(1+t, 2+t)))
		}
		return ad.Loss(train, y, ad.Expr{}, zeta.Exp().Stack(ad.Scalar(biasPrior)).Scale(2*p.curve.coefficient))
	}
	return ad.NewProblem(nx, len(p.sharp), f, g)
}
