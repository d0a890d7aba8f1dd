package tridiag

import (
	"errors"
	"fmt"
	"math"
)

// PivotError reports a pivot that elimination cannot divide by.
type PivotError struct {
	Index int     // the pivot's row, from 0
	Value float64 // the pivot
}

// Error names the row and the pivot.
func (e *PivotError) Error() string {
	return fmt.Sprintf("tridiag: pivot %g in row %d is too small or not finite", e.Value, e.Index)
}

// ErrNotFinite reports a solution that overflowed, or a right-hand side that
// holds NaN or an infinity.
var ErrNotFinite = errors.New("tridiag: the solution is not finite")

// maxGrowth bounds how far elimination may inflate a row. Beyond it more than
// half the digits of the row's own entries would be rounded away.
const maxGrowth = 0x1p26

// Thomas solves T·dst = b for the n × n tridiagonal T with T[i+1][i] = sub[i],
// T[i][i] = diag[i] and T[i][i+1] = super[i]. sub, super and the scratch slice
// work have length n−1. dst may be b and work may be super; the inputs are
// otherwise left unchanged.
//
// Rows are not exchanged, which is stable when T is diagonally dominant or
// symmetric positive definite. For other matrices a pivot may be zero, or so
// small that it swamps the next row; Thomas then returns a [*PivotError], as it
// does for a pivot that is not finite or whose reciprocal overflows. After an
// error dst is undefined.
func Thomas(dst, sub, diag, super, b, work []float64) error {
	n := len(diag)
	m := max(n-1, 0)
	if len(dst) != n || len(b) != n || len(sub) != m || len(super) != m || len(work) != m {
		panic("tridiag: Thomas needs dst, diag and b of length n, and sub, super and work of length n-1")
	}
	if n == 0 {
		return nil
	}

	// Each pivot waits for the one before, so that chain sets the speed. The
	// forward substitution and the checks run in its shadow. Forming
	// sub·super ahead of time would shorten it, but overflows from 1e154.
	pivot, y := diag[0], b[0]
	nextDiag, nextB := diag[1:][:m], b[1:][:m]
	for i, lower := range sub {
		inv := 1 / pivot
		upper, d := super[i], nextDiag[i]
		c := upper * inv
		fill := lower * c
		if inv == 0 || !(math.Abs(fill)*(1/maxGrowth) <= math.Abs(d)+math.Abs(lower)+math.Abs(upper)) {
			return blame(i, pivot, d)
		}
		pivot = d - fill
		y *= inv
		work[i], dst[i] = c, y
		y = nextB[i] - lower*y
	}
	if !finite(pivot) || !finite(1/pivot) {
		return &PivotError{m, pivot}
	}

	x := y / pivot
	dst[m] = x
	for i := m - 1; i >= 0; i-- {
		x = dst[i] - work[i]*x
		dst[i] = x
	}
	// NaN and infinities survive every step, so they all reach the first row.
	if !finite(x) {
		return ErrNotFinite
	}
	return nil
}

// blame names the culprit when pivot i cannot be eliminated from row i+1,
// whose diagonal entry is next.
func blame(i int, pivot, next float64) error {
	if math.IsNaN(next) {
		return &PivotError{i + 1, next}
	}
	return &PivotError{i, pivot}
}

func finite(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }
