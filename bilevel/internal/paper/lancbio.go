package paper

import (
	"github.com/lancbio/lancbio/bilevel/internal/core"
	"github.com/lancbio/lancbio/internal/engine"
	"github.com/lancbio/lancbio/internal/envelope"
	"github.com/lancbio/lancbio/internal/krylov"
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
	process  *krylov.Dynamic
	subspace Subspace
	minres   bool

	base engine.Vector // v̄; nil between epochs
	w    engine.Vector
	// v̄, the previous v and the new v take turns in these, so none is copied.
	buffers [3]engine.Vector
	patience
	held bool // whether x stands still in this iteration
}

// restartRatio is the ratio of ‖A v̄‖ to ‖b‖ at which a mini-batch run gives up v̄ for
// zero. An epoch amplifies the noise in A by up to the condition number, so
// left alone the error in v̄ grows from epoch to epoch without bound.
const restartRatio = 4

func newLancBiO(p *core.Oracle, _, v engine.Vector, o Settings) estimator {
	return &lancBiO{
		oracle:   p,
		process:  krylov.NewDynamic(p.Engine, p.NY, min(o.Subspace.Dim, p.NY), nil),
		subspace: o.Subspace,
		w:        p.NewY(),
		buffers:  [3]engine.Vector{v, p.NewY(), p.NewY()},
	}
}

func newLancBiOMINRES(p *core.Oracle, y, v engine.Vector, o Settings) estimator {
	l := newLancBiO(p, y, v, o).(*lancBiO)
	l.minres = true
	return l
}

func (l *lancBiO) holding() bool { return l.held }

func (l *lancBiO) reset() { l.base = nil }

// position returns where iteration k finds the process: nowhere, if it starts an epoch.
func (l *lancBiO) position(k int) krylov.Position {
	if l.ended(k) {
		return krylov.Position{}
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
		l.process.Seek(krylov.Position{Dim: to.dim, Unit: true})
	}
}

func (l *lancBiO) estimate(correction []float64, at point) (engine.Vector, error) {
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
	} else if !core.FiniteY(v) {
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

func (l *lancBiO) solve(at point) (engine.Vector, error) {
	restart := l.ended(at.k)
	if restart {
		l.base = at.v
		l.oracle.MulVec(l.w, l.base)
		if l.oracle.Batch > 0 && l.w.Norm() > restartRatio*at.b.Norm() {
			l.base = l.spare(at.v)
			l.base.Clear()
			l.w.Clear()
		}
	}
	r := at.b
	norm := r.CombineNorm(1, at.b, -1, l.w)
	if !core.Finite(norm) {
		if !core.FiniteY(l.w) {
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
	} else if !l.process.Track(v, l.base, 0, r) {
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
func (l *lancBiO) spare(v engine.Vector) engine.Vector {
	i := 0
	for l.buffers[i] == v || l.buffers[i] == l.base {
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
	core.Transfer(c, l.base, l.w)
	c.Floats(alpha[:at.Dim])
	c.Floats(beta[:at.Dim])
	core.Transfer(c, basis[:at.Dim+1]...)
	if c.Reading() {
		l.process.Seek(at)
	}
}
