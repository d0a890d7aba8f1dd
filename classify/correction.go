package classify

import (
	"context"
	"math"
	"slices"

	ad "github.com/lancbio/lancbio/autodiff"
	"github.com/lancbio/lancbio/bilevel"
	"github.com/lancbio/lancbio/classify/internal/noise"
	"github.com/lancbio/lancbio/dataset"
	"github.com/lancbio/lancbio/internal/merge"
	"github.com/lancbio/lancbio/internal/pass"
	"github.com/lancbio/lancbio/vec"
)

// Rules and crowds make errors that follow the features, so a classifier learns them,
// and no study of the noisy rows can find them. The trusted rows can. A correction
// trains on those alone, with its weights W drawn towards the noisy rows' classifier S:
//
//	g(x, W) = mean loss + ½ Σⱼ λⱼ ‖Wⱼ − ρ·Sⱼ − offsetⱼ‖².
//
// x holds ρ, which discounts the noisy rows, and the logarithms of λ for the features and
// for the bias, which say how far the truth may differ from them. y holds a W for each
// fold, trained without it, and f is the loss of each trusted row under its fold's W. Only the
// bias has an offset, which takes up the other shares of the classes if the rows were picked by class.
type correction struct {
	*ensemble
	held    *ensemble // the same rows, weighed the other way round
	labels  []int
	fold    []int     // of each trusted row
	offset  []float64 // of each class's bias among the trusted rows, for its other share there
	start   [correctionTerms]float64
	problem *ad.Problem // for the last S
}

// The entries of a correction's x.
const (
	discount = iota
	featurePenalty
	biasPenalty
	correctionTerms
)

// correctionSpread is the deviation of the Gaussian prior on each entry, which holds x
// near its start when the trusted rows are few. A quarter of it is a modest change.
var correctionSpread = [correctionTerms]float64{0.5, 2, 2}

const (
	// The start believes most of S, with penalties a little stronger than ordinary training's.
	startingDiscount, startingStiffness = 0.8, math.E
	// Beyond maxDiscount S would be a mere direction, and the penalties stay within e⁶ of their start.
	maxDiscount, penaltyRadius = 3, 6
	// Three numbers cannot overfit much, so the run goes on until its gains are small.
	correctionIters, correctionPatience, correctionGain = 12, 2, 0.002
)

// correct lets the trusted rows correct what the noisy rows teach under the weights of from, and adds
// what that shows to the findings. If it is believed, it chooses the model too. It returns
// the held-out predictions of the correction, or nil if too few trusted rows can serve.
func (c *cleaner) correct(ctx context.Context, from, alone *trial, findings *noise.Findings) (*noise.Model, error) {
	fit, weights, end := from.fit, slices.Clone(from.weights), from.SampleEnd()
	if end-c.Noisy < minRows {
		return nil, nil
	}
	clear(weights[c.Noisy:end])
	source, err := fit.try(ctx, weights, from.penalty, from)
	if err != nil {
		return nil, err
	}
	if own := noise.Find(source.Model, source.Model); own.Plain {
		source.Model = own.Model
	}
	trusted, sample := c.trustedRows(end), source.Sample(end)
	if sample.Random() {
		c.Trusted = end - c.Noisy
	}
	groups := merge.New(trusted.X, c.pool)
	problem, err := c.newCorrection(groups.Set(trusted, c.pool), fit.fold[c.Noisy:end], fit.folds)
	if err != nil {
		return nil, err
	}
	_, features := c.all.X.Dims()
	sources := fit.all.split(source.ys...)
	merged := make([][]float64, len(sources))
	for f, s := range sources {
		source.calibrate(s)
		merged[f] = merge.Weights(groups, nil, features, s, c.pool)
	}
	problem.offset = sample.Offsets
	x, ys, err := problem.learn(ctx, merged, &c.Summary, func(done float64) { c.report("correcting by the trusted rows", 0.8+0.15*done) })
	if err != nil {
		return nil, err
	}
	var joined [][]float64
	for f := range ys {
		if ys[f] = c.unmerged(groups, features, x, ys[f], sources[f]); (f+1)%fit.all.models == 0 {
			joined = append(joined, fit.all.join(ys[f+1-fit.all.models:f+1]))
		}
	}
	truth := noise.NewModel(fit.Labelling)
	truth.Sharpen(fit.predict(joined), 1)

	// It must first earn the numbers that it chose on those rows.
	evidence := truth.Lead(from.Model, sample) - correctionTerms*noise.ParameterCost
	truth.Loss = from.Loss - evidence/float64(len(c.Labels))
	if !findings.Correct(source.Model, truth, sample, evidence) {
		return truth, nil
	}
	if c.Chosen = aloneCandidate; c.Unsampled(sample) == 0 && alone.Lead(truth, sample) > 0 {
		return truth, nil
	}
	c.Chosen = correctedCandidate
	c.report("training the final model", 0.95)
	s, err := source.refit(ctx)
	if err != nil {
		return nil, err
	}
	y, err := problem.apply(ctx, x, merge.Weights(groups, nil, features, s, c.pool))
	c.Model = expandedModel(c.all.Classes, c.unmerged(groups, features, x, y, s), c.basis)
	return truth, err
}

func (c *cleaner) newCorrection(trusted dataset.Set, fold []int, folds int) (*correction, error) {
	w := c.watcher
	if !pass.TakesModels(c.Device) { // the trusted rows are few
		w = &watcher{ctx: w.ctx}
	}
	train, err := c.newEnsemble(w, trusted, folds)
	if err != nil {
		return nil, err
	}
	held, err := c.newEnsemble(w, trusted, folds)
	if err != nil {
		return nil, err
	}
	return newCorrection(train, held, trusted.Labels, fold), nil
}

func newCorrection(train, held *ensemble, labels, fold []int) *correction {
	c := &correction{ensemble: train, held: held, labels: labels, fold: fold, offset: make([]float64, train.classes)}
	held.Ridge = nil
	n := len(labels)
	for m := range train.models {
		for i, f := range fold {
			if f == m {
				train.Weights[m*n+i] = 0
			} else {
				held.Weights[m*n+i] = 0
			}
		}
	}
	train.Weigh()
	held.Weigh()
	c.start = [...]float64{startingDiscount, math.Log(startingStiffness * 2 * startingPenalty(train.Energies(), n)), math.Log(startingStiffness / float64(n))}
	return c
}

// pose makes the problem for the classifiers S. It returns the centre of the penalty at the given x.
func (c *correction) pose(sources [][]float64, at []float64) (y []float64, err error) {
	source, offsets, width := c.join(sources), make([]float64, c.Size()), c.models*c.classes
	copy(offsets[c.Size()-width:], slices.Repeat(c.offset, c.models))
	precision := make([]float64, correctionTerms)
	for i, spread := range correctionSpread {
		precision[i] = 1 / (spread * spread)
	}
	f := func(x, y ad.Expr) ad.Expr { return c.held.loss(y).Add(prior(x, c.start[:], precision, len(c.labels))) }
	g := func(x, y ad.Expr) ad.Expr {
		rows := len(c.Ridge)
		ridge := x.Exp().Gather(append(slices.Repeat([]int{featurePenalty}, rows-1), biasPenalty))
		centre := ad.Vector(source).Mul(x.Slice(discount, discount+1)).Add(ad.Vector(offsets))
		// The square is multiplied out, which leaves the ridge and all of the Hessian to the data pass.
		pull := centre.Reshape(rows, width).MulElem(ridge).Reshape(c.Size(), 1)
		return ad.Loss(c.Objective, y, ad.Expr{}, ridge).Sub(pull.Dot(y)).Add(pull.Dot(centre).Scale(0.5))
	}
	y = slices.Clone(offsets)
	vec.Axpy(y, at[discount], source)
	c.problem, err = ad.NewProblem(correctionTerms, c.Size(), f, g)
	return y, err
}

// learn returns the best x for the folds' classifiers S, and their corrections. It
// adds the solver's run to s.
func (c *correction) learn(ctx context.Context, sources [][]float64, s *Summary, progress func(float64)) (x []float64, corrected [][]float64, err error) {
	y, err := c.pose(sources, c.start[:])
	if err != nil {
		return nil, nil, err
	}
	d := earlyStopping{problem: c.problem, iters: correctionIters, patience: correctionPatience, gain: correctionGain, progress: progress, score: c.score}
	d.bounds, d.scale = within(c.start[:], penaltyRadius), slices.Clone(correctionSpread[:])
	d.bounds.Min[discount], d.bounds.Max[discount] = 0, maxDiscount
	vec.Scale(d.scale, 0.5, d.scale)
	if x, y, err = d.run(ctx, c.start[:], y, s); err != nil {
		return nil, nil, err
	}
	err = bilevel.SolveLower(ctx, c.problem, x, y, warmTolerance) // the solver's y is only as good as its comparisons needed
	return x, c.unshifted(y), err
}

// unshifted returns each classifier of y, for rows with the noisy ones' shares of the classes.
func (c *correction) unshifted(y []float64) [][]float64 {
	each := c.split(y)
	for _, w := range each {
		vec.Axpy(w[len(w)-c.classes:], -1, c.offset)
	}
	return each
}

// apply corrects one classifier on all the trusted rows. It ends the folds.
func (c *correction) apply(ctx context.Context, x, source []float64) ([]float64, error) {
	for i := range c.Weights {
		c.Weights[i] = 1 / float64(len(c.labels))
	}
	c.Weigh()
	y, err := c.pose(slices.Repeat([][]float64{source}, c.models), x)
	if err != nil {
		return nil, err
	}
	err = bilevel.SolveLower(ctx, c.problem, x, y, coldTolerance)
	return c.unshifted(y)[0], err
}

// unmerged returns a correction that was made on merged features, for the features of its source.
func (c *cleaner) unmerged(g *merge.Groups, features int, x, corrected, source []float64) []float64 {
	vec.Axpy(corrected, -x[discount], merge.Weights(g, nil, features, source, c.pool))
	y := merge.Weights(nil, g, features, corrected, c.pool)
	vec.Axpy(y, x[discount], source)
	return y
}

// score returns f and the accuracy, both on held-out rows.
func (c *correction) score(x, y []float64) (loss, accuracy float64) {
	loss, n := c.problem.Upper(nil, nil, x, y), len(c.labels)
	c.held.Pass().Probabilities(c.held.prob)
	for i, label := range c.labels {
		if noise.Likeliest(c.held.prob[(c.fold[i]*n+i)*c.classes:][:c.classes]) == label {
			accuracy += 1 / float64(n)
		}
	}
	return loss, accuracy
}
