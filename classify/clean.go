package classify

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/lancbio/lancbio/dataset"
	"github.com/lancbio/lancbio/internal/pass"
	"github.com/lancbio/lancbio/internal/pool"
	"github.com/lancbio/lancbio/tasks"
)

// Cleaning is the result of [Clean].
//
// Every row is held out once. A candidate's Accuracy is on the trusted rows, and
// its Loss on all rows, allowing for wrong labels among the noisy ones.
type Cleaning struct {
	Summary
	// Rows has a verdict on each noisy row, in order.
	Rows []Verdict
}

// A Verdict judges a row's label by a classifier that was not trained on the row.
type Verdict struct {
	// Predicted is the likeliest class by the row's features.
	Predicted int
	// Score is the probability that the given label is right.
	Score float64
	// Weight, from 0 to 1, is how much the row should count in training.
	Weight float64
	// Issue says that the label is probably wrong, and not the predicted one.
	Issue bool
}

// Clean finds the wrong labels among the noisy rows, and trains a classifier
// that they do not mislead. The sets must have the same features and Classes,
// though a class may have no rows in one of them.
//
// Bilevel optimisation first weighs the noisy rows so that training on them
// predicts the trusted ones. A few rounds of cross-validation then refine the
// weights: each row is weighed by what a classifier trained without it makes of
// its label. The result is compared with training on the trusted rows alone and
// on all rows as they are.
func Clean(ctx context.Context, noisy, trusted dataset.Set, o Options) (result *Cleaning, err error) {
	start, w := time.Now(), &watcher{ctx: ctx, device: o.Device}
	noisy, trusted = w.set(noisy), w.set(trusted)
	if err := checkSet("noisy", noisy, noisy); err != nil {
		return nil, err
	}
	if err := checkSet("trusted", trusted, noisy); err != nil {
		return nil, err
	}
	c := &cleaner{Options: o, watcher: w, noisy: noisy, trusted: trusted, all: w.set(dataset.Concat(noisy, trusted)), pool: pool.New(o.Workers)}
	defer func() {
		if c.task != nil {
			c.Passes, err = c.task.Passes(), finish(c.task, err)
		}
		for _, e := range c.ensembles {
			c.Passes, err = c.Passes+float64(e.Halves)/2, finish(e.pass, err)
		}
		c.pool.Close()
		c.Elapsed = time.Since(start)
		if err = cmp.Or(w.err, err); err == nil {
			result = &c.Cleaning
		}
	}()
	return nil, c.run(ctx)
}

type cleaner struct {
	Options
	Cleaning
	watcher             *watcher
	noisy, trusted, all dataset.Set
	pool                *pool.Pool
	task                *tasks.HyperClean // of the bilevel step
	ensembles           []*ensemble
}

const (
	// maxRounds bounds the refinements of the weights. Each trains every fold
	// again, and feeds more of a held-out row back into the weights of the others.
	maxRounds = 4
	// A set of under smallSet rows would miss a fifth of them, so it gets more
	// folds, which at that size are cheap.
	folds, smallSetFolds, smallSet = 5, 10, 1000
	// penaltyRange is how far below its first guess a penalty may go: three steps
	// of the search. See crossFit.minPenalty.
	penaltyRange = 30
	// upperShare is the share of the trusted rows in the upper objective. The rest
	// only has to stop the run, which takes fewer rows.
	upperShare = 0.75
	// weightingPenalty multiplies the penalty while the weights are learnt, so that
	// the classifier cannot learn the wrong labels by heart.
	weightingPenalty = 3
	// The learnt weights are only a start for the refinement, so their run is
	// short, and ends once the held-out loss stops falling by weightingGain of itself.
	weightingIters, weightingGain = 16, 0.003
	// One iteration without a gain may be a move that the solver took back, or noise
	// in the few held-out rows.
	weightingPatience = 2
	// weightingScale is a modest change in the logit of a weight: from 0.5 to 0.73.
	weightingScale = 1
	// vetoZ is the lead on the trusted rows, in standard errors, that rules a trial
	// out. Chance gives it in under 1% of comparisons.
	vetoZ = 2.5
)

func (c *cleaner) run(ctx context.Context) error {
	n := len(c.noisy.Labels)
	held, err := c.openTask() // first, since it checks the options and all the rows
	if err != nil {
		return err
	}
	c.report("training on the trusted rows", 0)
	trustedFit, allFit, err := c.crossFits()
	if err != nil {
		return err
	}
	alone, err := baseline(ctx, trustedFit)
	if err != nil {
		return err
	}
	c.report("training on all rows", 0.15)
	together, err := baseline(ctx, allFit)
	if err != nil {
		return err
	}
	learnt, err := c.learnWeights(ctx, held, allFit)
	if err != nil {
		return err
	}
	cleaned, err := c.refine(ctx, together, learnt, c.choose(alone, together).noiseModel)
	if err != nil {
		return err
	}

	trials := []*trial{cleaned, together, alone}
	best := c.choose(trials...)
	for i, name := range []string{"cleaned rows", "all rows as given", "trusted rows alone"} {
		hits := 0
		for row := n; row < len(c.all.Labels); row++ {
			if likeliest(trials[i].row(row)) == c.all.Labels[row] {
				hits++
			}
		}
		c.Candidates = append(c.Candidates, Candidate{name, float64(hits) / float64(len(c.trusted.Labels)), trials[i].loss})
	}
	c.Chosen, c.HeldOut = slices.Index(trials, best), len(c.trusted.Labels)
	for i := range n {
		c.Rows = append(c.Rows, best.verdict(i))
	}
	c.report("training the final model", 0.95)
	y, err := best.refit(ctx)
	c.Model = newModel(c.all.Classes, y)
	return err
}

// openTask sets up the bilevel step, on most of the trusted rows. It returns a scorer for the rest.
func (c *cleaner) openTask() (held *tasks.Scorer, err error) {
	upper, rest := dataset.Split(c.trusted.Labels, upperShare, c.Seed)
	if c.task, err = tasks.NewHyperClean(c.noisy, c.watcher.subset(c.trusted, upper), 1, c.config(c.watcher)); err != nil {
		return nil, err
	}
	return c.task.NewScorer(c.watcher.subset(c.trusted, rest))
}

func (c *cleaner) newEnsemble(rows dataset.Set, models int) (*ensemble, error) {
	spec := pass.Spec{Set: rows, Bias: true, Float32: c.Float32, Models: models}
	p, err := c.watcher.Open(spec, c.pool)
	if err != nil {
		return nil, err
	}
	e, err := newEnsemble(p, spec, c.pool)
	c.ensembles = append(c.ensembles, e)
	return e, err
}

// crossFits returns those of the trusted rows, and of all rows.
func (c *cleaner) crossFits() (alone, together *crossFit, err error) {
	n := len(c.noisy.Labels)
	together = &crossFit{labelling: newLabelling(c.all.Labels, n, len(c.all.Classes)), pool: c.pool, folds: folds}
	if len(c.all.Labels) < smallSet {
		together.folds = smallSetFolds
	}
	together.fold = append(assignFolds(c.noisy.Labels, together.folds, c.Seed), assignFolds(c.trusted.Labels, together.folds, c.Seed)...)
	if together.all, err = c.newEnsemble(c.all, sharers(together.folds, c.all, c.Options)); err != nil {
		return nil, nil, err
	}
	together.ensemble = together.all
	alone = new(*together)
	alone.first = n
	alone.ensemble, err = c.newEnsemble(c.trusted, together.all.models)
	return alone, together, err
}

// baseline trains with equal weights and the best penalty.
func baseline(ctx context.Context, fit *crossFit) (*trial, error) {
	penalty := startingPenalty(fit.ensemble.Energies(), len(fit.fold)-fit.first)
	fit.minPenalty = penalty / penaltyRange
	t, err := fit.try(ctx, slices.Repeat([]float64{1}, len(fit.fold)), penalty, nil)
	if err != nil {
		return nil, err
	}
	return t.searchPenalty(ctx)
}

// learnWeights solves the hyper-cleaning problem on most of the trusted rows,
// stops by the rest, and returns what its classifier makes of the labels. That is
// a better guide than the learnt weights, which also fall for hard rows.
func (c *cleaner) learnWeights(ctx context.Context, held *tasks.Scorer, fit *crossFit) (*noiseModel, error) {
	task := c.task
	penalty := weightingPenalty * startingPenalty(task.Energies(), len(c.noisy.Labels))
	if err := task.SetPenalty(penalty, biasShare*penalty); err != nil {
		return nil, err
	}
	d := earlyStopping{problem: task, scale: weightingScale, iters: weightingIters, patience: weightingPatience, gain: weightingGain}
	d.progress = func(done float64) { c.report("weighing the rows", 0.4+0.15*done) }
	d.score = func(_, y []float64) (loss, accuracy float64) { return held.Score(y) }
	_, y, err := d.run(ctx, nil, nil, &c.Summary)
	if err != nil {
		return nil, err
	}
	// Every classifier of the ensemble gets these weights, which spares opening the rows again.
	prob, logProb := fit.all.probabilities(fit.all.copies(y)), fit.table()
	for i := range fit.labels {
		fit.setLogs(logProb, i, prob[i*fit.classes:])
	}
	return fitNoiseModel(ctx, logProb, fit.labelling, c.pool)
}

// refine starts from the best of some noise models, and then takes turns at
// weighing the rows and training on them.
func (c *cleaner) refine(ctx context.Context, together *trial, starts ...*noiseModel) (*trial, error) {
	reweigh := func(by *noiseModel, from *trial) (*trial, error) {
		weights := slices.Clone(together.weights)
		for i := range by.noisy {
			weights[i] = by.verdict(i).Weight
		}
		return together.fit.try(ctx, weights, from.penalty, from)
	}
	var firsts []*trial
	for _, start := range starts {
		t, err := reweigh(start, together)
		if err != nil {
			return nil, err
		}
		firsts = append(firsts, t)
	}
	// Noise between two classes looks like overlap to a classifier that has learnt
	// it. So one start takes every confusion for noise, and gets a round to prove it.
	if together.pairs != nil {
		t, err := reweigh(together.overconfident(), together)
		if err == nil {
			t, err = reweigh(t.pairs, t)
		}
		if err != nil {
			return nil, err
		}
		firsts = append(firsts, t)
	}
	best, err := c.choose(firsts...).searchPenalty(ctx)
	for round := 0; round < maxRounds && err == nil; round++ {
		c.report("refining the weights", 0.65+0.3*float64(round)/maxRounds)
		var next *trial
		if next, err = reweigh(best.noiseModel, best); err != nil || next.loss > best.loss {
			break
		}
		if best, next = next, best; !best.beats(next) {
			break
		}
	}
	return best, err
}

// choose returns the trial with the least loss, leaving out any that another
// clearly beats on the trusted rows. Noise that depends on the features can be
// learnt, and then the noisy rows favour the classifier that it has misled.
func (c *cleaner) choose(trials ...*trial) *trial {
	sound := trials
	// Trusted rows that lack a class favour a classifier that never predicts it.
	if covers(c.trusted, c.noisy) {
		onTrusted := make([][]float64, len(trials))
		for i, t := range trials {
			onTrusted[i] = t.trustedLosses()
		}
		sound = nil
		for i, t := range trials {
			if !slices.ContainsFunc(onTrusted, func(rival []float64) bool { return zScore(rival, onTrusted[i]) > vetoZ }) {
				sound = append(sound, t)
			}
		}
	}
	return slices.MinFunc(sound, func(a, b *trial) int { return cmp.Compare(a.loss, b.loss) })
}

// covers reports whether a has a row of every class that b has one of.
func covers(a, b dataset.Set) bool {
	has := make([]bool, len(a.Classes))
	for _, label := range a.Labels {
		has[label] = true
	}
	return !slices.ContainsFunc(b.Labels, func(label int) bool { return !has[label] })
}
