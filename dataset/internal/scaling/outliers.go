package scaling

import (
	"math"
	"slices"
)

const (
	// The bulk of a column lies between the quantiles 1/tail and 1 − 1/tail of its non-zeros.
	tail = 10
	// reach is in widths of the bulk, which for normal values is 2.6 deviations. A column is
	// flattened if its deviation is more, and its bounds then lie so far outside the bulk.
	reach = 3
	// Bounds are rounded outwards, by up to 2/grid of that distance.
	grid = 16
	// minShare is the fewest non-zeros, as one in so many rows, that a sample shows well.
	minShare = 20
	// SampleRows are enough to place the bulk.
	SampleRows = 1024
)

// Suspect reports whether the extremes of the column lie so far out that it takes a sample
// to rule out outliers: much farther on one side, or beyond what normal values reach.
func (m *Moments) Suspect(rows int) bool {
	if m.Nonzeros < tail || m.Nonzeros*minShare < rows {
		return false
	}
	level, deviation := m.spread(rows)
	low, high := m.low*m.prescale, m.high*m.prescale
	if m.zerosAreRare(rows) && m.Nonzeros+m.Missing < rows {
		low, high = min(low, 0), max(high, 0)
	}
	far, near := max(high-level, level-low), min(high-level, level-low)
	return far > (tail-2)*near || far > deviation*(1+math.Sqrt(2*math.Log(float64(m.Nonzeros))))
}

// zerosAreRare reports whether they are few enough to be outliers themselves.
func (m *Moments) zerosAreRare(rows int) bool {
	return (rows-m.Missing-m.Nonzeros)*tail < rows-m.Missing
}

// spread returns the mean and the deviation of the non-zeros, and of rare zeros with
// them, times the prescale.
func (m *Moments) spread(rows int) (level, deviation float64) {
	n, k := float64(m.Nonzeros), float64(m.Nonzeros)
	if m.zerosAreRare(rows) {
		n = float64(rows - m.Missing)
	}
	level = m.pivot*m.prescale + m.mean
	return level * k / n, math.Sqrt((m.m2 + level*level*k/n*(n-k)) / n)
}

// Bounds returns those within which to hold the values, if outliers flatten the column. It
// sorts the sample, which has some of the non-zeros.
func (m *Moments) Bounds(sample []float64, rows int) (low, high float64, flattened bool) {
	if len(sample) < tail {
		return 0, 0, false
	}
	slices.Sort(sample)
	low, high = sample[len(sample)/tail], sample[len(sample)-1-len(sample)/tail]
	if !m.zerosAreRare(rows) {
		low, high = min(low, 0), max(high, 0)
	}
	margin := reach * (high - low)
	_, deviation := m.spread(rows)
	if alike(low, high) || !(deviation > margin*m.prescale) {
		return 0, 0, false
	}
	// Exact bounds would give away the two values that they come from.
	_, exponent := math.Frexp(margin / grid)
	step := math.Ldexp(1, max(exponent, minExponent))
	return max(step*math.Floor((low-margin)/step), -math.MaxFloat64), min(step*math.Ceil((high+margin)/step), math.MaxFloat64), true
}

// Excess returns how far x lies beyond the bound at which it was held, with its sign. That is
// about the logarithm of the distance, in widths between the bounds, and levels off further so
// that no outlier outweighs all other rows: 10 widths give 1.9, a million 6, and 10³⁰⁰ 21.
func Excess(x, held, low, high float64) float64 {
	const knee = 4
	widths := min(math.Abs(x/2-held/2)/(high/2-low/2), math.MaxFloat64)
	return math.Copysign(knee*math.Log1p(math.Log1p(widths)/knee), x-held)
}
