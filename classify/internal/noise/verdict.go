package noise

import (
	"cmp"
	"math"
	"slices"

	"github.com/lancbio/lancbio/internal/kernel"
)

// This file turns held-out predictions into verdicts, and an estimate of how many labels
// are wrong. A noise model sees only errors that the features cannot foretell. What else
// can be known depends on whether there are trusted rows.

// Verdict is classify.Verdict.
type Verdict struct {
	Predicted     int
	Score, Weight float64
	Issue         bool
}

// Estimate is classify.Noise.
type Estimate struct {
	Share, Low, High float64
	Unclear          bool
}

const (
	// unexplainedShare is the share of the disagreements that a noise model leaves, which is
	// put down to wrong labels when nothing can tell. It is an assumption, and stops at maxAssumed
	// of the rows, since where disagreements are that common the classes must overlap.
	unexplainedShare, maxAssumed = 0.42, 0.15
	// marginZ is the margin of an estimate, in standard errors.
	marginZ = 2
)

// verdicts returns those of a noise model alone, and the share of wrong labels that they imply.
func (m *Model) verdicts() (rows []Verdict, share float64) {
	rows = make([]Verdict, m.Noisy)
	for i := range rows {
		rows[i] = m.Verdict(i)
		share += (1 - rows[i].Score) / float64(m.Noisy)
	}
	return rows, share
}

// disagreement returns the share of the noisy rows whose label is not the predicted class.
func (l *Labelling) disagreement(rows []Verdict) (share float64) {
	for i, v := range rows {
		if v.Predicted != l.Labels[i] {
			share += 1 / float64(len(rows))
		}
	}
	return share
}

// margin returns that of a share which was counted on n rows.
func margin(share float64, n int) float64 {
	return marginZ * math.Sqrt((share*(1-share)+1/float64(n))/float64(n))
}

// Blind reports whether the predictions foretell the labels no better than the classes' shares
// do, among the noisy rows and among the trusted ones. Any share of wrong labels then fits as
// well as any other, and the one that was fitted means nothing.
func (m *Model) Blind() bool {
	likelihoods := m.likelihoods()
	for _, part := range [][2]int{{0, m.Noisy}, {m.Noisy, len(m.Labels)}} {
		labels, counts := m.Labels[part[0]:part[1]], make([]float64, m.Classes)
		for _, label := range labels {
			counts[label]++
		}
		gain := sumOfLogs(likelihoods[part[0]:part[1]])
		for _, label := range labels {
			gain -= math.Log(counts[label] / float64(len(labels)))
		}
		if gain > 2*ParameterCost { // for the sharpness and the rate
			return false
		}
	}
	return true
}

// JudgeBlind ranks the rows, but flags none and rules out no share.
func JudgeBlind(m *Model) ([]Verdict, Estimate) {
	rows, _ := m.verdicts()
	odds := make([]float64, len(rows))
	for i := range rows {
		odds[i] = logOdds(m.row(i), m.Labels[i])
	}
	calibrate(rows, odds, minNoiseRate)
	return rows, Estimate{Share: minNoiseRate, High: 1, Unclear: true}
}

// JudgeRandom is for trusted rows that show no error beyond those of the noise model.
func JudgeRandom(m *Model) ([]Verdict, Estimate) {
	rows, share := m.verdicts()
	m.flag(rows, m.Prob, share)
	// As many errors could hide as the trusted rows' own accuracy is uncertain by.
	overlap := max(m.disagreement(rows)-share, 0)
	hidden := margin(overlap, len(m.Labels)-m.Noisy)
	return rows, Estimate{Share: share, Low: max(share-min(hidden, overlap), 0), High: min(share+hidden, 1), Unclear: overlap > 0.25 && overlap > share}
}

// JudgeSystematic is for a source whose classifier the trusted rows have corrected. truth
// is a table of the corrected probabilities.
//
// Where two distributions over a row's class differ, at least that share of the source's
// labels must be wrong: so it is for a source that sees what the features miss. One that sees
// nothing more errs whenever independent draws from the two would differ. The estimate is the
// geometric mean of those bounds, and comes on top of the source's random errors.
func JudgeSystematic(source *Model, truth []float64) ([]Verdict, Estimate) {
	rows, random := source.verdicts()
	likelihoods, odds, least, most := source.likelihoods(), make([]float64, len(rows)), 0.0, 1.0
	for i := range rows {
		p, q := source.RowOf(truth, i), source.row(i)
		for c := range p {
			least += max(p[c]-q[c], 0) / float64(len(rows))
			most -= p[c] * q[c] / float64(len(rows))
		}
		// A label that the source was bound to give says less for itself than one that it chose
		// against its habit. Its classifier is rough, so only the root of that likelihood counts.
		rows[i].Predicted, odds[i] = Likeliest(p), logOdds(p, source.Labels[i])-math.Log(likelihoods[source.place[i]])/2
	}
	share := func(systematic float64) float64 { return random + (1-random)*min(max(systematic, 0), 1) }
	slack := margin(least, len(source.Labels)-source.Noisy)
	noise := Estimate{Share: share(math.Sqrt(least * most)), Low: share(least - slack), High: share(most + slack)}
	calibrate(rows, odds, noise.Share)
	source.flag(rows, truth, noise.Share)
	return rows, noise
}

// JudgeAlone is for a noise model that no trusted row can check.
//
// A source that errs by rule falls back on some classes, which then have more labels
// than their due. So as far as the noise model leaves the disagreements unexplained,
// the classes' shares of the labels are taken out of the predictions.
func JudgeAlone(m *Model) ([]Verdict, Estimate) {
	rows, random := m.verdicts()
	disagreement := m.disagreement(rows)
	tilt, odds := max(1-random/max(disagreement, minNoiseRate), 0), make([]float64, len(rows))
	for i := range rows {
		p := m.row(i)
		for c := range p {
			p[c] *= math.Pow(float64(m.counts[c]+priorRows), -tilt)
		}
		rows[i].Predicted = Likeliest(p)
		// The noise model's own posterior is right in so far as it explains them.
		score := min(max(rows[i].Score, 1e-300), 1-1e-16)
		odds[i] = tilt*logOdds(p, m.Labels[i]) + (1-tilt)*math.Log(score/(1-score))
	}
	unexplained := max(m.disagreement(rows)-random, 0)
	noise := Estimate{Share: random + tilt*min(unexplainedShare*unexplained, maxAssumed), Low: max(random-margin(random, len(rows)), 0), High: min(random+unexplained+margin(random, len(rows)), 1)}
	noise.Unclear = unexplained > random
	calibrate(rows, odds, noise.Share)
	m.flag(rows, m.Prob, noise.Share)
	return rows, noise
}

// logOdds returns those of a class against all the others.
func logOdds(p []float64, class int) float64 {
	others := math.Exp(-2 * kernel.LogitRange)
	for c, e := range p {
		if c != class {
			others += e
		}
	}
	return math.Log(p[class] / others)
}

// calibrate sets the scores and weights from the log-odds that each label is right, moved
// all alike until the given share of the labels is expected to be wrong.
func calibrate(rows []Verdict, odds []float64, share float64) {
	const bisections, sure = 40, 40 // beyond odds of e⁴⁰ a score is 0 or 1
	lo, hi := slices.Min(odds)-sure, slices.Max(odds)+sure
	for range bisections {
		even, wrong := (lo+hi)/2, 0.0
		for i := range rows {
			rows[i].Score = 1 / (1 + math.Exp(even-odds[i]))
			wrong += 1 - rows[i].Score
		}
		if wrong > share*float64(len(rows)) {
			hi = even
		} else {
			lo = even
		}
	}
	for i, v := range rows {
		rows[i].Weight = v.Score
	}
}

// flag marks as many rows as are estimated to be wrong: those with the lowest scores, unless a
// label is very likely right even so. A marked label that is the likeliest class gives way to the
// runner-up in the table prob.
func (l *Labelling) flag(rows []Verdict, prob []float64, share float64) {
	const likelyRight = 0.8
	order := make([]int, len(rows))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(rows[a].Score, rows[b].Score) })
	for _, i := range order[:int(math.Round(share*float64(len(rows))))] {
		if rows[i].Issue = rows[i].Score < likelyRight; rows[i].Issue && rows[i].Predicted == l.Labels[i] {
			p := l.RowOf(prob, i)
			p[l.Labels[i]] = -1
			rows[i].Predicted = Likeliest(p)
		}
	}
}
