package lanczos

import (
	"fmt"
	"math"
	"slices"

	"github.com/lancbio/lancbio/tridiag"
	"github.com/lancbio/lancbio/vec"
)

// dynamicBreakdown is far above rounding error on purpose. A new vector
// overlaps the old ones by about ε‖T‖/β, and Galerkin counts any overlap twice:
// for A = I, a second vector made of rounding error would double the answer.
const dynamicBreakdown = 0x1p-30

// Dynamic is the dynamic Lanczos process: the classic recurrence, with an
// operator that may differ at every step. It keeps the basis Q and the
// tridiagonal matrix T of one epoch, the steps since Start, and solves small
// problems in them. It stores maxDim+1 vectors.
//
// Q is not reorthogonalised. It is orthonormal, and T is QᵀAQ, only as far as
// the operator's drift and rounding allow, so epochs should be short.
type Dynamic struct {
	rec         recurrence
	alpha, beta []float64 // T[j][j] and T[j+1][j]
	coef        []float64 // a solution's coordinates in Q
	ldl         *tridiag.LDL
	minPivot    float64 // 0 once ldl has refused a row
	lsq         *tridiag.LeastSquares
}

// NewDynamic returns a process for vectors of length n and epochs of up to
// maxDim ≥ 1 steps. It is exhausted until Start is called.
func NewDynamic(n, maxDim int) *Dynamic {
	if maxDim < 1 {
		panic(fmt.Sprintf("lanczos: maxDim is %d, must be at least 1", maxDim))
	}
	return &Dynamic{
		rec:      recurrence{ring: newVectors(maxDim+1, n), breakdown: dynamicBreakdown},
		alpha:    make([]float64, maxDim),
		beta:     make([]float64, maxDim),
		coef:     make([]float64, maxDim),
		ldl:      tridiag.NewLDL(maxDim),
		minPivot: math.Inf(1),
		lsq:      tridiag.NewLeastSquares(maxDim),
	}
}

// NewPreconditionedDynamic is [NewDynamic] with a preconditioner M, which may be nil,
// and may drift as the operator does. Q is then orthonormal in M's inner product, T
// approximates M⁻¹A, and norms of residuals are √(rᵀM⁻¹r). Start and Step each apply
// M⁻¹ once. It stores three vectors more.
func NewPreconditionedDynamic(n, maxDim int, m Preconditioner) *Dynamic {
	d := NewDynamic(n, maxDim)
	d.rec.precondition(m)
	return d
}

// Start begins an epoch with q₁ = r/‖r‖ and returns ‖r‖. If that is zero or
// not finite, the epoch is exhausted with Dim 0.
func (d *Dynamic) Start(r []float64) (norm float64) {
	d.forget()
	return d.rec.start(r)
}

func (d *Dynamic) forget() {
	d.ldl.Reset()
	d.lsq.Reset()
	d.minPivot = math.Inf(1)
}

// Step adds one dimension, with exactly one product. It panics if the epoch is
// exhausted.
func (d *Dynamic) Step(a Operator) {
	above := d.rec.beta
	alpha, beta := d.rec.step(a)
	d.factorize(above, alpha, beta)
}

// factorize adds the column of T that the recurrence has just recorded.
func (d *Dynamic) factorize(above, alpha, beta float64) {
	j := d.Dim() - 1
	d.rec.alive = d.rec.alive && j+1 < len(d.alpha)
	d.alpha[j], d.beta[j] = alpha, beta
	d.lsq.Append(alpha, beta)
	if pivot, ok := d.ldl.Append(above, alpha); ok {
		d.minPivot = min(d.minPivot, pivot)
	} else {
		d.minPivot = 0
	}
}

// A Position is how far an epoch has come. With [Dynamic.Storage], it is the
// whole state of the process.
type Position struct {
	Dim int
	// Unit is whether basis vector Dim has been normalised, which the next Step
	// does before anything else.
	Unit bool
}

// Position returns the current position.
func (d *Dynamic) Position() Position { return Position{d.Dim(), d.rec.unit} }

// Storage returns the process's own memory: the basis, T's diagonal and the
// entries below it. An epoch uses the first Dim+1 vectors and Dim entries. To
// restore a saved epoch, fill these in and call Seek. With a preconditioner, three
// more vectors follow the maxDim+1 of the basis, and an epoch uses them too.
func (d *Dynamic) Storage() (basis [][]float64, alpha, beta []float64) {
	if d.rec.m != nil {
		return slices.Concat(d.rec.ring, d.rec.duals), d.alpha, d.beta
	}
	return d.rec.ring, d.alpha, d.beta
}

// Seek resumes the epoch in Storage at p, where 1 ≤ p.Dim ≤ maxDim, exactly as if
// its steps had just been taken. Position{j, true} takes back all steps after the
// first j < Dim, even one whose product was not finite. With a preconditioner it
// can take back only the last.
func (d *Dynamic) Seek(p Position) {
	if p.Dim < 1 || p.Dim > len(d.alpha) {
		panic(fmt.Sprintf("lanczos: Seek to dimension %d, must be from 1 to %d", p.Dim, len(d.alpha)))
	}
	d.forget()
	d.rec.steps, d.rec.beta, d.rec.scale = 0, 0, 0
	for j := range p.Dim {
		above := d.rec.beta
		d.rec.record(d.alpha[j], d.beta[j])
		d.factorize(above, d.alpha[j], d.beta[j])
	}
	d.rec.unit = p.Unit
}

// Dim returns the number of steps in this epoch.
func (d *Dynamic) Dim() int { return d.rec.steps }

// Exhausted reports whether the epoch can take no further step: Dim has reached
// maxDim, the last β is below about 1e-9 of T's largest entry, or a product was
// not finite. The solves remain available.
func (d *Dynamic) Exhausted() bool { return !d.rec.alive }

// Finite reports whether every product of this epoch was finite. It tells a
// broken operator from an indefinite T when Galerkin refuses.
func (d *Dynamic) Finite() bool { return finite(d.rec.scale) }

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
	checkLengths(len(d.rec.ring[0]), dst, base, drift)
	if !(d.minPivot > negligible*d.rec.scale) {
		return false
	}
	c, basis := d.coef[:d.Dim()], d.rec.ring[:d.Dim()]
	if vec.Dots(c, basis, drift); len(c) > 0 {
		c[0] += rnorm
	}
	d.ldl.Solve(c, c)
	for _, v := range c {
		if !finite(v) {
			return false
		}
	}
	vec.Expand(dst, base, c, basis)
	return true
}

// LeastSquares computes dst = base + Q·c, where c minimises
// ‖rnorm·e₁ − Tⱼ₊₁,ⱼ·c‖. dst may be base. With a fixed operator and rnorm as
// returned by Start, this is the iterate after Dim steps of MINRES.
//
// T may be indefinite or singular. If a product was not finite, dst is NaN.
func (d *Dynamic) LeastSquares(dst, base []float64, rnorm float64) {
	checkLengths(len(d.rec.ring[0]), dst, base)
	c := d.coef[:d.Dim()]
	d.lsq.Solve(c, rnorm)
	if !d.Finite() {
		c[0] = math.NaN() // even if the solve had stopped at an earlier column
	}
	vec.Expand(dst, base, c, d.rec.ring[:d.Dim()])
}

// Residual returns the share of Start's residual that [Dynamic.LeastSquares] leaves,
// if the operator is fixed.
func (d *Dynamic) Residual() float64 { return d.lsq.Solve(d.coef[:d.Dim()], 1) }

// Ritz returns the extreme eigenvalues of T, which for a fixed operator
// approach its own from inside. Both are NaN if Dim is 0 or T is not finite.
func (d *Dynamic) Ritz() (lo, hi float64) {
	return tridiag.Extremes(d.alpha[:d.Dim()], d.beta[:max(d.Dim()-1, 0)])
}
