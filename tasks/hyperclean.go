package tasks

import (
	"errors"
	"fmt"
	"math"

	"github.com/lancbio/lancbio/bilevel"
	"github.com/lancbio/lancbio/dataset"
	"github.com/lancbio/lancbio/internal/engine"
	"github.com/lancbio/lancbio/internal/kernel"
	"github.com/lancbio/lancbio/vec"
)

// HyperClean learns how far to trust each of n training rows:
//
//	g(x, W) = (1/n) Σᵢ σ(xᵢ) Lᵢ(W) + penalty·‖W‖²,
//
// where σ is the logistic function and Lᵢ the cross-entropy of row i. The last
// row of W is a bias, penalised like the rest. f is the mean loss on the
// validation rows.
type HyperClean struct {
	*learner
	slopes []float64 // σ′(x)/n
}

// NewHyperClean returns the task for the given sets, whose classes are matched
// by name. Dense data may be used in place, and must not change meanwhile:
// new rows go through Replace.
func NewHyperClean(train, val dataset.Set, penalty float64, c Config) (*HyperClean, error) {
	l, err := newLearner(train, val, true, c)
	if err != nil {
		return nil, err
	}
	l.x = make([]float64, l.rows)
	h := &HyperClean{learner: l, slopes: make([]float64, l.rows)}
	l.offer = engine.NewOffer(h, l.lower.Engine)
	if err := h.SetPenalty(penalty, penalty); err != nil {
		return nil, errors.Join(err, h.Close())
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
	for j := range h.lower.Ridge {
		h.lower.Ridge[j] = 2 * features
	}
	h.lower.Ridge[h.features] = 2 * bias
	return nil
}

func (h *HyperClean) set(x, y []float64) {
	h.check(x, y)
	if !h.moved(x) {
		return
	}
	share := 1 / float64(h.rows)
	// With e = exp(−x), σ is 1/(1+e) and σ′ is eσ². The bound keeps both clear
	// of overflow and of subnormal numbers.
	for i, v := range x {
		if math.Abs(v) > 200 {
			v = math.Copysign(200, v)
		}
		h.slopes[i] = -v
	}
	kernel.Exp(h.slopes, h.slopes)
	for i, e := range h.slopes {
		s := 1 / (1 + e)
		h.lower.Weights[i], h.slopes[i] = share*s, share*e*s*s
	}
	h.lower.Weigh()
}

// Lower returns g and writes ∇y g.
func (h *HyperClean) Lower(gradY, x, y []float64) float64 {
	h.set(x, y)
	return h.loss(gradY, y)
}

// LowerGradX writes ∇x g.
func (h *HyperClean) LowerGradX(gradX, x, y []float64) {
	h.Lower(nil, x, y)
	h.check(gradX, y)
	h.train.Losses(gradX)
	vec.Mul(gradX, gradX, h.slopes)
}

// Linearize computes the class probabilities that all products at (x, y) share.
func (h *HyperClean) Linearize(x, y []float64) bilevel.Curvature {
	h.set(x, y)
	h.lower.Linearize(y)
	return hyperCleanCurvature{h}
}

type hyperCleanCurvature struct{ *HyperClean }

func (h hyperCleanCurvature) MulVec(dst, v []float64) { h.hessVec(dst, v) }

func (h hyperCleanCurvature) Cross(dst, v []float64) {
	h.check(dst, v)
	h.lower.Halves++
	h.train.Slopes(dst, v)
	vec.Mul(dst, dst, h.slopes)
}

// Regrade makes the task a [bilevel.Regrader].
func (h *HyperClean) Regrade(gradY, x []float64) {
	h.set(x, h.lower.Y())
	h.regrade(gradY)
}
