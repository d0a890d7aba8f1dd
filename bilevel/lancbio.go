package bilevel

import (
	"fmt"

	"github.com/lancbio/lancbio/lanczos"
	"github.com/lancbio/lancbio/vec"
)

// lancBiO works in epochs of m iterations. An epoch fixes v̄, the latest
// estimate, and w = A v̄. Each of its iterations extends the basis Q and the
// tridiagonal T by one Lanczos step with the current A, and sets
//
//	v = v̄ + Q T⁻¹ Qᵀ(b − w).
type lancBiO struct {
	oracle   *oracle
	process  *lanczos.Dynamic
	subspace Subspace

	base []float64 // v̄; nil between epochs
	w    []float64
	// v̄, the previous v and the new v take turns in these, so none is copied.
	buffers [3][]float64
	// patience is the number of solves that may still be rejected in a row.
	patience int
}

// maxRejected is how many iterations in a row may go on with an old v.
const maxRejected = 20

func newLancBiO(p *oracle, v []float64, o Options) (estimator, error) {
	n := len(v)
	return &lancBiO{
		oracle:   p,
		process:  lanczos.NewDynamic(n, min(o.Subspace.Dim, n)),
		subspace: o.Subspace,
		w:        make([]float64, n),
		buffers:  [3][]float64{v, make([]float64, n), make([]float64, n)},
	}, nil
}

func (l *lancBiO) reset() { l.base = nil }

func (l *lancBiO) estimate(correction []float64, at point) ([]float64, error) {
	l.oracle.linearize(at.x, at.y)
	v, err := l.solve(at)
	if err != nil {
		return nil, err
	}
	l.oracle.cross(correction, v)
	return v, nil
}

func (l *lancBiO) solve(at point) ([]float64, error) {
	// An epoch ends early when β = 0: the subspace is invariant and cannot grow.
	restart := l.base == nil || l.process.Exhausted() || l.process.Dim() >= l.subspace.at(at.k)
	if restart {
		l.base = at.v
		l.oracle.MulVec(l.w, l.base)
	}
	r := at.b
	if !finite(vec.CombineNorm(r, 1, at.b, -1, l.w)) {
		if !allFinite(l.w) {
			return nil, notFinite("the product from MulVec")
		}
		return nil, notFinite("the gradient in y from Upper")
	}
	if restart && l.process.Start(r) == 0 {
		l.patience = maxRejected
		return at.v, nil // b = w: v̄ is exact
	}
	l.process.Step(l.oracle)
	v := l.spare(at.v)
	if !l.process.Galerkin(v, l.base, r) {
		return at.v, l.reject()
	}
	l.patience = maxRejected
	return v, nil
}

// reject ends an epoch whose T is not positive definite. T mixes the Hessians
// of several iterations, so this happens even when each of them is, and the
// last good v serves until the next epoch. But with no good v, or none for many
// iterations, going on would pass off a guess as a hyper-gradient.
func (l *lancBiO) reject() error {
	l.reset()
	if !l.process.Finite() {
		return notFinite("the product from MulVec")
	}
	if l.patience == 0 {
		lo, _ := l.process.Ritz()
		return fmt.Errorf("%w: the linear solve met curvature %.3g", ErrNotConvex, lo)
	}
	l.patience--
	l.oracle.stats.Rejected++
	return nil
}

// spare returns a buffer that holds neither v nor v̄.
func (l *lancBiO) spare(v []float64) []float64 {
	i := 0
	for &l.buffers[i][0] == &v[0] || &l.buffers[i][0] == &l.base[0] {
		i++
	}
	return l.buffers[i]
}
