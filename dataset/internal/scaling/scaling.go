// Package scaling learns the shift and scale of a numeric column, the bounds that keep
// outliers from flattening it, and whether its numbers are codes.
package scaling

import (
	"math"

	"github.com/lancbio/lancbio/dataset/internal/raw"
)

// Moments accumulates the mean and spread of a column in one pass over its
// non-zeros, by Welford's recurrence.
//
// Values are divided by a power of two that bounds them, which is exact, so
// squares neither overflow nor vanish. They are also measured from the first
// one, the pivot, so a huge offset costs no digits.
type Moments struct {
	Nonzeros, Missing int
	prescale          float64 // 2^−exponent, where every |value| is below 2^exponent
	pivot             float64
	low, high         float64 // the least and the greatest value
	mean, m2          float64 // of (value − pivot)·prescale; m2 sums the squared deviations
}

// minExponent keeps prescale finite.
const minExponent = -1021

// exponent is not stored, so that Moments fill one cache line.
func (m *Moments) exponent() int {
	_, e := math.Frexp(m.prescale)
	return 1 - e
}

// Add takes a value that is not zero. NaN is a missing one.
func (m *Moments) Add(v float64) {
	if math.IsNaN(v) {
		m.Missing++
		return
	}
	if m.Nonzeros == 0 {
		_, exponent := math.Frexp(v)
		m.pivot, m.prescale = v, math.Ldexp(1, -max(exponent, minExponent))
		m.low, m.high = v, v
	}
	m.low, m.high = min(m.low, v), max(m.high, v)
	if math.Abs(v)*m.prescale >= 1 {
		_, exponent := math.Frexp(v)
		step := m.exponent() - exponent
		m.mean, m.m2 = math.Ldexp(m.mean, step), math.Ldexp(m.m2, 2*step)
		m.prescale = math.Ldexp(1, -exponent)
	}
	m.update(v)
}

// AddCells adds each cell to the moments of its column, those of column first coming first.
func AddCells(moments []Moments, cells []raw.Cell, first int32) {
	if len(moments) > cachedColumns {
		warm(moments, cells, first)
	}
	for _, c := range cells {
		if m := &moments[c.Column-first]; c.Value >= m.low && c.Value <= m.high {
			m.update(c.Value) // which is inlined
		} else {
			m.Add(c.Value)
		}
	}
}

// cachedColumns is about how many Moments the second-level cache holds.
const cachedColumns = 4096

// warm loads the moments of some cells. With no branch to wait for, the misses of the cache overlap.
//
//go:noinline
func warm(moments []Moments, cells []raw.Cell, first int32) (sum int) {
	for _, c := range cells {
		sum += moments[c.Column-first].Nonzeros
	}
	return sum
}

// update takes a value that is within the bounds.
func (m *Moments) update(v float64) {
	m.Nonzeros++
	x := v*m.prescale - m.pivot*m.prescale
	delta := x - m.mean
	m.mean += delta / float64(m.Nonzeros)
	m.m2 += delta * (x - m.mean)
}

// OneValue reports whether the non-zeros are all equal.
func (m *Moments) OneValue() bool { return m.low == m.high }

// ForgetValues leaves the moments of a column whose numbers are all zero.
func (m *Moments) ForgetValues() { *m = Moments{Missing: m.Missing} }

// Scaling returns the mean of the column, and the shift and scale of its feature.
//
// Dividing by the standard deviation alone would blow up a pixel that is rarely
// lit: its few values would be about 1/√share. Multiplying by √share brings them
// back to about 1, and changes nothing for a dense column. Only a column that is
// mostly non-zero is centred, so sparse data stays sparse.
func (m *Moments) Scaling(rows int) (mean, shift, scale float64) {
	if m.Nonzeros == 0 {
		return 0, 0, 0
	}
	n, k := float64(rows-m.Missing), float64(m.Nonzeros)
	share, level := k/n, m.pivot*m.prescale+m.mean
	mean = max(-math.MaxFloat64, min(math.Ldexp(level*share, m.exponent()), math.MaxFloat64))
	m2 := m.m2
	if alike(m.low, m.high) {
		if m2 = 0; alike(0, m.high) {
			return 0, 0, 0
		}
	}
	// The second term joins the zeros to the non-zeros.
	variance := (m2 + level*level*share*(n-k)) / n
	if share > 0.5 {
		shift = mean
	}
	if variance > 0 {
		scale = min(math.Sqrt(share/variance)*m.prescale, math.MaxFloat64)
	}
	return mean, shift, scale
}

// alike reports whether two numbers differ by rounding alone, which scaling would blow up.
func alike(a, b float64) bool {
	const (
		double = 0x1p-40 // some thousand roundings
		single = 0x1p-22 // two, of a float32
	)
	whole := func(v float64) bool { return v == math.Trunc(v) && math.Abs(v) <= 1<<53 }
	wasSingle := func(v float64) bool { return v != math.Trunc(v) && float64(float32(v)) == v }
	// What is left of a difference such as 0.1 + 0.2 − 0.3 has only a few bits.
	residue := func(v float64) bool { return math.Abs(v) < double && whole(v*0x1p64) }
	gap, size := math.Abs(a-b), max(math.Abs(a), math.Abs(b))
	switch {
	case whole(a) && whole(b):
		return a == b
	case wasSingle(a) || wasSingle(b):
		return gap <= single*size || residue(a) && residue(b)
	}
	return gap <= double*size
}
