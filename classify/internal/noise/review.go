package noise

import (
	"math"
	"slices"
)

const (
	// levelSpread and slopeSpread are the deviations of the priors on how far the log-odds are off, and
	// on the logarithm of their slope. That turns about the median, or at most about maxPivot.
	levelSpread, slopeSpread, maxPivot = 3, 0.4, 3
	// usualOdds are the least log-odds that the median label is expected to have. Suspects alone, however
	// many are wrong, should not condemn the rows that the classifier agrees with.
	usualOdds = 1
	// Log-odds below −tailOdds are drawn together.
	tailOdds = 2
	// surestOdds bounds the log-odds of a checked row, so that one slip of the pen decides nothing.
	surestOdds = 8
	// minAudit is the fewest rows of which it can be told whether they were picked at random.
	minAudit = 20
)

// Review calibrates the scores on the rows of the audit, by a logistic regression of whether
// a label is right on its log-odds so far. However the rows were picked by those odds, that relation
// holds among them as among the rest, so the suspects' high share of errors is not taken for that of all rows.
func (f *Findings) Review() {
	if len(f.Audit) == 0 {
		return
	}
	for i, z := range f.odds { // among rows that seem surely wrong, the order means little
		if z < 0 {
			f.odds[i] = tailOdds * math.Asinh(z/tailOdds)
		}
	}
	pivot := min(slices.Sorted(slices.Values(f.odds))[f.Noisy/2], maxPivot)
	moved := func(z, level, logSlope float64) float64 {
		return pivot + level + math.Exp(f.steeper+logSlope)*(z-pivot)
	}
	cost := func(level, logSlope float64) float64 {
		loss := (level*level/(levelSpread*levelSpread) + logSlope*logSlope/(slopeSpread*slopeSpread)) / 2
		short := max(min(pivot, usualOdds)-pivot-level, 0)
		loss += short * short / 2
		for _, i := range f.Audit {
			z := min(max(moved(f.odds[i], level, logSlope), -surestOdds), surestOdds)
			if f.Checked[i] == f.Labels[i] {
				z = -z
			}
			loss += math.Log1p(math.Exp(z))
		}
		return loss
	}
	levelFor := func(logSlope float64) float64 {
		return minimise(func(level float64) float64 { return cost(level, logSlope) }, -surestOdds, surestOdds)
	}
	logSlope := slopeSpread * minimise(func(x float64) float64 { return cost(levelFor(slopeSpread*x), slopeSpread*x) }, -5, 5)
	level := levelFor(logSlope)

	var before, after float64
	for _, z := range f.odds {
		before, after = before+logistic(-z), after+logistic(-moved(z, level, logSlope))
	}
	if after < before/2 { // the errors that seemed certain are not there
		f.low = 0
	}
	// A random sample also counts the wrong labels outright.
	if len(f.Audit) >= minAudit && tilted(f.odds, f.Audit) < 0 {
		var wrong float64
		for _, i := range f.Audit {
			if f.Checked[i] != f.Labels[i] {
				wrong++
			}
		}
		f.low, f.high = wilson(wrong/float64(len(f.Audit)), len(f.Audit))
	}
	for i, z := range f.odds {
		f.odds[i] = moved(z, level, logSlope)
	}
}
