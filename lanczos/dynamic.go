package lanczos

import (
	"fmt"
	"slices"

	"github.com/lancbio/lancbio/internal/krylov"
)

// Dynamic is the dynamic Lanczos process: the classic recurrence, with an
// operator that may differ at every step. It keeps the basis Q and the
// tridiagonal matrix T of one epoch, the steps since Start, and solves small
// problems in them. It stores maxDim+1 vectors.
//
// Q is not reorthogonalised. It is orthonormal, and T is QᵀAQ, only as far as
// the operator's drift and rounding allow, so epochs should be short.
type Dynamic struct {
	host        *host
	process     *krylov.Dynamic
	basis       [][]float64
	alpha, beta []float64
}

// NewDynamic returns a process for vectors of length n and epochs of up to
// maxDim ≥ 1 steps. It is exhausted until Start is called.
func NewDynamic(n, maxDim int) *Dynamic { return NewPreconditionedDynamic(n, maxDim, nil) }

// NewPreconditionedDynamic is [NewDynamic] with a preconditioner M, which may be nil,
// and may drift as the operator does. Q is then orthonormal in M's inner product, T
// approximates M⁻¹A, and norms of residuals are √(rᵀM⁻¹r). Start and Step each apply
// M⁻¹ once. It stores three vectors more.
func NewPreconditionedDynamic(n, maxDim int, m Preconditioner) *Dynamic {
	if maxDim < 1 {
		panic(fmt.Sprintf("lanczos: maxDim is %d, must be at least 1", maxDim))
	}
	h := newHost(n)
	d := &Dynamic{host: h, process: krylov.NewDynamic(h.engine, n, maxDim, h.preconditioner(m))}
	basis, alpha, beta := d.process.Storage()
	for _, q := range basis {
		d.basis = append(d.basis, q.Edit())
	}
	d.basis, d.alpha, d.beta = slices.Clip(d.basis), alpha, beta
	return d
}

// Start begins an epoch with q₁ = r/‖r‖ and returns ‖r‖. If that is zero or
// not finite, the epoch is exhausted with Dim 0.
func (d *Dynamic) Start(r []float64) (norm float64) { return d.process.Start(d.host.view(0, r)) }

// Step adds one dimension, with exactly one product. It panics if the epoch is
// exhausted.
func (d *Dynamic) Step(a Operator) { d.process.Step(d.host.operator(a)) }

// A Position is how far an epoch has come. With [Dynamic.Storage], it is the
// whole state of the process.
type Position struct {
	Dim int
	// Unit is whether basis vector Dim has been normalised, which the next Step
	// does before anything else.
	Unit bool
}

// Position returns the current position.
func (d *Dynamic) Position() Position { return Position(d.process.Position()) }

// Storage returns the process's own memory: the basis, T's diagonal and the
// entries below it. An epoch uses the first Dim+1 vectors and Dim entries. To
// restore a saved epoch, fill these in and call Seek. With a preconditioner, three
// more vectors follow the maxDim+1 of the basis, and an epoch uses them too.
func (d *Dynamic) Storage() (basis [][]float64, alpha, beta []float64) {
	return d.basis, d.alpha, d.beta
}

// Seek resumes the epoch in Storage at p, where 1 ≤ p.Dim ≤ maxDim, exactly as if
// its steps had just been taken. Position{j, true} takes back all steps after the
// first j < Dim, even one whose product was not finite. With a preconditioner it
// can take back only the last.
func (d *Dynamic) Seek(p Position) {
	if p.Dim < 1 || p.Dim > len(d.alpha) {
		panic(fmt.Sprintf("lanczos: Seek to dimension %d, must be from 1 to %d", p.Dim, len(d.alpha)))
	}
	d.process.Seek(krylov.Position(p))
}

// Dim returns the number of steps in this epoch.
func (d *Dynamic) Dim() int { return d.process.Dim() }

// Exhausted reports whether the epoch can take no further step: Dim has reached
// maxDim, the last β is below about 1e-9 of T's largest entry, or a product was
// not finite. The solves remain available.
func (d *Dynamic) Exhausted() bool { return d.process.Exhausted() }

// Finite reports whether every product of this epoch was finite. It tells a
// broken operator from an indefinite T when Galerkin refuses.
func (d *Dynamic) Finite() bool { return d.process.Finite() }

// Galerkin computes dst = base + Q·T⁻¹·Qᵀr. dst may be base or r. With a fixed
// operator and r = b − A·base as given to Start, this is the iterate after Dim
// steps of conjugate gradients.
//
// It returns false and leaves dst untouched if a pivot of T is not safely
// positive, or the coordinates T⁻¹Qᵀr are not finite. Drift can make T
// indefinite even though every operator is positive definite.
func (d *Dynamic) Galerkin(dst, base, r []float64) bool { return d.Track(dst, base, 0, r) }

// Track is [Dynamic.Galerkin] for an r that has changed by drift since Start returned
// rnorm: it computes dst = base + Q·T⁻¹·(rnorm·e₁ + Qᵀdrift). The two agree while Q is
// orthonormal. Once it is not, as in a long epoch, only the drift is counted twice.
func (d *Dynamic) Track(dst, base []float64, rnorm float64, drift []float64) bool {
	return d.process.Track(d.host.view(0, dst), d.host.view(1, base), rnorm, d.host.view(2, drift))
}

// LeastSquares computes dst = base + Q·c, where c minimises
// ‖rnorm·e₁ − Tⱼ₊₁,ⱼ·c‖. dst may be base. With a fixed operator and rnorm as
// returned by Start, this is the iterate after Dim steps of MINRES.
//
// T may be indefinite or singular. If a product was not finite, dst is NaN.
func (d *Dynamic) LeastSquares(dst, base []float64, rnorm float64) {
	d.process.LeastSquares(d.host.view(0, dst), d.host.view(1, base), rnorm)
}

// Residual returns the share of Start's residual that [Dynamic.LeastSquares] leaves,
// if the operator is fixed.
func (d *Dynamic) Residual() float64 { return d.process.Residual() }

// Ritz returns the extreme eigenvalues of T, which for a fixed operator
// approach its own from inside. Both are NaN if Dim is 0 or T is not finite.
func (d *Dynamic) Ritz() (lo, hi float64) { return d.process.Ritz() }
