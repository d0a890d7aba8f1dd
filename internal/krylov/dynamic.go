package krylov

import (
	"math"
	"slices"

	"github.com/lancbio/lancbio/internal/engine"
	"github.com/lancbio/lancbio/tridiag"
)

// dynamicBreakdown is far above rounding error on purpose. A new vector
// overlaps the old ones by about ε‖T‖/β, and Track counts any overlap twice:
// for A = I, a second vector made of rounding error would double the answer.
const dynamicBreakdown = 0x1p-30

// Dynamic is lanczos.Dynamic, whose methods say what these promise. It keeps the basis Q and
// the tridiagonal T of one epoch, and solves small problems in them.
type Dynamic struct {
	rec         Recurrence
	alpha, beta []float64 // T[j][j] and T[j+1][j]
	coef        []float64 // a solution's coordinates in Q
	ldl         *tridiag.LDL
	minPivot    float64 // 0 once ldl has refused a row
	lsq         *tridiag.LeastSquares
}

// NewDynamic returns a process for vectors of length n and epochs of up to maxDim ≥ 1 steps. m may be nil.
func NewDynamic(e *engine.Engine, n, maxDim int, m engine.Preconditioner) *Dynamic {
	d := &Dynamic{
		rec:      Recurrence{engine: e, ring: vectors(e, maxDim+1, n), breakdown: dynamicBreakdown},
		alpha:    make([]float64, maxDim),
		beta:     make([]float64, maxDim),
		coef:     make([]float64, maxDim),
		ldl:      tridiag.NewLDL(maxDim),
		minPivot: math.Inf(1),
		lsq:      tridiag.NewLeastSquares(maxDim),
	}
	d.rec.Use(m)
	return d
}

// Start begins an epoch from r, and returns its norm.
func (d *Dynamic) Start(r engine.Vector) (norm float64) {
	d.forget()
	return d.rec.Start(r)
}

func (d *Dynamic) forget() {
	d.ldl.Reset()
	d.lsq.Reset()
	d.minPivot = math.Inf(1)
}

// Step adds one dimension, with one product.
func (d *Dynamic) Step(a engine.Operator) {
	above := d.rec.beta
	alpha, beta := d.rec.Step(a)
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

// Position is lanczos.Position.
type Position struct {
	Dim  int
	Unit bool
}

// Position returns the current position.
func (d *Dynamic) Position() Position { return Position{d.Dim(), d.rec.unit} }

// Storage returns the basis, followed by the three u if there is a preconditioner, and T.
func (d *Dynamic) Storage() (basis []engine.Vector, alpha, beta []float64) {
	if d.rec.m != nil {
		return slices.Concat(d.rec.ring, d.rec.duals), d.alpha, d.beta
	}
	return d.rec.ring, d.alpha, d.beta
}

// Seek resumes the epoch in Storage at p.
func (d *Dynamic) Seek(p Position) {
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

// Exhausted reports whether the epoch can take no further step.
func (d *Dynamic) Exhausted() bool { return !d.rec.alive }

// Finite reports whether every product of this epoch was finite.
func (d *Dynamic) Finite() bool { return finite(d.rec.scale) }

// Track computes dst = base + Q·T⁻¹·(rnorm·e₁ + Qᵀdrift), unless T is not safely positive definite.
func (d *Dynamic) Track(dst, base engine.Vector, rnorm float64, drift engine.Vector) bool {
	if !(d.minPivot > negligible*d.rec.scale) {
		return false
	}
	c, basis := d.coef[:d.Dim()], d.rec.ring[:d.Dim()]
	if drift.Dots(c, basis); len(c) > 0 {
		c[0] += rnorm
	}
	d.ldl.Solve(c, c)
	for _, v := range c {
		if !finite(v) {
			return false
		}
	}
	dst.Expand(base, c, basis)
	return true
}

// LeastSquares computes dst = base + Q·c, where c minimises ‖rnorm·e₁ − Tⱼ₊₁,ⱼ·c‖.
func (d *Dynamic) LeastSquares(dst, base engine.Vector, rnorm float64) {
	c := d.coef[:d.Dim()]
	d.lsq.Solve(c, rnorm)
	if !d.Finite() {
		c[0] = math.NaN() // even if the solve had stopped at an earlier column
	}
	dst.Expand(base, c, d.rec.ring[:d.Dim()])
}

// Residual returns the share of Start's residual that LeastSquares leaves.
func (d *Dynamic) Residual() float64 { return d.lsq.Solve(d.coef[:d.Dim()], 1) }

// Ritz returns the extreme eigenvalues of T.
func (d *Dynamic) Ritz() (lo, hi float64) {
	return tridiag.Extremes(d.alpha[:d.Dim()], d.beta[:max(d.Dim()-1, 0)])
}
