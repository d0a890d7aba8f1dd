package classify

import (
	"cmp"
	"context"
	"slices"

	"github.com/lancbio/lancbio/classify/internal/noise"
	"github.com/lancbio/lancbio/dataset"
)

// This file holds the rounds that weigh down labels which are wrong at random.

const (
	// maxRounds bounds the refinements of the weights. Each trains every fold
	// again, and feeds more of a held-out row back into the weights of the others.
	maxRounds = 4
	// penaltyRange is how far below its first guess a penalty may go: three steps
	// of the search. See crossFit.minPenalty.
	penaltyRange = 30
	// vetoZ is the lead on the trusted rows, in standard errors, that rules a trial
	// out. Chance gives it in under 1% of comparisons.
	vetoZ = 2.5
)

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

// refine starts from the best of some noise models, and then takes turns at
// weighing the rows and training on them.
func (c *cleaner) refine(ctx context.Context, together *trial, starts ...*noise.Model) (*trial, error) {
	reweigh := func(by *noise.Model, from *trial) (*trial, error) {
		weights := slices.Clone(together.weights)
		c.pool.Split(by.Noisy, probabilitiesPerTask/by.Classes, func(lo, hi int) {
			for i := lo; i < hi; i++ {
				weights[i] = by.Verdict(i).Weight
			}
		})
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
	if together.Pairs != nil {
		t, err := reweigh(together.Overconfident(), together)
		if err == nil {
			t, err = reweigh(t.Pairs, t)
		}
		if err != nil {
			return nil, err
		}
		firsts = append(firsts, t)
	}
	best, err := c.choose(firsts...).searchPenalty(ctx)
	for round := 0; round < maxRounds && err == nil; round++ {
		c.report("refining the weights", 0.5+0.25*float64(round)/maxRounds)
		var next *trial
		if next, err = reweigh(best.Model, best); err != nil || next.Loss > best.Loss {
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
	if c.trusted.X != nil && covers(c.trusted, c.noisy) {
		onTrusted := make([][]float64, len(trials))
		for i, t := range trials {
			onTrusted[i] = t.TrustedLosses()
		}
		sound = nil
		for i, t := range trials {
			if !slices.ContainsFunc(onTrusted, func(rival []float64) bool { return zScore(rival, onTrusted[i]) > vetoZ }) {
				sound = append(sound, t)
			}
		}
	}
	return slices.MinFunc(sound, func(a, b *trial) int { return cmp.Compare(a.Loss, b.Loss) })
}

// covers reports whether a has a row of every class that b has one of.
func covers(a, b dataset.Set) bool {
	has := make([]bool, len(a.Classes))
	for _, label := range a.Labels {
		has[label] = true
	}
	return !slices.ContainsFunc(b.Labels, func(label int) bool { return !has[label] })
}
