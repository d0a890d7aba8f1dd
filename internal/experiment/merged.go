package experiment

import (
	"github.com/lancbio/lancbio/bilevel"
	"github.com/lancbio/lancbio/internal/engine"
	"github.com/lancbio/lancbio/tasks"
	"github.com/lancbio/lancbio/vec"
)

// mergedReg is a FeatureReg on merged features. Words that are equal in every post
// have equal penalties and weights at every iteration of the paper's methods. A group
// of m such words stands for them exactly if its entries of x and y are √m times theirs,
// which keeps every length and inner product. The task wants x as it was.
type mergedReg struct {
	*tasks.FeatureReg
	engine.Offer
	shrink []float64 // 1/√m
	x      []float64
	linear bilevel.Curvature
}

// Merged returns the problem that a task on merged features stands for, given √m for each.
func Merged(task *tasks.FeatureReg, roots []float64) bilevel.Problem {
	r := &mergedReg{FeatureReg: task, x: make([]float64, len(roots))}
	for _, root := range roots {
		r.shrink = append(r.shrink, 1/root)
	}
	r.Offer = engine.NewOffer(r, engine.Of(task).Plain())
	return r
}

// each returns the x of each word of a group.
func (r *mergedReg) each(x []float64) []float64 {
	vec.Mul(r.x, x, r.shrink)
	return r.x
}

func (r *mergedReg) Lower(gradY, x, y []float64) float64 {
	return r.FeatureReg.Lower(gradY, r.each(x), y)
}

func (r *mergedReg) LowerGradX(gradX, x, y []float64) {
	r.FeatureReg.LowerGradX(gradX, r.each(x), y)
	vec.Mul(gradX, gradX, r.shrink)
}

func (r *mergedReg) Regrade(gradY, x []float64) { r.FeatureReg.Regrade(gradY, r.each(x)) }

func (r *mergedReg) Linearize(x, y []float64) bilevel.Curvature {
	r.linear = r.FeatureReg.Linearize(r.each(x), y)
	return r
}

func (r *mergedReg) MulVec(dst, v []float64) { r.linear.MulVec(dst, v) }

func (r *mergedReg) Cross(dst, v []float64) {
	r.linear.Cross(dst, v)
	vec.Mul(dst, dst, r.shrink)
}
