package dataset

import "math"

// moments accumulates the mean and spread of a column in one pass over its
// non-zeros, by Welford's recurrence.
//
// Values are divided by a power of two that bounds them, which is exact, so
// squares neither overflow nor vanish. They are also measured from the first
// one, so a huge offset costs no digits.
type moments struct {
	nonzeros, missing int
	exponent          int     // every |value| is below 2^exponent
	shrink            float64 // 2^−exponent
	origin            float64
	mean, squares     float64 // of (value − origin)·shrink
}

// minExponent keeps shrink finite.
const minExponent = -1021

// add takes a value that is not zero. NaN is a missing one.
func (m *moments) add(v float64) {
	if math.IsNaN(v) {
		m.missing++
		return
	}
	if m.nonzeros == 0 {
		m.origin, m.exponent, m.shrink = v, minExponent, math.Ldexp(1, -minExponent)
	}
	if math.Abs(v)*m.shrink >= 1 {
		_, exponent := math.Frexp(v)
		step := m.exponent - exponent
		m.mean, m.squares = math.Ldexp(m.mean, step), math.Ldexp(m.squares, 2*step)
		m.exponent, m.shrink = exponent, math.Ldexp(1, -exponent)
	}
	m.nonzeros++
	x := v*m.shrink - m.origin*m.shrink
	delta := x - m.mean
	m.mean += delta / float64(m.nonzeros)
	m.squares += delta * (x - m.mean)
}

// scaling returns the mean of the column, and the shift and scale of its feature.
//
// Dividing by the standard deviation alone would blow up a pixel that is rarely
// lit: its few values would be about 1/√share. Multiplying by √share brings them
// back to about 1, and changes nothing for a dense column. Only a column that is
// mostly non-zero is centred, so sparse data stays sparse.
func (m *moments) scaling(rows int) (mean, shift, scale float64) {
	if m.nonzeros == 0 {
		return 0, 0, 0
	}
	n, k := float64(rows-m.missing), float64(m.nonzeros)
	share, level := k/n, m.origin*m.shrink+m.mean
	mean = max(-math.MaxFloat64, min(math.Ldexp(level*share, m.exponent), math.MaxFloat64))
	// The second term joins the zeros to the non-zeros.
	variance := (m.squares + level*level*share*(n-k)) / n
	if share > 0.5 {
		shift = mean
	}
	if variance > 0 {
		scale = min(math.Sqrt(share/variance)*m.shrink, math.MaxFloat64)
	}
	return mean, shift, scale
}
