package classify

import (
	"context"
	"slices"

	"github.com/lancbio/lancbio/classify/internal/noise"
	"github.com/lancbio/lancbio/internal/pool"
	"github.com/lancbio/lancbio/vec"
)

// A crossFit trains a classifier once for each fold of the rows, without that
// fold, so that every row gets a prediction from a classifier that never saw it.
type crossFit struct {
	// ensemble trains on the rows from first on, some folds at a time.
	ensemble *ensemble
	first    int
	all      *ensemble // of all rows, which it scores
	*noise.Labelling
	pool  *pool.Pool
	fold  []int // of each row
	folds int
	// minPenalty bounds the penalty. Below it, separable rows leave the classifier
	// to chance, and a noise model's sharpness does all that a smaller one could.
	minPenalty float64
}

const (
	// coldTolerance and warmTolerance are the factors by which training shrinks the
	// gradient. A start from a neighbouring trial's classifier, or from the mean of the folds',
	// has a small gradient already, so it needs less.
	coldTolerance = 0.003
	warmTolerance = 0.05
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
	// probabilitiesPerTask repay waking a worker.
	probabilitiesPerTask = 8 << 10
)

// A trial is one choice of row weights and penalty, and how it fared.
type trial struct {
	fit     *crossFit
	weights []float64
	penalty float64
	ys      [][]float64 // of the ensemble, for each run of folds
	*noise.Model
}

// train improves y, whose classifiers each leave out a fold, from the given one on.
func (c *crossFit) train(ctx context.Context, y []float64, t *trial, without int, tolerance float64) error {
	e, weights, folds := c.ensemble, t.weights[c.first:], c.fold[c.first:]
	for m := range e.models {
		own := e.Weights[m*len(weights):][:len(weights)]
		vec.Scale(own, 1/float64(len(weights)), weights)
		for i, fold := range folds {
			if fold == without+m {
				own[i] = 0
			}
		}
	}
	e.penalise(t.penalty)
	return e.solve(ctx, y, tolerance)
}

// try cross-fits one choice, starting from the classifiers of an earlier trial if
// there is one. A fold never starts from another's classifier, which has seen it.
func (c *crossFit) try(ctx context.Context, weights []float64, penalty float64, from *trial) (*trial, error) {
	t := &trial{fit: c, weights: weights, penalty: penalty}
	for first := 0; first < c.folds; first += c.ensemble.models {
		y, tolerance := make([]float64, c.ensemble.Size()), coldTolerance
		if from != nil {
			copy(y, from.ys[len(t.ys)])
			tolerance = warmTolerance
		}
		if err := c.train(ctx, y, t, first, tolerance); err != nil {
			return nil, err
		}
		t.ys = append(t.ys, y)
	}
	var err error
	t.Model, err = noise.Fit(ctx, c.predict(t.ys), c.Labelling, c.pool)
	return t, err
}

// predict returns the table of each row's log-probabilities by the classifier of its fold.
func (c *crossFit) predict(ys [][]float64) []float64 {
	logProb, rows, models := c.Table(), len(c.fold), c.all.models
	for run, y := range ys {
		prob := c.all.probabilities(y)
		c.pool.Split(rows, probabilitiesPerTask/c.Classes, func(lo, hi int) {
			for i := lo; i < hi; i++ {
				if fold := c.fold[i]; fold/models == run {
					c.SetLogs(logProb, i, prob[(fold%models*rows+i)*c.Classes:])
				}
			}
		})
	}
	return logProb
}

// beats reports whether t is better than u by enough to matter.
func (t *trial) beats(u *trial) bool {
	return u.Loss-t.Loss > max(minRelativeGain*u.Loss, minTotalGain/float64(len(t.Labels)))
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
// are calibrated as the held-out ones were. Doing that once for each classifier of the
// ensemble costs less than laying out the rows again for one.
func (t *trial) refit(ctx context.Context) ([]float64, error) {
	e := t.fit.ensemble
	start := make([]float64, e.Size()/e.models)
	for _, fold := range e.split(t.ys...) {
		vec.Axpy(start, 1/float64(t.fit.folds), fold)
	}
	y := e.join(slices.Repeat([][]float64{start}, e.models))
	err := t.fit.train(ctx, y, t, t.fit.folds, warmTolerance)
	y = e.split(y)[0]
	t.calibrate(y)
	return y, err
}

// calibrate gives a classifier the sharpness and the bias that its held-out predictions had.
func (t *trial) calibrate(y []float64) {
	if vec.Scale(y, t.Sharpness, y); t.Bias != nil {
		vec.Axpy(y[len(y)-t.Classes:], 1, t.Bias)
	}
}
