package tridiag

import "math"

// Extremes returns the smallest and the largest eigenvalue of the symmetric
// tridiagonal matrix with diagonal diag and off-diagonal off, which is one
// entry shorter. The error is a few rounding errors of the largest entry,
// whatever its size. Both results are NaN if the matrix is empty or not finite.
// The cost is 54 passes over the matrix.
func Extremes(diag, off []float64) (lo, hi float64) {
	if len(off) != max(len(diag)-1, 0) {
		panic("tridiag: Extremes needs off one entry shorter than diag")
	}
	least, most, coupling := math.Inf(1), math.Inf(-1), 0.0
	for _, d := range diag {
		least, most = min(least, d), max(most, d)
	}
	for _, e := range off {
		coupling = max(coupling, math.Abs(e))
	}
	size := max(math.Abs(least), math.Abs(most), coupling)
	if !finite(size) {
		return math.NaN(), math.NaN()
	}
	if coupling == 0 {
		return least, most
	}

	// A power of two brings the entries near 1 exactly, so that their squares
	// cannot overflow, and underflow only when they do not matter.
	_, exp := math.Frexp(size)
	scale := math.Ldexp(1, -min(max(exp, -1000), 1000))

	// Each end of the spectrum lies at or beyond the extreme diagonal entry, by
	// at most 2·coupling (Gershgorin). Bisect, moving outwards whenever the
	// trial point is still inside the spectrum.
	lo, hi = least*scale, most*scale
	step := coupling * scale
	for range 54 {
		loInside, hiInside := inside(diag, off, scale, lo-step, hi+step)
		if loInside {
			lo -= step
		}
		if hiInside {
			hi += step
		}
		step /= 2
	}
	return lo / scale, hi / scale
}

// inside reports whether scale·T has an eigenvalue at or below lo, and one at
// or above hi. By Sylvester's law of inertia it has if scale·T − lo·I, or
// hi·I − scale·T, has a pivot that is not positive. The two chains of
// divisions are independent, so the processor overlaps them.
func inside(diag, off []float64, scale, lo, hi float64) (loInside, hiInside bool) {
	p, q := diag[0]*scale-lo, hi-diag[0]*scale
	for i, e := range off {
		loInside, hiInside = loInside || p <= 0, hiInside || q <= 0
		d := diag[i+1] * scale
		e *= scale
		e *= e
		p, q = d-lo-e/p, hi-d-e/q
	}
	return loInside || p <= 0, hiInside || q <= 0
}
