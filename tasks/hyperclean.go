package tasks

import (
	"errors"
	"fmt"
	"math"

	ad "github.com/lancbio/lancbio/autodiff"
	"github.com/lancbio/lancbio/dataset"
)

// HyperClean learns how far to trust each of n training rows:
//
//	g(x, W) = (1/n) Σᵢ σ(xᵢ) Lᵢ(W) + penalty·‖W‖²,
//
// where σ is the logistic function and Lᵢ the cross-entropy of row i. The last
// row of W is a bias, penalised like the rest. f is the mean loss on the
// validation rows.
type HyperClean struct{ *learner }

// NewHyperClean returns the task for the given sets, whose classes are matched
// by name. Dense data may be used in place, and must not change meanwhile:
// new rows go through Replace.
func NewHyperClean(train, val dataset.Set, penalty float64, c Config) (*HyperClean, error) {
	l, err := newLearner(train, val, true, c)
	if err != nil {
		return nil, err
	}
	h := &HyperClean{l}
	if err := h.SetPenalty(penalty, penalty); err != nil {
		return nil, errors.Join(err, h.Close())
	}
	g := func(x, y ad.Expr) ad.Expr {
		return ad.Loss(l.train, y, x.Sigmoid().Scale(1/float64(l.rows)), ad.Expr{})
	}
	if err := l.pose(h, l.rows, g); err != nil {
		return nil, err
	}
	return h, nil
}

// SetPenalty replaces the penalty, and gives the bias one of its own. That makes
// a new problem, which needs a new solver.
func (h *HyperClean) SetPenalty(features, bias float64) error {
	for _, penalty := range []float64{features, bias} {
		if !(penalty > 0) || math.IsInf(penalty, 0) {
			return fmt.Errorf("tasks: the penalty is %v; it must be positive and finite", penalty)
		}
	}
	for j := range h.train.Ridge {
		h.train.Ridge[j] = 2 * features
	}
	h.train.Ridge[h.features] = 2 * bias
	return nil
}
