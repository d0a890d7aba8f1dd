package classify

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/lancbio/lancbio/classify/internal/noise"
	"github.com/lancbio/lancbio/dataset"
	"github.com/lancbio/lancbio/internal/expand"
	"github.com/lancbio/lancbio/internal/pass"
	"github.com/lancbio/lancbio/internal/pool"
)

// Cleaning is the result of [Clean].
//
// Every row is held out once. A candidate's Accuracy is on the trusted rows, or without
// them on the labels as given. Its Loss is on all rows, allowing for wrong labels among
// the noisy ones.
type Cleaning struct {
	Summary
	// Rows has a verdict on each noisy row, in order.
	Rows []Verdict
	// Noise estimates how many of their labels are wrong.
	Noise Noise
}

// Noise is an estimate of the share of the noisy rows whose labels are wrong.
type Noise struct {
	// Share is the estimate, and one minus the mean of the verdicts' scores.
	Share float64
	// Low and High bound the shares that the data allow. They are a guide, and not a
	// confidence interval.
	Low, High float64
	// Unclear says that the data cannot tell wrong labels from classes that overlap.
	Unclear bool
}

// A Verdict judges a row's label by a classifier that was not trained on the row.
type Verdict struct {
	// Predicted is the likeliest class by the row's features. For an Issue it is the
	// likeliest but for the given one.
	Predicted int
	// Score is the probability that the given label is right.
	Score float64
	// Weight, from 0 to 1, is how much the row should count in training.
	Weight float64
	// Issue marks the lowest scores, on as many rows as are estimated to be wrong. No score
	// of 0.8 or more is marked.
	Issue bool
}

// Clean finds the wrong labels among the noisy rows, and trains a classifier
// that they do not mislead. The sets must have the same features and Classes,
// though a class may have no rows in one of them.
//
// Rounds of cross-validation first weigh each row by what a classifier trained without
// it makes of its label, which finds errors that fall at random. Bilevel optimisation
// then learns how far the trusted rows should correct that classifier, which finds errors
// that follow the features. The results are compared with training on the trusted rows
// alone and on all rows as they are.
//
// trusted may be the zero Set. Errors that a classifier can learn then mostly go unseen,
// and the share of wrong labels rests on an assumption.
func Clean(ctx context.Context, noisy, trusted dataset.Set, o Options) (result *Cleaning, err error) {
	start, w := time.Now(), &watcher{ctx: ctx, device: o.Device}
	noisy, trusted = w.set(noisy), w.set(trusted)
	if err := cmp.Or(o.check("noisy", noisy, noisy), o.checkProbabilities(noisy)); err != nil {
		return nil, err
	}
	all := noisy
	if trusted.X != nil || len(trusted.Labels) > 0 {
		if err := o.check("trusted", trusted, noisy); err != nil {
			return nil, err
		}
		all = w.set(dataset.Concat(noisy, trusted))
	}
	c := &cleaner{Options: o, watcher: w, noisy: noisy, trusted: trusted, all: all, pool: pool.New(o.Workers)}
	defer func() {
		for _, e := range c.ensembles {
			c.Passes, err = c.Passes+float64(e.Halves)/2, finish(e.pass, err)
		}
		c.pool.Close()
		c.Elapsed = time.Since(start)
		if err = cmp.Or(w.err, err); err == nil {
			result = new(c.Cleaning)
		}
	}()
	return nil, c.run(ctx)
}

// checkProbabilities reports any that are not one distribution for each noisy row.
func (o Options) checkProbabilities(noisy dataset.Set) error {
	k := len(noisy.Classes)
	if o.Probabilities == nil || k == 0 {
		return nil
	}
	if len(o.Probabilities) != len(noisy.Labels)*k {
		return fmt.Errorf("classify: Options.Probabilities has %d values; %d rows of %d classes need %d", len(o.Probabilities), len(noisy.Labels), k, len(noisy.Labels)*k)
	}
	for i := range noisy.Labels {
		// Probabilities that were printed with two decimals must pass.
		p := o.Probabilities[i*k:][:k]
		if sum := mean(p) * float64(k); !(slices.Min(p) >= 0 && math.Abs(sum-1) <= min(0.02+0.005*float64(k), 0.5)) {
			return fmt.Errorf("classify: the probabilities of row %d, counted from 0, must not be negative and must sum to 1; the least is %.4g and the sum %.4g", i, slices.Min(p), sum)
		}
	}
	return nil
}

type cleaner struct {
	Options
	Cleaning
	watcher             *watcher
	noisy, trusted, all dataset.Set
	pool                *pool.Pool
	basis               *expand.Basis // whose features all and trusted have, or nil
	ensembles           []*ensemble
	blind               bool // the features say nothing about the labels
}

const (
	// A set of under smallSet rows would miss a fifth of them, so it gets more
	// folds, which at that size are cheap.
	folds, smallSetFolds, smallSet = 5, 10, 1000
	// correctionZ is the lead on the trusted rows, in standard errors, that shows errors
	// which follow the features. The correction must first earn the three numbers that it chose on those rows.
	correctionZ = 1.5
	// leastProbability stands in for a zero that was only rounded to that.
	leastProbability = 1e-4
)

func (c *cleaner) run(ctx context.Context) (err error) {
	if c.basis, err = chooseBasis(ctx, c.all, nil, c.Options, c.pool, &c.Summary); err != nil {
		return err
	}
	c.all, c.trusted = c.watcher.expanded(c.basis, c.all, c.pool), c.watcher.expanded(c.basis, c.trusted, c.pool)
	fit, err := c.crossFit()
	if err != nil {
		return err
	}
	c.report("training on all rows", 0)
	together, err := baseline(ctx, fit)
	if err != nil {
		return err
	}
	trials := []*trial{together}
	if c.trusted.X != nil {
		c.report("training on the trusted rows", 0.25)
		alone := *fit
		alone.first = fit.Noisy
		if alone.ensemble, err = c.newEnsemble(c.watcher, c.trusted, fit.all.models); err != nil {
			return err
		}
		t, err := baseline(ctx, &alone)
		if trials = append(trials, t); err != nil {
			return err
		}
	}
	// The baselines decide, since reweighing lets a label have a say in its own prediction.
	c.blind = !slices.ContainsFunc(trials, func(t *trial) bool { return !t.Blind() })
	starts := []*noise.Model{c.choose(trials...).Model}
	var given *noise.Model
	if c.Probabilities != nil {
		if given, err = c.fitGiven(ctx); err != nil {
			return err
		}
		starts = append(starts, given)
	}
	cleaned, err := c.refine(ctx, together, starts...)
	if err != nil {
		return err
	}
	trials = slices.Insert(trials, 0, cleaned)
	for i, t := range trials {
		c.addCandidate([]string{"cleaned rows", "all rows as given", "trusted rows alone"}[i], t.Labelling, t.Prob, t.Loss)
	}
	best := c.choose(trials...)
	c.Chosen = slices.Index(trials, best)

	if c.trusted.X == nil {
		c.judge(noise.JudgeAlone, best.Model, c.blind)
	} else if err := c.correct(ctx, c.choose(cleaned, together), best); err != nil {
		return err
	}
	if given != nil {
		c.judge(noise.JudgeAlone, given, given.Blind())
	}
	if c.Model != nil {
		return nil
	}
	c.report("training the final model", 0.95)
	y, err := best.refit(ctx)
	c.Model = expandedModel(c.all.Classes, y, c.basis)
	return err
}

func (c *cleaner) newEnsemble(w *watcher, rows dataset.Set, models int) (*ensemble, error) {
	spec := pass.Spec{Set: rows, Bias: true, Float32: c.Float32, Models: models}
	p, err := w.Open(spec, c.pool)
	if err != nil {
		return nil, err
	}
	e := newEnsemble(p, spec, c.pool)
	c.ensembles = append(c.ensembles, e)
	return e, nil
}

// crossFit returns that of all rows.
func (c *cleaner) crossFit() (fit *crossFit, err error) {
	fit = &crossFit{Labelling: noise.NewLabelling(c.all.Labels, len(c.noisy.Labels), len(c.all.Classes)), pool: c.pool, folds: folds}
	if len(c.all.Labels) < smallSet {
		fit.folds = smallSetFolds
	}
	fit.fold = append(assignFolds(c.noisy.Labels, fit.folds, c.Seed), assignFolds(c.trusted.Labels, fit.folds, c.Seed)...)
	fit.all, err = c.newEnsemble(c.watcher, c.all, sharers(fit.folds, c.all, c.Options))
	fit.ensemble = fit.all
	return fit, err
}

// fitGiven returns the noise model of the caller's probabilities.
func (c *cleaner) fitGiven(ctx context.Context) (*noise.Model, error) {
	k := len(c.noisy.Classes)
	l := noise.NewLabelling(c.noisy.Labels, len(c.noisy.Labels), k)
	logProb, p := l.Table(), make([]float64, k)
	for i := range l.Labels {
		for class, e := range c.Probabilities[i*k:][:k] {
			p[class] = e + leastProbability
		}
		l.SetLogs(logProb, i, p)
	}
	return noise.Fit(ctx, logProb, l, c.pool)
}

// judge gives the verdicts of a noise model, unless it is blind.
func (c *cleaner) judge(by func(*noise.Model) ([]noise.Verdict, noise.Estimate), m *noise.Model, blind bool) {
	if blind {
		by = noise.JudgeBlind
	}
	c.setVerdicts(by(m))
}

func (c *cleaner) setVerdicts(rows []noise.Verdict, e noise.Estimate) {
	c.Rows, c.Noise = make([]Verdict, len(rows)), Noise(e)
	for i, v := range rows {
		c.Rows[i] = Verdict(v)
	}
}

// addCandidate describes one by its table of probabilities.
func (c *cleaner) addCandidate(name string, l *noise.Labelling, prob []float64, loss float64) {
	hits := 0
	c.HeldOut = cmp.Or(len(c.trusted.Labels), len(l.Labels))
	for i := len(l.Labels) - c.HeldOut; i < len(l.Labels); i++ {
		if noise.Likeliest(l.RowOf(prob, i)) == l.Labels[i] {
			hits++
		}
	}
	c.Candidates = append(c.Candidates, Candidate{name, float64(hits) / float64(c.HeldOut), loss})
}
