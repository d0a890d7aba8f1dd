package tridiag

import "math"

// Givens is the QR factorisation, by plane rotations, behind the problem
//
//	minimise ‖e₁ − H·c‖
//
// where H is the (j+1) × j matrix made of the first j columns of a symmetric
// tridiagonal matrix. It hands out each column of R and keeps only the last
// two rotations, which is all that MINRES needs; [LeastSquares] stores the
// columns. The zero value is an empty factorisation.
type Givens struct {
	started    bool
	singular   bool
	last, prev rotation
	above      float64 // the entry above the next diagonal entry
	rest       float64 // the last entry of Qᵀe₁
	scale      float64 // the largest entry of H
}

// rotation maps (x, y) to (c·x + s·y, c·y − s·x).
type rotation struct{ c, s float64 }

// Column is column j of the triangular factor R, with entry j of Qᵀe₁.
type Column struct {
	Diag, Super1, Super2 float64 // R[j][j], R[j−1][j], R[j−2][j]
	RHS                  float64
}

// Append adds a column with diag on the diagonal and below under it, in O(1).
// The entry above the diagonal is the previous call's below.
//
// When H loses rank to working precision, no further column can lower the
// residual, and using one would only blow up c. Then ok is false, for this
// column and all later ones, and the columns before it give a minimiser.
// An entry that is not finite yields NaN.
func (g *Givens) Append(diag, below float64) (col Column, ok bool) {
	if !g.started {
		*g = Givens{started: true, last: rotation{c: 1}, prev: rotation{c: 1}, rest: 1}
	}
	if g.singular {
		return Column{}, false
	}
	if !finite(diag) || !finite(below) {
		diag, below = math.NaN(), math.NaN()
	}
	g.scale = max(g.scale, math.Abs(diag), math.Abs(below))
	noise := negligible * g.scale

	// The two earlier rotations that touch this column.
	mid := g.prev.c * g.above
	col.Super2 = g.prev.s * g.above
	col.Super1 = g.last.c*mid + g.last.s*diag
	pivot := g.last.c*diag - g.last.s*mid
	if math.Abs(pivot) <= noise {
		pivot = 0
	}

	// A new rotation removes below. Its cosine measures the progress this
	// column makes, and slope is ‖T·r‖/‖r‖ for the residual r so far. One step
	// without progress is normal for an indefinite matrix. Two in a row, with
	// no slope left, mean that r lies in the null space.
	col.Diag = math.Hypot(pivot, below)
	next := rotation{pivot / col.Diag, below / col.Diag}
	slope := math.Hypot(pivot, g.last.c*below)
	if col.Diag <= noise || slope*max(math.Abs(next.c), math.Abs(g.last.c)) <= noise {
		g.singular = true
		return Column{}, false
	}
	col.RHS = next.c * g.rest
	g.rest *= -next.s
	g.prev, g.last, g.above = g.last, next, below
	return col, true
}

// Residual returns the minimum of ‖e₁ − H·c‖.
func (g *Givens) Residual() float64 {
	if !g.started {
		return 1
	}
	return math.Abs(g.rest)
}
