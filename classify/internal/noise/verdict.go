package noise

import (
	"math"
	"slices"

	"github.com/lancbio/lancbio/internal/kernel"
	"github.com/lancbio/lancbio/vec"
)

// Verdict is classify.Verdict.
type Verdict struct {
	Predicted      int
	Score, Weight  float64
	Issue, Checked bool
}

// Estimate is classify.Noise.
type Estimate struct {
	Share, Low, High float64
	Unclear          bool
}

// Findings hold what is known so far about the noisy rows' labels. [Find] starts them, and trusted
// and reviewed rows may add to them. Each step moves them only as far as it has evidence, which is
// the logarithm of a likelihood ratio against an innocent explanation.
type Findings struct {
	*Model              // whose probabilities are the best for the true classes
	Plain     bool      // whether that is the baseline's, without noise
	odds      []float64 // the logarithm of those that each label is right
	steeper   float64   // the logarithm of how much further apart they would be if the errors were believed
	low, high float64   // bound the share of wrong labels
}

// These were chosen on generated tables, to flag under 1% of the rows where every label is right.
const (
	// ordinaryShare is a share of wrong labels that needs no evidence beyond being the likeliest.
	ordinaryShare = 0.015
	// noiseDoubt is the evidence at which a greater share is half believed. That of the trusted rows
	// counts beyond trustedDoubt, or a lucky few could have many labels flagged.
	noiseDoubt, trustedDoubt = 1.5, 2
	// gapEvidence is that of a clear gap between the classes. It falls to nothing once gapRows of a class
	// have under half its median margin. Classes that overlap have 15 to 25% there.
	gapEvidence, gapRows = 8, 0.08
	// rangeZ is the lower end's margin in standard errors. It is wide, since the model is never exact.
	rangeZ = 3.5
	// misfit is the part of a share that may be due to the model's form, however many rows there are.
	misfit = 0.2
)

// Find returns the errors at random that m shows. The innocent explanation is that the classes overlap,
// as m's classifier or the baseline's has them. If that prevails, the findings are Plain.
// Errors that a classifier learns cannot be seen, so the share has no upper bound.
func Find(m, baseline *Model) *Findings {
	f := &Findings{Model: m, odds: make([]float64, m.Noisy), high: 1}
	plain := baseline.plain()
	innocent := m.plain()
	if plain.Loss < innocent.Loss {
		innocent = plain
	}

	without, gap := innocent.likelihoods(), m.gap()
	evidenceFor := func(m *Model, pairs bool) float64 {
		with := m.likelihoods()
		evidence := m.evidence(with[:m.Noisy], without, 0) + gap*gapEvidence
		if len(with) > m.Noisy {
			evidence += max(m.evidence(with[m.Noisy:], without[m.Noisy:], m.Noisy)-trustedDoubt, 0)
		}
		if pairs { // with a gap, the classifier spends as many parameters on the same rates
			evidence -= (1 - gap) * m.pairsCost()
		}
		return evidence
	}
	evidence := evidenceFor(m, m == m.Pairs)
	if gap > 0 { // any sharpness then fits about as well, and a gap speaks for the greatest
		if sure := m.Overconfident(); evidenceFor(sure, true) > evidence-gap*gapEvidence/2 {
			f.Model, evidence = sure, evidenceFor(sure, true)
		}
	}
	rate, belief := f.setOdds(f.odds), believe(evidence-noiseDoubt)
	// Were there more, half of the rarest label would be wrong.
	given := m.Shares(0, m.Noisy)
	share := min(rate, ordinaryShare, float64(m.Classes-1)*slices.Min(given)/2)
	if share += (rate - share) * belief; share < rate/2 {
		f.Model, f.Plain = plain, true
		steep := spread(f.odds)
		plain.setOdds(f.odds)
		f.steeper = max(math.Log(steep/spread(f.odds)), 0)
	}
	f.low = max((1-misfit)*rate*surely(evidence-gap*gapEvidence)-minNoiseRate, 0)

	// A source that errs by rule falls back on some classes, which then have more labels than their due. So
	// as far as the disagreements are unexplained, the ranking takes the classes' shares out of the predictions.
	tilt := max(1-share/max(f.misses(0, f.Noisy), minNoiseRate), 0)
	factors := make([]float64, m.Classes)
	for class := range factors {
		factors[class] = math.Pow(given[class]+priorRows/float64(m.Noisy), -tilt)
	}
	for i, own := range f.odds {
		p := f.row(i)
		vec.Mul(p, p, factors)
		f.odds[i] = tilt*logOdds(p, m.Labels[i]) + (1-tilt)*own
	}
	calibrate(f.odds, share)
	return f
}

// gap says, from 0 to 1, how far each class is a cluster apart from the others. Wrong labels
// within tight clusters fit no better than a classifier that is equally unsure everywhere, but classes that
// overlap would not leave a gap between them. Categories leave one by nature.
func (m *Model) gap() float64 {
	if m.Categories {
		return 0
	}
	margins := make([][]float64, m.Classes)
	for i := range m.Noisy {
		p := m.row(i)
		class := Likeliest(p)
		top := p[class]
		p[class] = 0
		margins[class] = append(margins[class], math.Log(top/slices.Max(p)))
	}
	var near, clusters float64
	for _, own := range margins {
		if slices.Sort(own); len(own) >= priorRows {
			n, _ := slices.BinarySearch(own, own[len(own)/2]/2)
			near, clusters = near+float64(n)/float64(len(own)), clusters+1
		}
	}
	if clusters < 2 {
		return 0
	}
	return max(1-near/clusters/gapRows, 0)
}

// spread returns the distance from the median of some values down to their lowest twentieth, and a little.
func spread(values []float64) float64 {
	sorted := slices.Sorted(slices.Values(values))
	return sorted[len(sorted)/2] - sorted[len(sorted)/20] + 0.01
}

// believe returns the weight of a finding whose evidence exceeds the doubt by so much. It is steeper
// than Bayes's rule, so that a large effect without evidence adds next to nothing.
func believe(excess float64) float64 { return logistic(2 * excess) }

// surely returns the part of an effect that lies within its margin, given the evidence for it.
func surely(evidence float64) float64 { return max(1-rangeZ/math.Sqrt(2*max(evidence, 1)), 0) }

// setOdds writes the log-odds that each noisy label is right, and returns the expected share of wrong ones.
func (m *Model) setOdds(odds []float64) (share float64) {
	for i := range odds {
		right, _ := m.Posterior(i)
		right = min(max(right, 1e-300), 1-1e-16)
		odds[i], share = math.Log(right/(1-right)), share+(1-right)/float64(m.Noisy)
	}
	return share
}

// evidence returns that for the likelihoods a against b, which are of the places from first on. It is
// divided by the design effect, since the rows of a group may only repeat each other.
func (l *Labelling) evidence(a, b []float64, first int) float64 {
	terms := make([]float64, len(a))
	for at := range terms {
		terms[at] = math.Log(a[at] / b[at])
	}
	sums, mean := make([]float64, len(l.Group)), total(terms)/float64(len(terms))
	var apart float64
	for i, leader := range l.Group {
		if at := l.place[i] - first; at >= 0 && at < len(terms) {
			apart, sums[leader] = apart+(terms[at]-mean)*(terms[at]-mean), sums[leader]+terms[at]-mean
		}
	}
	return total(terms) / max(vec.Dot(sums, sums)/max(apart, 1e-300), 1)
}

// misses returns the share of rows lo to hi−1 whose label is not the likeliest class.
func (m *Model) misses(lo, hi int) (share float64) {
	for i := lo; i < hi; i++ {
		if Likeliest(m.row(i)) != m.Labels[i] {
			share += 1 / float64(hi-lo)
		}
	}
	return share
}

// Verdicts returns those of some noisy rows, which must include each at least once.
func (f *Findings) Verdicts(rows []int) ([]Verdict, Estimate) {
	var (
		verdicts     = make([]Verdict, len(rows))
		each         = 1 / float64(len(rows))
		e            Estimate
		wrong, right int // of the checked rows
		hard         float64
	)
	for at, i := range rows {
		v, p, label := &verdicts[at], f.row(i), f.Labels[i]
		switch v.Checked = f.Checked != nil && f.Checked[i] >= 0; {
		case !v.Checked:
			v.Score = logistic(f.odds[i])
			if v.Issue = v.Score < 0.5; v.Issue {
				p[label] = -1
			}
			if v.Predicted = Likeliest(p); v.Predicted != label {
				hard += each * v.Score
			}
		case f.Checked[i] == label:
			v.Predicted, v.Score, right = label, 1, right+1
		default:
			v.Predicted, v.Issue, wrong = f.Checked[i], true, wrong+1
		}
		v.Weight, e.Share = v.Score, e.Share+each*(1-v.Score)
	}
	least, most := float64(wrong)/float64(len(rows)), float64(len(rows)-right)/float64(len(rows))
	e.Share = min(max(e.Share, least), most)
	e.Low, e.High = min(max(f.low, least), e.Share), max(min(f.high, most), e.Share)
	// It is unclear if most of the rows that the classifier disputes are left standing.
	e.Unclear = hard > max(e.Share, 2*ordinaryShare)
	return verdicts, e
}

func logistic(z float64) float64 { return 1 / (1 + math.Exp(-z)) }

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

// calibrate moves the log-odds that each label is right, all alike, until the given share
// of the labels is expected to be wrong.
func calibrate(odds []float64, share float64) {
	const bisections, sure = 30, 40 // beyond odds of e⁴⁰ a score is 0 or 1
	lo, hi := slices.Min(odds)-sure, slices.Max(odds)+sure
	for range bisections {
		even, wrong := (lo+hi)/2, 0.0
		for _, z := range odds {
			wrong += logistic(even - z)
		}
		if wrong > share*float64(len(odds)) {
			hi = even
		} else {
			lo = even
		}
	}
	for i := range odds {
		odds[i] -= lo
	}
}
