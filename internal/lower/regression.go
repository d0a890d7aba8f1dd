package lower

import (
	"github.com/lancbio/lancbio/internal/pass"
	"github.com/lancbio/lancbio/internal/pool"
)

// studyModels is the number of directions that one pass of a [Regression]'s study multiplies.
const studyModels = 8

// A Regression is an [engine.Fused] preconditioner for any Hessian XᵀDX + diagonal, whose products are
// someone else's. It is that of an [Objective], and gives every row the mean of D.
type Regression struct {
	spec    pass.Spec
	columns int
	pool    *pool.Pool
	measure func() (curvature float64, diagonal []float64)

	inverse         *preconditioner // made on first use
	energies        []float64
	fitted, changed bool
}

// NewRegression returns the preconditioner for the X and the bias of s, and a W of so many columns. X is
// a Dense or a CSR. measure returns the sum of D over the rows, and the diagonal for each row of W.
func NewRegression(s pass.Spec, columns int, workers *pool.Pool, measure func() (float64, []float64)) *Regression {
	return &Regression{spec: s, columns: columns, pool: workers, measure: measure}
}

// Linearize says that D and the diagonal are new.
func (r *Regression) Linearize() { r.fitted = false }

// Changed says that the data may be. The next fit measures the features again, but keeps their correlations.
func (r *Regression) Changed() { r.changed = true }

// Step is half of an [engine.Fused]. The first call studies the data, and allocates.
func (r *Regression) Step(residual []float64, a float64, x []float64) float64 {
	if !r.fitted {
		r.fit()
	}
	return r.inverse.step(residual, a, x)
}

// Turn is the other half.
func (r *Regression) Turn(p []float64, beta float64, residual []float64) {
	r.inverse.turn(p, beta, residual)
}

func (r *Regression) fit() {
	if r.inverse == nil {
		r.study()
		r.changed = true // so that to measure the same data again changes no bit
	}
	if r.changed {
		r.spec.Remeasure(r.energies)
		r.inverse.rescale(r.energies)
	}
	curvature, diagonal := r.measure()
	r.inverse.update(curvature, diagonal, false)
	r.fitted, r.changed = true, false
}

// study borrows the passes of a logistic regression, whose Hessian at zero is a multiple of XᵀX.
func (r *Regression) study() {
	s := r.spec
	rows, _ := s.X.Dims()
	s.Labels, s.Classes, s.Logistic, s.Models = make([]int, rows), make([]string, 2), true, studyModels
	o := New(pass.New(s, r.pool), s, r.pool)
	o.Edit() // its classes mean nothing
	r.inverse, r.energies = o.newPreconditioner(r.columns), o.Energies()
}
