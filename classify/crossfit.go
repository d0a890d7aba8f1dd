package classify

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/lancbio/lancbio/bilevel"
	"github.com/lancbio/lancbio/tasks"
	"github.com/lancbio/lancbio/vec"
)

// A crossFit trains a classifier once for each fold of the rows, without that
// fold, so that every row gets a prediction from a classifier that never saw it.
type crossFit struct {
	// task trains on the rows from first on. Its x holds their weights as
	// logits, and is never optimised here.
	task   *tasks.HyperClean
	first  int
	scorer *tasks.Scorer // for all rows
	labels []int
	noisy  int   // the noisy rows come first
	fold   []int // of each row
	folds  int
	// minPenalty bounds the penalty. Below it, separable rows leave the classifier
	// to chance, and a noise model's sharpness does all that a smaller one could.
	minPenalty float64
}

const (
	// coldTolerance and warmTolerance are the factors by which training shrinks the
	// gradient. A start from a neighbouring trial's classifier has a small gradient
	// already, so it needs less.
	coldTolerance = 0.003
	warmTolerance = 0.05
	// maxLogit stands in for the infinite logit of a weight of 0 or 1: e⁻⁴⁰ is
	// below the rounding of 1.
	maxLogit = 40
	// penaltyFactor is the spacing of the penalties that are tried. The held-out
	// loss is flat near its minimum, so a finer grid would cost fits and gain little.
	penaltyFactor = 3.0
	// maxPenaltySteps lets one search move the penalty by about 700 times.
	maxPenaltySteps = 6
	// A trial must lower the mean loss by minRelativeGain of itself, and the
	// negative log-likelihood of all rows by minTotalGain, to be worth another fit
	// of every fold. The first decides on large sets, and the second on small ones.
	minRelativeGain = 3e-4
	minTotalGain    = 0.5
)

// A trial is one choice of row weights and penalty, and how it fared.
type trial struct {
	fit     *crossFit
	weights []float64
	penalty float64
	ys      [][]float64 // for each fold
	*noiseModel
}

// assignFolds deals the rows of each class round the folds, in random order.
func assignFolds(labels []int, folds int, seed uint64) []int {
	order := rand.New(rand.NewPCG(seed, uint64(len(labels)))).Perm(len(labels))
	slices.SortStableFunc(order, func(a, b int) int { return labels[a] - labels[b] })
	fold := make([]int, len(labels))
	for turn, i := range order {
		fold[i] = turn % folds
	}
	return fold
}

// train improves y on the rows outside a fold; −1 stands for none.
func (c *crossFit) train(ctx context.Context, y, weights []float64, penalty float64, without int, tolerance float64) error {
	x := make([]float64, len(weights)-c.first)
	for i := range x {
		w := weights[c.first+i]
		if c.fold[c.first+i] == without {
			w = 0
		}
		x[i] = min(max(math.Log(w/(1-w)), -maxLogit), maxLogit)
	}
	if err := c.task.SetPenalty(penalty, biasShare*penalty); err != nil {
		return err
	}
	return bilevel.SolveLower(ctx, c.task, x, y, tolerance)
}

// try cross-fits one choice, starting from the classifiers of an earlier trial if
// there is one. A fold never starts from another's classifier, which has seen it.
func (c *crossFit) try(ctx context.Context, weights []float64, penalty float64, from *trial) (*trial, error) {
	t := &trial{fit: c, weights: weights, penalty: penalty}
	_, ny := c.task.Dims()
	var logProb []float64
	for fold := range c.folds {
		y, tolerance := make([]float64, ny), coldTolerance
		if from != nil {
			copy(y, from.ys[fold])
			tolerance = warmTolerance
		}
		if err := c.train(ctx, y, weights, penalty, fold, tolerance); err != nil {
			return nil, err
		}
		t.ys = append(t.ys, y)
		prob := c.scorer.Probabilities(y)
		if logProb == nil {
			logProb = make([]float64, len(prob))
		}
		k := len(prob) / len(c.fold)
		for i, f := range c.fold {
			if f == fold {
				logs(logProb[i*k:][:k], prob[i*k:])
			}
		}
	}
	var err error
	t.noiseModel, err = fitNoiseModel(ctx, logProb, c.labels, c.noisy)
	return t, err
}

func logs(dst, src []float64) []float64 {
	for i := range dst {
		dst[i] = math.Log(src[i])
	}
	return dst
}

// beats reports whether t is better than u by enough to matter.
func (t *trial) beats(u *trial) bool {
	return u.loss-t.loss > max(minRelativeGain*u.loss, minTotalGain/float64(len(t.labels)))
}

// searchPenalty moves the penalty up, or else down, for as long as that helps.
func (t *trial) searchPenalty(ctx context.Context) (*trial, error) {
	best := t
	for _, factor := range []float64{penaltyFactor, 1 / penaltyFactor} {
		for step := 0; step < maxPenaltySteps && factor*best.penalty > t.fit.minPenalty; step++ {
			next, err := t.fit.try(ctx, t.weights, factor*best.penalty, best)
			if err != nil {
				return nil, err
			}
			if !next.beats(best) {
				break
			}
			best = next
		}
		if best != t {
			break
		}
	}
	return best, nil
}

// refit trains on all folds, and scales the result so that its probabilities
// are calibrated as the held-out ones were.
func (t *trial) refit(ctx context.Context) ([]float64, error) {
	y := make([]float64, len(t.ys[0]))
	for _, fold := range t.ys {
		vec.Axpy(y, 1/float64(len(t.ys)), fold)
	}
	err := t.fit.train(ctx, y, t.weights, t.penalty, -1, coldTolerance)
	vec.Scale(y, t.sharpness, y)
	return y, err
}
