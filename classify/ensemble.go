package classify

import (
	"context"
	"slices"

	ad "github.com/lancbio/lancbio/autodiff"
	"github.com/lancbio/lancbio/bilevel"
	"github.com/lancbio/lancbio/dataset"
	"github.com/lancbio/lancbio/internal/lower"
	"github.com/lancbio/lancbio/internal/pass"
	"github.com/lancbio/lancbio/internal/pool"
)

// An ensemble trains several classifiers on one set, each with row weights of its own,
// in shared passes over the data. To the solver it is one lower problem: the sum of
// theirs. A row of its y holds a row of each one's weights.
type ensemble struct {
	*lower.Objective
	models, classes int
	workspace       *bilevel.Workspace
	prob            []float64
}

// sharers returns how many of a number of classifiers should share their passes.
// Sharing saves reading the data again, and so gains little once their weights fill
// the registers or outgrow the cache. OpenCL takes one at a time.
func sharers(models int, s dataset.Set, o Options) int {
	const maxColumns, maxWeights = 64, 1 << 20
	_, features := s.X.Dims()
	for n := models; n > 1 && pass.TakesModels(o.Device); n-- {
		if models%n == 0 && n*(len(s.Classes)-1) <= maxColumns && features*len(s.Classes) <= maxWeights/n {
			return n
		}
	}
	return 1
}

// newEnsemble returns the ensemble of p, which was opened with s and workers.
func newEnsemble(p pass.Pass, s pass.Spec, workers *pool.Pool) *ensemble {
	return &ensemble{Objective: lower.New(p, s, workers), models: s.Models, classes: len(s.Classes), prob: make([]float64, s.Models*len(s.Labels)*len(s.Classes))}
}

// loss returns that of the weights y, under the row weights and the ridge that e has at the time.
func (e *ensemble) loss(y ad.Expr) ad.Expr { return ad.Loss(e.Objective, y, ad.Expr{}, ad.Expr{}) }

// penalise sets the ridge to that of a penalty, as in [tasks.HyperClean].
func (e *ensemble) penalise(penalty float64) {
	for j := range e.Ridge {
		e.Ridge[j] = 2 * penalty
	}
	e.Ridge[len(e.Ridge)-1] = 2 * biasPrior * float64(e.models) / float64(len(e.Weights))
}

// solve improves y until its gradient has shrunk by the given factor.
func (e *ensemble) solve(ctx context.Context, y []float64, shrink float64) error {
	if e.Weigh(); e.workspace == nil {
		g := func(_, y ad.Expr) ad.Expr { return e.loss(y) }
		p, err := ad.NewProblem(1, e.Size(), func(x, _ ad.Expr) ad.Expr { return x }, g) // x has no effect
		if err != nil {
			return err
		}
		if e.workspace, err = bilevel.NewWorkspace(p); err != nil {
			return err
		}
	}
	return e.workspace.SolveLower(ctx, []float64{0}, y, shrink)
}

// probabilities returns those of each classifier for each row, until the next call.
func (e *ensemble) probabilities(y []float64) []float64 {
	e.Linearize(y)
	e.Pass().Probabilities(e.prob)
	return e.prob
}

// join returns the y of classifiers with the given weights.
func (e *ensemble) join(each [][]float64) []float64 {
	y, k := make([]float64, e.Size()), e.classes
	for row := range len(y) / k {
		copy(y[row*k:][:k], each[row%e.models][row/e.models*k:])
	}
	return y
}

// split returns the weights of each classifier in ys.
func (e *ensemble) split(ys ...[]float64) (each [][]float64) {
	for _, y := range ys {
		for m := range e.models {
			weights := make([]float64, 0, len(y)/e.models)
			for row := range slices.Chunk(y, e.models*e.classes) {
				weights = append(weights, row[m*e.classes:][:e.classes]...)
			}
			each = append(each, weights)
		}
	}
	return each
}
