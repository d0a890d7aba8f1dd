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
	stalled    bool // whether the last square part was singular
	last, prev rotation
	directions directions
	above      float64 // the entry above the next diagonal entry
	rest       float64 // the last entry of Qᵀe₁
	skipped    float64 // the norm of its entries that stalled columns have left
	scale      float64 // the largest entry of H
}

// rotation maps (x, y) to (c·x + s·y, c·y − s·x).
type rotation struct{ c, s float64 }

// directions tracks the lengths of wⱼ = R[j][j]·R⁻¹eⱼ in O(1) a column. The
// last two span a plane, in which they have coordinates (x1, 0) and (x2, y2).
type directions struct {
	x1, x2, y2   float64
	diag1, diag2 float64 // their diagonal entries of R
}

// next moves on to w = eⱼ − (Super1/diag1)·w₁ − (Super2/diag2)·w₂, where eⱼ is
// perpendicular to the plane, and returns ‖w‖.
func (d *directions) next(col Column) float64 {
	a, b := col.Super1/d.diag1, col.Super2/d.diag2
	along, across := -a*d.x1-b*d.x2, math.Hypot(1, b*d.y2) // relative to w₁
	length := math.Hypot(along, across)
	d.x1, d.x2, d.y2 = length, d.x1*along/length, d.x1*across/length
	return length
}

// Column is column j of the triangular factor R, with entry j of Qᵀe₁, or zero if the column makes no progress.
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
		g.directions = directions{diag1: 1, diag2: 1}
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

	// The square part of H maps a vector w of this length to one of length
	// |pivot|. Their ratio, not the pivot alone, shows that it is singular.
	length := g.directions.next(col)
	stalled := math.Abs(pivot) <= noise*length

	// A new rotation removes below. With a singular square part the column makes
	// no progress, which is normal for an indefinite matrix. But eigenvalues
	// interlace, so two in a row mean that the residual lies in the null space.
	// The pivot is never rounded to zero: beside a long w it may be far from small.
	col.Diag = math.Hypot(pivot, below)
	next := rotation{pivot / col.Diag, below / col.Diag}
	if col.Diag <= noise*length || g.stalled && math.Abs(pivot) <= 4*noise*length {
		g.singular = true
		return Column{}, false
	}
	g.directions.diag1, g.directions.diag2 = col.Diag, g.directions.diag1
	if col.RHS = next.c * g.rest; stalled { // a step along w would be rounding error, magnified
		col.RHS, g.skipped = 0, math.Hypot(g.skipped, col.RHS)
	}
	g.rest *= -next.s
	g.prev, g.last, g.above, g.stalled = g.last, next, below, stalled
	return col, true
}

// Residual returns the minimum of ‖e₁ − H·c‖.
func (g *Givens) Residual() float64 {
	if !g.started {
		return 1
	}
	return math.Abs(g.rest)
}
