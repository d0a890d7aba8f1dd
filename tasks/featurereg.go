package tasks

import (
	"cmp"
	"fmt"
	"math"

	ad "github.com/lancbio/lancbio/autodiff"
	"github.com/lancbio/lancbio/dataset"
)

// FeatureReg learns how hard to penalise each feature:
//
//	g(x, W) = (1/n) Σᵢ Lᵢ(W) + coefficient·Σⱼ xⱼ² ‖Wⱼ‖²,
//
// where Lᵢ is the cross-entropy of training row i. f is the mean loss on the
// validation rows.
type FeatureReg struct{ *learner }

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
	g := func(x, y ad.Expr) ad.Expr {
		penalties := x.Square()
		if p.Exp {
			penalties = x.Exp()
		}
		return ad.Loss(l.train, y, ad.Expr{}, penalties.Scale(2*cmp.Or(p.Coefficient, 1/float64(l.size()))))
	}
	r := &FeatureReg{l}
	if err := l.pose(r, l.weightRows(), g); err != nil {
		return nil, err
	}
	return r, nil
}
