package tridiag

import "math"

// LeastSquares minimises ‖rhs·e₁ − H·c‖ for the growing (j+1) × j matrix H of
// [Givens]. The square part of H may be indefinite or singular.
type LeastSquares struct {
	qr   Givens
	cols []Column // the independent columns, which come first
	dim  int
}

// NewLeastSquares returns an empty problem that can reach maxDim columns
// without allocating.
func NewLeastSquares(maxDim int) *LeastSquares {
	return &LeastSquares{cols: make([]Column, 0, maxDim)}
}

// Reset empties the problem and keeps its memory.
func (p *LeastSquares) Reset() { *p = LeastSquares{cols: p.cols[:0]} }

// Dim returns the number of columns.
func (p *LeastSquares) Dim() int { return p.dim }

// Append adds a column with diag on the diagonal and below under it, in O(1).
// The entry above the diagonal is the previous call's below.
func (p *LeastSquares) Append(diag, below float64) {
	p.dim++
	if col, ok := p.qr.Append(diag, below); ok {
		p.cols = append(p.cols, col)
	}
}

// Solve writes a minimiser c to dst, of length Dim, and returns the norm of
// its residual. If H has lost rank, c is zero from the first dependent column
// on: a minimiser, though not the shortest one.
func (p *LeastSquares) Solve(dst []float64, rhs float64) (residual float64) {
	if len(dst) != p.dim {
		panic("tridiag: LeastSquares.Solve needs dst of length Dim")
	}
	clear(dst[len(p.cols):])
	var known1, known2 float64 // what the solved unknowns add to rows j and j−1
	for j := len(p.cols) - 1; j >= 0; j-- {
		col := p.cols[j]
		c := (rhs*col.RHS - known1) / col.Diag
		dst[j] = c
		known1, known2 = known2+col.Super1*c, col.Super2*c
	}
	return max(rhs, -rhs) * math.Hypot(p.qr.Residual(), p.qr.skipped)
}
