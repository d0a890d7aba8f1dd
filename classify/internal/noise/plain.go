package noise

import (
	"math"
	"slices"

	"github.com/lancbio/lancbio/vec"
)

// plain returns the best model of m's classifier in which next to no label is wrong. It has a
// bias of its own for each class, or a confusion matrix could beat it merely by mending that.
func (m *Model) plain() *Model {
	best, trial, rows := NewModel(m.Labelling), NewModel(m.Labelling), len(m.Labels)
	best.setRate(minNoiseRate)
	best.Loss, trial.confusion = math.Inf(1), best.confusion
	logProb, scores, given := m.logs(), m.Table(), m.Shares(0, m.Noisy)
	// cost moves the bias towards the labels' shares, for a few steps or while that helps.
	cost := func(logSharpness float64) float64 {
		const steps = 4
		vec.Scale(scores, math.Exp(logSharpness)/m.Sharpness, logProb)
		least, bias := math.Inf(1), make([]float64, m.Classes)
		for range steps {
			trial.Sharpen(scores, 1)
			loss := -sumOfLogs(trial.likelihoods()) / float64(rows)
			if !(loss < least) {
				break
			}
			shares := trial.trueShares()
			if least = loss; loss < best.Loss {
				best.Loss, best.Sharpness, best.Bias = loss, math.Exp(logSharpness), slices.Clone(bias)
				best.Prob, trial.Prob = trial.Prob, best.Prob
			}
			for class, share := range shares {
				step := math.Log(given[class] / share)
				for i := class * rows; i < (class+1)*rows; i++ {
					scores[i] += step
				}
				bias[class] += step
			}
		}
		return least
	}
	cost(minimise(cost, -logSharpnessRange, logSharpnessRange))
	return best
}
