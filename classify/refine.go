package classify

import (
	"cmp"
	"context"
	"slices"

	"github.com/lancbio/lancbio/classify/internal/noise"
)

// This file holds the rounds that weigh down labels which are wrong at random.

const (
	// maxRounds bounds the refinements of the weights. Each trains every fold
	// again, and feeds more of a held-out row back into the weights of the others.
	maxRounds = 4
	// penaltyRange is how far below its first guess a penalty may go: three steps
	// of the search. See crossFit.minPenalty.
	penaltyRange = 30
)

// baseline trains with the given weights and the best penalty.
func baseline(ctx context.Context, fit *crossFit, weights []float64) (*trial, error) {
	penalty := startingPenalty(fit.ensemble.Energies(), len(fit.fold)-fit.first)
	fit.minPenalty = penalty / penaltyRange
	t, err := fit.try(ctx, weights, penalty, nil)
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
				_, weight := by.Posterior(i)
				weights[i] *= weight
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
	best, err := likeliest(firsts...).searchPenalty(ctx)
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

// likeliest returns the first trial with the least loss.
func likeliest(trials ...*trial) *trial {
	return slices.MinFunc(trials, func(a, b *trial) int { return cmp.Compare(a.Loss, b.Loss) })
}
