package classify

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/lancbio/lancbio/classify/internal/expand"
	"github.com/lancbio/lancbio/classify/internal/groups"
	"github.com/lancbio/lancbio/classify/internal/noise"
	"github.com/lancbio/lancbio/dataset"
	"github.com/lancbio/lancbio/internal/pass"
	"github.com/lancbio/lancbio/internal/pool"
)

// Cleaning is the result of [Clean].
//
// Every row is held out once. A candidate's Accuracy is on the Trusted rows, or without
// them on the labels as given. Its Loss is on all rows, allowing for wrong labels among
// the noisy ones.
type Cleaning struct {
	Summary
	// Rows has a verdict on each noisy row, in order.
	Rows []Verdict
	// Noise estimates how many of their labels are wrong.
	Noise Noise
	// Trusted is the number of trusted and reviewed rows that pass for a random sample, within
	// each class. Only those can show errors that follow the features. All are trained on.
	Trusted int
}

// Noise is an estimate of the share of the noisy rows whose labels are wrong.
type Noise struct {
	// Share is what the data show, and one minus the mean of the verdicts' scores. Errors
	// that look like classes which overlap are not counted.
	Share float64
	// Low and High bound the true share. Without Trusted rows, High rules out only the labels that were found right.
	Low, High float64
	// Unclear says that the classifier disputes many labels which may be wrong or only hard.
	// The order of the scores then says more than their values.
	Unclear bool
}

// A Verdict judges a row's label by a classifier that was not trained on the row, nor on its group.
type Verdict struct {
	// Predicted is the likeliest class by the row's features. For an Issue it is the
	// likeliest but for the given one.
	Predicted int
	// Score is the probability that the given label is right.
	Score float64
	// Weight, from 0 to 1, is how much the row should count in training with its given label.
	Weight float64
	// Issue says that the label is more likely wrong than right: Score is below ½.
	Issue bool
	// Checked says that the row's class is known, and is Predicted. The row or a
	// copy of it is in Options.Reviewed, or among the trusted rows.
	Checked bool
}

// Clean finds the wrong labels among the noisy rows, and trains a classifier
// that they do not mislead. The sets must have the same features and Classes,
// though a class may have no rows in one of them.
//
// Rounds of cross-validation first weigh each row by what a classifier trained without
// it makes of its label, which finds errors that fall at random. Bilevel optimisation
// then learns how far the trusted rows should correct that classifier, which finds errors
// that follow the features. The results are compared with training on the trusted rows
// alone and on all rows as they are. Copies of a row with one label count once.
//
// trusted may be the zero Set. Errors that a classifier can learn then go unseen. Trusted rows
// show the most if they were picked at random, but may be any, and may be among the noisy ones too.
func Clean(ctx context.Context, noisy, trusted dataset.Set, o Options) (result *Cleaning, err error) {
	start, w := time.Now(), &watcher{ctx: ctx, device: o.Device}
	noisy, trusted = w.set(noisy), w.set(trusted)
	if err := cmp.Or(o.check("noisy", noisy, noisy), o.checkProbabilities(noisy), o.checkReviewed(noisy)); err != nil {
		return nil, err
	}
	if trusted.X != nil || len(trusted.Labels) > 0 {
		if err := o.check("trusted", trusted, noisy); err != nil {
			return nil, err
		}
	}
	c := &cleaner{Options: o, watcher: w, pool: pool.New(o.Workers)}
	defer func() {
		for _, e := range c.ensembles {
			c.Passes, err = c.Passes+float64(e.Halves)/2, finish(e.Pass(), err)
		}
		c.pool.Close()
		c.Elapsed = time.Since(start)
		if err = cmp.Or(w.err, err); err == nil {
			result = new(c.Cleaning)
		}
	}()
	if c.roster, err = c.newRoster(noisy, trusted); err != nil {
		return nil, err
	}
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

func (o Options) checkReviewed(noisy dataset.Set) error {
	if o.Reviewed != nil && len(o.Reviewed) != len(noisy.Labels) {
		return fmt.Errorf("classify: Options.Reviewed has %d classes, but there are %d noisy rows", len(o.Reviewed), len(noisy.Labels))
	}
	if i := slices.IndexFunc(o.Reviewed, func(class int) bool { return class < -1 || class >= len(noisy.Classes) }); i >= 0 {
		return fmt.Errorf("classify: Options.Reviewed[%d] is %d; want −1 or one of the %d classes", i, o.Reviewed[i], len(noisy.Classes))
	}
	return nil
}

type cleaner struct {
	Options
	Cleaning
	roster
	watcher   *watcher
	pool      *pool.Pool
	basis     *expand.Basis // whose features all has, or nil
	ensembles []*ensemble
}

const (
	// A set of under smallSet rows would miss a fifth of them, so it gets more
	// folds, which at that size are cheap.
	folds, smallSetFolds, smallSet = 5, 10, 1000
	// leastProbability stands in for a zero that was only rounded to that.
	leastProbability = 1e-4
)

func (c *cleaner) run(ctx context.Context) (err error) {
	if c.basis, err = chooseBasis(ctx, c.all, c.Group, c.Options, c.pool, &c.Summary); err != nil {
		return err
	}
	c.all = c.watcher.expanded(c.basis, c.all, c.pool)
	fit, err := c.crossFit()
	if err != nil {
		return err
	}
	c.report("training on all rows", 0)
	together, err := baseline(ctx, fit, c.startingWeights())
	if err != nil {
		return err
	}
	var alone *trial
	starts := []*noise.Model{together.Model}
	if len(c.Labels)-c.Noisy >= minRows {
		c.report("training on the trusted rows", 0.25)
		if alone, err = c.trustedAlone(ctx, together); err != nil {
			return err
		}
		if together.Sample(len(c.Labels)).Random() { // suspects alone would teach the reverse
			starts[0] = likeliest(together, alone).Model
		}
	}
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
	trials := []*trial{cleaned, together}
	best := likeliest(trials...)
	if c.Categories, err = c.leansOnCategories(fit.all.split(best.ys[0])[0]); err != nil {
		return err
	}
	findings := noise.Find(best.Model, together.Model)
	if findings.Plain {
		trials[1] = new(*together)
		best, trials[1].Model = trials[1], findings.Model
	}
	c.Chosen = slices.Index(trials, best)

	var corrected *noise.Model
	if alone != nil {
		trials = append(trials, alone)
		if corrected, err = c.correct(ctx, best, alone, findings); err != nil {
			return err
		}
	}
	for i, t := range trials {
		c.addCandidate(i, t.Model)
	}
	if corrected != nil {
		c.addCandidate(correctedCandidate, corrected)
	}
	if given != nil {
		findings = noise.Find(given, given)
	}
	if c.setVerdicts(findings); c.Model != nil {
		return nil
	}
	c.report("training the final model", 0.95)
	y, err := trials[c.Chosen].refit(ctx)
	c.Model = expandedModel(c.all.Classes, y, c.basis)
	return err
}

// trustedAlone returns the baseline without the noisy rows.
func (c *cleaner) trustedAlone(ctx context.Context, together *trial) (_ *trial, err error) {
	fit := *together.fit
	fit.first = c.Noisy
	if fit.ensemble, err = c.newEnsemble(c.watcher, c.trustedRows(len(c.Labels)), fit.all.models); err != nil {
		return nil, err
	}
	return baseline(ctx, &fit, together.weights)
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
	fit = &crossFit{Labelling: c.Labelling, pool: c.pool, folds: folds}
	if len(c.Labels) < smallSet {
		fit.folds = smallSetFolds
	}
	strata := slices.Clone(c.Labels)
	for i := c.Noisy; i < len(strata); i++ {
		strata[i] += c.Classes
	}
	fit.fold = groups.Deal(c.Group, strata, slices.Repeat([]float64{1}, fit.folds), c.Seed)
	fit.all, err = c.newEnsemble(c.watcher, c.all, sharers(fit.folds, c.all, c.Options))
	fit.ensemble = fit.all
	return fit, err
}

// fitGiven returns the noise model of the caller's probabilities.
func (c *cleaner) fitGiven(ctx context.Context) (*noise.Model, error) {
	k, l := c.Classes, noise.NewLabelling(c.Labels[:c.Noisy], c.Noisy, c.Classes)
	l.Group, l.Checked, l.Audit = c.Group[:c.Noisy], c.Checked, c.Audit
	logProb, p := l.Table(), make([]float64, k)
	for i, place := range slices.Backward(c.place) { // so that the first of some copies counts
		for class, e := range c.Probabilities[i*k:][:k] {
			p[class] = e + leastProbability
		}
		l.SetLogs(logProb, place, p)
	}
	return noise.Fit(ctx, logProb, l, c.pool)
}

// setVerdicts gives those of the caller's rows.
func (c *cleaner) setVerdicts(f *noise.Findings) {
	f.Review()
	rows, estimate := f.Verdicts(c.place)
	c.Rows, c.Noise = make([]Verdict, len(rows)), Noise(estimate)
	for i, v := range rows {
		c.Rows[i] = Verdict(v)
	}
}

// candidateNames has those of Clean, in their order.
var candidateNames = [...]string{"cleaned rows", "all rows as given", "trusted rows alone", "corrected by the trusted rows"}

const aloneCandidate, correctedCandidate = 2, 3

func (c *cleaner) addCandidate(candidate int, m *noise.Model) {
	rows, hits := c.place, 0
	if c.Trusted > 0 {
		rows = span(c.Noisy, c.Noisy+c.Trusted)
	}
	for _, i := range rows {
		if noise.Likeliest(c.RowOf(m.Prob, i)) == c.Labels[i] {
			hits++
		}
	}
	c.HeldOut = len(rows)
	c.Candidates = append(c.Candidates, Candidate{candidateNames[candidate], float64(hits) / float64(len(rows)), m.Loss})
}
