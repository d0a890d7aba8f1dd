package experiment

import (
	ad "github.com/lancbio/lancbio/autodiff"
	"github.com/lancbio/lancbio/bilevel"
	"github.com/lancbio/lancbio/internal/lower"
	"github.com/lancbio/lancbio/tasks"
)

// Merged returns the problem that a task on merged features stands for, given the coefficient of
// its penalty and √m for each feature. The task's own can then not be used.
//
// Words that are equal in every post have equal penalties and weights at every iteration of the
// paper's methods. A group of m such words stands for them exactly if its entries of x and y are
// √m times theirs, which keeps every length and inner product.
func Merged(task *tasks.FeatureReg, coefficient float64, roots []float64) (bilevel.Problem, error) {
	train, val := lower.Of(task)
	shares := make([]float64, len(roots))
	for j, root := range roots {
		shares[j] = 2 * coefficient / (root * root)
	}
	f := func(_, y ad.Expr) ad.Expr { return ad.Loss(val, y, ad.Expr{}, ad.Expr{}) }
	g := func(x, y ad.Expr) ad.Expr { return ad.Loss(train, y, ad.Expr{}, x.Square().MulElem(ad.Vector(shares))) }
	return ad.NewProblem(len(roots), train.Size(), f, g)
}
