package noise

import "math"

// These were chosen on generated tables with errors by rule.
const (
	// correctionDoubt is the evidence at which a correction is half believed.
	correctionDoubt = 4.5
	// pickedDoubt is the evidence that the trusted rows are suspects at which that is half believed.
	pickedDoubt = 3
	// hardDoubt bounds the lead that a correction needs over the sample's being suspects: half their evidence.
	hardDoubt = 6
	// independence places the estimate between its two bounds, on a logarithmic scale.
	independence = 0.7
	// marginZ is the margin of a share that was counted, in standard errors.
	marginZ = 2.5
)

// likelihoodsIn returns the probability of each label of a sample.
func (m *Model) likelihoodsIn(s Sample) (likelihoods []float64) {
	shift := make([]float64, m.Classes)
	for class, offset := range s.Offsets {
		shift[class] = math.Exp(offset)
	}
	for i := m.Noisy; i < s.End; i++ {
		likelihoods = append(likelihoods, m.asTrusted(i, shift))
	}
	return likelihoods
}

// Lead returns the evidence of a sample for m against a rival.
func (m *Model) Lead(rival *Model, s Sample) float64 {
	return m.evidence(m.likelihoodsIn(s), rival.likelihoodsIn(s), m.Noisy)
}

// Correct adds the errors that follow the features, and reports whether those are more likely
// than not. source explains the noisy labels, and truth is its correction by a sample, with
// the given evidence for it.
//
// Where two distributions over a row's class differ, at least that share of the source's labels
// must be wrong: so it is for a source that sees what the features miss. One that sees nothing
// more errs whenever independent draws from the two would differ. The estimate lies between those
// bounds, and comes on top of the source's random errors.
func (f *Findings) Correct(source, truth *Model, s Sample, evidence float64) (believed bool) {
	odds, least, most := make([]float64, f.Noisy), 0.0, 1.0
	random, likelihoods := source.setOdds(odds), source.likelihoods()
	for i := range odds {
		p, q := truth.row(i), source.row(i)
		for c := range p {
			least += max(p[c]-q[c], 0) / float64(f.Noisy)
			most -= p[c] * q[c] / float64(f.Noisy)
		}
		// A label that the source was bound to give says less for itself than one that it chose
		// against its habit. Its classifier is rough, so only the root of that likelihood counts.
		odds[i] = logOdds(p, f.Labels[i]) - math.Log(likelihoods[f.place[i]])/2
	}
	calibrate(odds, random+(1-random)*math.Pow(least, 1-independence)*math.Pow(max(most, least), independence))
	// Suspects contradict the classifier too, so the correction must explain the sample better than that does.
	hard := source.hardRows(s.End)
	sampled := min(truth.Lead(source, s)-hard-min(hard/2, hardDoubt), pickedDoubt-s.picked)
	belief := believe(min(evidence-correctionDoubt, sampled))
	for i, z := range odds {
		mixed := func(sign float64) float64 { return belief*logistic(sign*z) + (1-belief)*logistic(sign*f.odds[i]) }
		f.odds[i] = math.Log(max(mixed(1), 1e-300) / max(mixed(-1), 1e-300))
	}
	if believed = belief > 0.5; believed {
		f.Model = truth
	}
	// Rows that are also among the noisy ones, and all agree with those, may have been picked for that.
	if rows := s.End - f.Noisy; s.Random() && s.End-f.Apart()-len(f.Audit) < rows/4 {
		// A wrong label differs from the prediction, or else the prediction from the truth.
		_, missed := wilson(f.misses(f.Noisy, s.End), rows)
		f.high = f.misses(0, f.Noisy) + missed + f.Unsampled(s)
		shown, _ := wilson(least, rows)
		f.low = max(f.low, (1-misfit)*shown*surely(evidence))
	}
	return believed
}

// Unsampled returns the share of the noisy labels whose class the sample lacks.
func (l *Labelling) Unsampled(s Sample) float64 {
	shares := l.Shares(0, l.Noisy)
	for _, label := range l.Labels[l.Noisy:s.End] {
		shares[label] = 0
	}
	return total(shares)
}

// wilson returns Wilson's interval for a share that was counted on n rows.
func wilson(share float64, n int) (low, high float64) {
	share = min(share, 1)
	q := marginZ * marginZ / float64(n)
	half := math.Sqrt(q*share*(1-share) + q*q/4)
	return share * share / (share + q/2 + half), (share + q/2 + half) / (1 + q)
}
