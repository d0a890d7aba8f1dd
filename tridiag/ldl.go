package tridiag

import "math"

// LDL is the factorisation T = L·D·Lᵀ of a symmetric positive definite
// tridiagonal matrix that grows by one row and column at a time.
type LDL struct {
	l []float64 // l[i] = L[i][i−1]; l[0] = 0
	d []float64 // the pivots
}

// NewLDL returns an empty factorisation that can reach maxDim rows without
// allocating.
func NewLDL(maxDim int) *LDL {
	return &LDL{l: make([]float64, 0, maxDim), d: make([]float64, 0, maxDim)}
}

// Reset empties the factorisation and keeps its memory.
func (f *LDL) Reset() { f.l, f.d = f.l[:0], f.d[:0] }

// Dim returns the number of rows factorised.
func (f *LDL) Dim() int { return len(f.d) }

// Append adds a row with off left of the diagonal and diag on it, in O(1), and
// returns its pivot. The first row ignores off.
//
// If the pivot is not finite, or not positive by more than rounding error, the
// larger matrix is not safely positive definite. Then ok is false and the
// factorisation is unchanged, so Dim is the index of the bad pivot.
func (f *LDL) Append(off, diag float64) (pivot float64, ok bool) {
	l, pivot := 0.0, diag
	if n := len(f.d); n > 0 {
		l = off / f.d[n-1]
		pivot -= l * off
	}
	if !(pivot > negligible*math.Abs(diag)) {
		return pivot, false
	}
	f.l, f.d = append(f.l, l), append(f.d, pivot)
	return pivot, true
}

// Solve computes dst = T⁻¹b. Both have length Dim, and dst may be b.
func (f *LDL) Solve(dst, b []float64) {
	if len(dst) != f.Dim() || len(b) != f.Dim() {
		panic("tridiag: LDL.Solve needs dst and b of length Dim")
	}
	ls, ds, y := f.l[:len(b)], f.d[:len(b)], 0.0
	for i, l := range ls {
		y = b[i] - l*y
		dst[i] = y / ds[i]
	}
	carry := 0.0 // held in a register, since a trip through dst would lengthen the chain
	for i := len(dst) - 1; i >= 0; i-- {
		dst[i] -= carry
		carry = ls[i] * dst[i]
	}
}
