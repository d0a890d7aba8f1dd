package tasks

import (
	"cmp"
	"fmt"
	"math"

	"github.com/lancbio/lancbio/bilevel"
	"github.com/lancbio/lancbio/dataset"
	"github.com/lancbio/lancbio/internal/engine"
	"github.com/lancbio/lancbio/internal/kernel"
	"github.com/lancbio/lancbio/vec"
)

// FeatureReg learns how hard to penalise each feature:
//
//	g(x, W) = (1/n) Σᵢ Lᵢ(W) + coefficient·Σⱼ xⱼ² ‖Wⱼ‖²,
//
// where Lᵢ is the cross-entropy of training row i. f is the mean loss on the
// validation rows.
type FeatureReg struct {
	*learner
	penalty Penalty
	slopes  []float64 // the derivative of the ridge
}

// Penalty is the form of [FeatureReg]'s penalty. The zero value is the paper's.
type Penalty struct {
	// Coefficient multiplies the penalty. 0 means 1/len(y), which is
	// 1/(classes·features) without a bias.
	Coefficient float64
	// Exp uses exp(xⱼ) in place of xⱼ², which can reach 0 and so lose the
	// strong convexity of g.
	Exp bool
	// Bias adds a last row to W for a constant feature, and an entry to x for it.
	Bias bool
}

// NewFeatureReg returns the task for the given sets, whose classes are matched
// by name. Dense data may be used in place, and must not change meanwhile:
// new rows go through Replace.
func NewFeatureReg(train, val dataset.Set, p Penalty, c Config) (*FeatureReg, error) {
	if !(p.Coefficient >= 0) || math.IsInf(p.Coefficient, 0) {
		return nil, fmt.Errorf("tasks: Penalty.Coefficient is %v; it must be finite and not negative", p.Coefficient)
	}
	l, err := newLearner(train, val, p.Bias, c)
	if err != nil {
		return nil, err
	}
	l.x = make([]float64, l.weightRows())
	p.Coefficient = cmp.Or(p.Coefficient, 1/float64(l.size()))
	r := &FeatureReg{learner: l, penalty: p, slopes: make([]float64, l.weightRows())}
	l.offer = engine.NewOffer(r, l.lower.Engine)
	return r, nil
}

func (r *FeatureReg) set(x, y []float64) {
	r.check(x, y)
	if r.moved(x) {
		r.lower.Engine.Share(len(x), (*ridgeLoop)(r))
	}
}

// ridgeLoop sets the ridge and its slopes for the task's x.
type ridgeLoop FeatureReg

func (r *ridgeLoop) Over(lo, hi int) {
	c, x, ridge, slopes := 2*r.penalty.Coefficient, r.x[lo:hi], r.lower.Ridge[lo:hi], r.slopes[lo:hi]
	if r.penalty.Exp {
		kernel.Exp(slopes, x)
		vec.Scale(slopes, c, slopes)
		kernel.Copy(ridge, slopes)
		return
	}
	for j, v := range x {
		ridge[j], slopes[j] = c*v*v, 2*c*v
	}
}

// Lower returns g and writes ∇y g.
func (r *FeatureReg) Lower(gradY, x, y []float64) float64 {
	r.set(x, y)
	return r.loss(gradY, y)
}

// LowerGradX writes ∇x g.
func (r *FeatureReg) LowerGradX(gradX, x, y []float64) {
	r.set(x, y)
	r.cross(gradX, y, y)
	vec.Scale(gradX, 0.5, gradX)
}

// cross writes slopeⱼ·⟨Wⱼ, Vⱼ⟩ for each feature.
func (r *FeatureReg) cross(dst, w, v []float64) {
	r.check(dst, v)
	r.lower.Engine.DotRows(dst, w, v)
	vec.Mul(dst, dst, r.slopes)
}

// Linearize computes the class probabilities that all products at (x, y) share.
func (r *FeatureReg) Linearize(x, y []float64) bilevel.Curvature {
	r.set(x, y)
	r.lower.Linearize(y)
	return featureRegCurvature{r}
}

type featureRegCurvature struct{ *FeatureReg }

func (r featureRegCurvature) MulVec(dst, v []float64) { r.hessVec(dst, v) }

func (r featureRegCurvature) Cross(dst, v []float64) { r.cross(dst, r.lower.Y(), v) }

// Regrade makes the task a [bilevel.Regrader].
func (r *FeatureReg) Regrade(gradY, x []float64) {
	r.set(x, r.lower.Y())
	r.regrade(gradY)
}
