package paper

import (
	"github.com/lancbio/lancbio/bilevel/internal/core"
	"github.com/lancbio/lancbio/internal/envelope"
	"github.com/lancbio/lancbio/internal/kernel"
	"github.com/lancbio/lancbio/lanczos"
	"github.com/lancbio/lancbio/vec"
)

// lancBiO works in epochs of m iterations. An epoch fixes v̄, the latest
// estimate, and w = A v̄. Each of its iterations extends the basis Q and the
// tridiagonal T by one Lanczos step with the current A, and sets
//
//	v = v̄ + Q T⁻¹ Qᵀ(b − w).
//
// LancBiO-MINRES sets v = v̄ + Q c, where c minimises ‖ ‖b − w‖e₁ − Tⱼ₊₁,ⱼ c ‖.
type lancBiO struct {
	oracle   *core.Oracle
	process  *lanczos.Dynamic
	subspace Subspace
	minres   bool

	base []float64 // v̄; nil between epochs
	w    []float64
	// v̄, the previous v and the new v take turns in these, so none is copied.
	buffers [3][]float64
	patience
	held bool // whether x stands still in this iteration
}

// restartRatio is the ratio of ‖A v̄‖ to ‖b‖ at which a mini-batch run gives up v̄ for
// zero. An epoch amplifies the noise in A by up to the condition number, so
// left alone the error in v̄ grows from epoch to epoch without bound.
const restartRatio = 4

func newLancBiO(p *core.Oracle, _, v []float64, o Settings) estimator {
	n := len(v)
	return &lancBiO{
		oracle:   p,
		process:  lanczos.NewDynamic(n, min(o.Subspace.Dim, n)),
		subspace: o.Subspace,
		w:        core.Vector(n),
		buffers:  [3][]float64{v, core.Vector(n), core.Vector(n)},
	}
}

func newLancBiOMINRES(p *core.Oracle, y, v []float64, o Settings) estimator {
	l := newLancBiO(p, y, v, o).(*lancBiO)
	l.minres = true
	return l
}

func (l *lancBiO) holding() bool { return l.held }

func (l *lancBiO) reset() { l.base = nil }

// position returns where iteration k finds the process: nowhere, if it starts an epoch.
func (l *lancBiO) position(k int) lanczos.Position {
	if l.ended(k) {
		return lanczos.Position{}
	}
	return l.process.Position()
}

func (l *lancBiO) mark(k int) epochMark { return epochMark{l.base, l.position(k).Dim} }

// Within an epoch, v̄, w and the earlier basis vectors are never overwritten.
func (l *lancBiO) rewind(to epochMark) {
	if to.dim == 0 {
		l.reset()
		return
	}
	l.base = to.base
	if l.process.Dim() > to.dim {
		l.process.Seek(lanczos.Position{Dim: to.dim, Unit: true})
	}
}

func (l *lancBiO) estimate(correction []float64, at point) ([]float64, error) {
	l.oracle.Linearize(at.x, at.y)
	v, err := l.solve(at)
	if err != nil {
		return nil, err
	}
	// Without the exception for an epoch's last iteration, epochs that keep
	// ending early would never move x.
	l.held = !l.ended(at.k+1) && l.process.Dim() <= l.subspace.Hold
	if !l.held {
		l.oracle.Cross(correction, v)
	} else if !core.AllFinite(v) {
		return nil, core.NotFinite(core.EstimateOfV)
	}
	return v, nil
}

// ended reports whether iteration k needs a new epoch. An epoch ends early when
// β = 0: the subspace is invariant and cannot grow. Staying in it would leave v
// blind to the drift of b.
func (l *lancBiO) ended(k int) bool {
	return l.base == nil || l.process.Exhausted() || l.process.Dim() >= l.subspace.at(k)
}

func (l *lancBiO) solve(at point) ([]float64, error) {
	restart := l.ended(at.k)
	if restart {
		l.base = at.v
		l.oracle.MulVec(l.w, l.base)
		if l.oracle.Batch > 0 && vec.Norm(l.w) > restartRatio*vec.Norm(at.b) {
			l.base = l.spare(at.v)
			kernel.Clear(l.base)
			kernel.Clear(l.w)
		}
	}
	r := at.b
	norm := vec.CombineNorm(r, 1, at.b, -1, l.w)
	if !core.Finite(norm) {
		if !core.AllFinite(l.w) {
			return nil, core.NotFinite(core.FromMulVec)
		}
		return nil, core.NotFinite(core.FromUpper)
	}
	if restart && l.process.Start(r) == 0 {
		l.accept()
		return at.v, nil // b = w: v̄ is exact
	}
	l.process.Step(l.oracle)
	if !l.process.Finite() {
		return nil, core.NotFinite(core.FromMulVec)
	}
	v := l.spare(at.v)
	if l.minres {
		l.process.LeastSquares(v, l.base, norm)
	} else if !l.process.Galerkin(v, l.base, r) {
		// T mixes the Hessians of several iterations, so it can be indefinite even
		// when none of them is. A new epoch usually mends that.
		l.reset()
		lo, _ := l.process.Ritz()
		return at.v, l.reject(&l.oracle.Stats, lo)
	}
	l.accept()
	return v, nil
}

// spare returns a buffer that holds neither v nor v̄.
func (l *lancBiO) spare(v []float64) []float64 {
	i := 0
	for &l.buffers[i][0] == &v[0] || &l.buffers[i][0] == &l.base[0] {
		i++
	}
	return l.buffers[i]
}

// transfer moves the epoch that iteration k continues, if there is one.
func (l *lancBiO) transfer(c *envelope.Codec, k int) {
	basis, alpha, beta := l.process.Storage()
	at := l.position(k)
	if envelope.Count(c, &at.Dim, len(alpha)-1); at.Dim == 0 {
		return
	}
	if c.Reading() {
		l.base = l.buffers[1] // v has the first
	}
	c.Bool(&at.Unit)
	for _, v := range append([][]float64{l.base, l.w, alpha[:at.Dim], beta[:at.Dim]}, basis[:at.Dim+1]...) {
		c.Floats(v)
	}
	if c.Reading() {
		l.process.Seek(at)
	}
}
