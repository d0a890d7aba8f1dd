package implicit

import (
	"errors"
	"math"

	"github.com/lancbio/lancbio/bilevel/internal/core"
	"github.com/lancbio/lancbio/internal/engine"
	"github.com/lancbio/lancbio/internal/envelope"
	"github.com/lancbio/lancbio/internal/kernel"
	"github.com/lancbio/lancbio/tridiag"
	"github.com/lancbio/lancbio/vec"
)

// MaxBasis is the longest y for which a whole Lanczos basis is kept. Two of them
// then take 16 MiB, and making one takes a good part of a second.
const MaxBasis = 1024

// A factor is a whole Lanczos factorisation S A S = Q T Qᵀ, with T's LDLᵀ. It
// preconditions the solves of later iterations, while A drifts away from it. It is small, and stays on the host.
//
// The diagonal S gives S A S a unit diagonal, as far as the last factorisation
// knew A's. Without it, entries of y in different units would bury the small
// eigenvalues in the rounding of the large.
type factor struct {
	basis       [][]float64
	alpha, beta []float64 // T[j][j] and T[j+1][j]
	scale       []float64 // S
	diagonal    []float64 // of A, in absolute value
	first       []float64 // the first product
	ldl         *tridiag.LDL

	scratch, coefficients engine.Vector
}

func factorFloats(n int) float64 { return float64(n) * float64(kernel.RoundUp(n, 8)+10) }

func newFactor(scratch, coefficients engine.Vector) *factor {
	n := scratch.Len()
	f := &factor{
		basis: make([][]float64, n), alpha: make([]float64, n), beta: make([]float64, n),
		scale: make([]float64, n), diagonal: make([]float64, n), first: make([]float64, n), ldl: tridiag.NewLDL(n),
		scratch: scratch, coefficients: coefficients,
	}
	stride := kernel.RoundUp(n, 8) // each row starts a cache line
	all := core.Vector(n * stride)
	for j := range f.basis {
		f.basis[j] = all[j*stride:][:n]
	}
	return f
}

// build factorises a, in as many products as it has rows. last may be nil or f.
func (f *factor) build(a engine.Operator, last *factor) error {
	f.equilibrate(last)
	clear(f.diagonal)
	n := len(f.basis)
	f.restart(0)
	for j, q := range f.basis {
		w := f.multiply(a, q)
		for i, e := range w { // the rows of Q are orthonormal too, so these sum to A's diagonal
			f.diagonal[i] += e * q[i] / f.scale[i]
		}
		if j == 0 {
			copy(f.first, w)
		}
		vec.Mul(w, w, f.scale)
		if j > 0 {
			vec.Axpy(w, -f.beta[j-1], f.basis[j-1])
		}
		f.alpha[j], f.beta[j] = vec.Dot(w, q), 0
		if !core.Finite(f.alpha[j]) {
			return core.NotFinite(core.FromMulVec)
		}
		if j+1 < n {
			vec.Combine(f.basis[j+1], 1, w, -f.alpha[j], q)
			if f.beta[j] = f.orthonormalize(j + 1); f.beta[j] == 0 { // an invariant subspace
				f.restart(j + 1)
			}
		}
	}
	// A diagonal entry of an indefinite A may vanish in a row that does not.
	for i, d := range f.diagonal {
		f.diagonal[i] = max(math.Abs(d), 1e-6*math.Abs(f.first[i])/f.scale[i])
	}
	if !f.factorize() {
		return core.NotFinite(core.FromMulVec)
	}
	return nil
}

// equilibrate sets S from the last diagonal of A, or else to the identity.
func (f *factor) equilibrate(last *factor) {
	for i := range f.scale {
		s := 1.0
		if last != nil {
			s = last.scale[i]
			if better := 1 / math.Sqrt(last.diagonal[i]); better > 0 && core.Finite(better) {
				s = better
			}
		}
		f.scale[i] = s
	}
}

// balanced reports whether S was good enough: the diagonal of S A S spans so few
// digits that its small entries keep some of theirs.
func (f *factor) balanced() bool {
	least, most := math.Inf(1), 0.0
	for i, s := range f.scale {
		if d := f.diagonal[i] * s * s; d > 0 {
			least, most = min(least, d), max(most, d)
		}
	}
	return most <= 1e8*least
}

// multiply returns A S q, in scratch.
func (f *factor) multiply(a engine.Operator, q []float64) []float64 {
	vec.Mul(f.coefficients.Write(), q, f.scale)
	a.MulVec(f.scratch, f.coefficients)
	return f.scratch.Edit()
}

// drifted reports, for one product, whether a row of a has changed by orders of
// magnitude. The norm of M⁻¹ would hide a residual in a row that has shrunk.
func (f *factor) drifted(a engine.Operator) bool {
	const most = 1e7 // a little short of the accuracy of a solve
	product := f.multiply(a, f.basis[0])
	for i, was := range f.first {
		if now, was := math.Abs(product[i]), math.Abs(was); now*most < was || now > most*f.rowSize(i) && was != 0 {
			return true
		}
	}
	return false
}

func (f *factor) rowSize(i int) float64 { return max(math.Abs(f.first[i]), f.diagonal[i]*f.scale[i]) }

// restart makes vector j a generic one, orthogonal to those before it.
func (f *factor) restart(j int) {
	for seed := uint64(j); ; seed += MaxBasis {
		if core.Generic(f.basis[j], seed); f.orthonormalize(j) != 0 {
			return
		}
	}
}

// orthonormalize takes the earlier vectors out of vector j, and returns the length
// that is left, or 0 if that is only rounding error. A pass that keeps most of the
// length leaves it orthogonal to working precision (Kahan and Parlett).
func (f *factor) orthonormalize(j int) float64 {
	q := f.basis[j]
	before := vec.Norm(q)
	for range 3 {
		for _, earlier := range f.basis[:j] {
			vec.Axpy(q, -vec.Dot(earlier, q), earlier)
		}
		norm := vec.Norm(q)
		if norm > before/2 && norm > core.Tiny {
			vec.Scale(q, 1/norm, q)
			return norm
		}
		before = norm
	}
	return 0
}

// factorize makes the LDLᵀ of T, or of T + σI if T is not positive definite. That
// σ mirrors the least eigenvalue, so the soft directions stay soft.
func (f *factor) factorize() bool {
	if f.shifted(0) {
		return true
	}
	lo, hi := tridiag.Extremes(f.alpha, f.beta[:len(f.beta)-1])
	size := max(-lo, hi)
	if size == 0 {
		size = 1
	}
	return f.shifted(2*max(-lo, 0) + 1e3*core.Roundoff*size)
}

func (f *factor) shifted(shift float64) bool {
	f.ldl.Reset()
	left := 0.0
	for j, alpha := range f.alpha {
		if _, ok := f.ldl.Append(left, alpha+shift); !ok {
			return false
		}
		left = f.beta[j]
	}
	return true
}

// Precondition computes dst = S Q T⁻¹ Qᵀ S r.
func (f *factor) Precondition(dst, r engine.Vector) {
	z, c := dst.Write(), f.coefficients.Write()
	vec.Mul(z, r.Read(), f.scale)
	vec.Dots(c, f.basis, z)
	f.ldl.Solve(c, c)
	clear(z)
	vec.Expand(z, z, c, f.basis)
	vec.Mul(z, z, f.scale)
}

// unscale computes r = S⁻¹r.
func (f *factor) unscale(r []float64) {
	for i, s := range f.scale {
		r[i] /= s
	}
}

func (f *factor) transfer(c *envelope.Codec) {
	for _, v := range append([][]float64{f.alpha, f.beta, f.scale, f.diagonal, f.first}, f.basis...) {
		c.Floats(v)
	}
	if c.Reading() && c.OK() {
		c.Require(f.factorize(), errors.New("its factorisation is invalid"))
	}
}
