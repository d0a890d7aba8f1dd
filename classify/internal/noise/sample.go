package noise

import (
	"math"
	"slices"

	"github.com/lancbio/lancbio/vec"
)

// People pick trusted rows at random, or so many of each class, or from the top of the suspects. Only
// the first kind shows how the noisy labels differ from the truth. This file tells the three apart, by
// where the rows lie in the eyes of a classifier that was not trained on them.

const (
	// shiftDoubt is the evidence that the trusted rows' features must give against their having
	// been picked by class, before their classes' shares are half believed.
	shiftDoubt = 4
	// pickedLimit is the evidence of picking beyond which rows are not taken for a sample.
	pickedLimit = 2
	// atRandom is the share of suspects that are taken to lie anywhere, as errors at random do.
	atRandom = 0.3
	// priorRanks is the weight, in rows, of the prior that a tilt of some ranks is small.
	priorRanks = 3
)

// suspectCuts are probabilities of a label, as multiples of its share, below which it may have been picked.
var suspectCuts = [...]float64{0.03, 0.1, 0.3, 0.6}

// A Sample is the trusted rows that may show errors which follow the features: rows Noisy to End−1.
type Sample struct {
	End int
	// Offsets are added to each class's score among those rows, as far as they were picked by class.
	Offsets []float64
	picked  float64 // the evidence that they are suspects
}

// Random reports whether the rows pass for a random sample, within each class.
func (s Sample) Random() bool { return s.picked < pickedLimit }

// SampleEnd returns the end of the trusted rows, without the twins if those are suspects.
func (m *Model) SampleEnd() int {
	odds := make([]float64, m.Noisy)
	if m.setOdds(odds); m.Twins > 0 && max(m.picked(m.Apart(), len(m.Labels)), tilted(odds, m.Audit)) >= pickedLimit {
		return m.Apart()
	}
	return len(m.Labels)
}

// Sample describes the trusted rows before end, on which m's classifier was not trained.
func (m *Model) Sample(end int) Sample {
	// Rows that were picked by class have more of the features of the classes that they favour.
	offsets, evidence := m.shift(end), 0.0
	for i := m.Noisy; i < end; i++ {
		evidence += math.Log(vec.Dot(offsets, m.row(i)))
	}
	for class, ratio := range offsets {
		offsets[class] = logistic(evidence+shiftDoubt) * math.Log(ratio)
	}
	// Suspects may crowd into some classes too, but not evenly.
	crowded := min(evidence, uneven(m.Labels[m.Noisy:end], m.Classes)) - float64(m.Classes)/2
	return Sample{End: end, Offsets: offsets, picked: m.picked(m.Noisy, end) + max(crowded, 0)}
}

// uneven is the evidence that the classes of some labels do not have equal shares.
func uneven(labels []int, classes int) (evidence float64) {
	counts := make([]float64, classes)
	for _, label := range labels {
		counts[label]++
	}
	counts = slices.DeleteFunc(counts, func(n float64) bool { return n == 0 })
	for _, n := range counts {
		evidence += n * math.Log(n*float64(len(counts))/float64(len(labels)))
	}
	return evidence
}

// picked returns the evidence that trusted rows lo to hi−1 are suspects.
func (m *Model) picked(lo, hi int) float64 {
	return max(m.amongSuspects(lo, hi), m.oddlySure(lo, hi)) + m.contrary(lo, hi)
}

// unlikely returns the chance, at each place, that the row's class is below a cut, and its mean over the noisy rows.
func (m *Model) unlikely(cut float64) (chance []float64, mean float64) {
	chance = make([]float64, len(m.Labels))
	for class, share := range m.Shares(0, m.Noisy) {
		for at, p := range m.of(m.Prob, class, run{hi: len(chance)}) {
			chance[at] += p * below(p/share, cut)
		}
	}
	return chance, max(total(chance[:m.Noisy])/float64(m.Noisy), 1e-300)
}

// amongSuspects is the evidence that they lie where unlikely labels are to be expected.
func (m *Model) amongSuspects(lo, hi int) float64 {
	best := math.Inf(-1)
	for _, cut := range suspectCuts {
		chance, mean := m.unlikely(cut)
		var evidence float64
		for _, own := range chance[lo:hi] {
			evidence += math.Log(atRandom + (1-atRandom)*own/mean)
		}
		best = max(best, evidence)
	}
	return best
}

// oddlySure is the evidence that the classifier is more or less sure of them than of the
// noisy rows for which it predicts the same class.
func (m *Model) oddlySure(lo, hi int) (evidence float64) {
	values, own := make([][]float64, m.Classes), make([][]int, m.Classes)
	for i := range hi {
		p := m.row(i)
		class := Likeliest(p)
		if i >= lo {
			own[class] = append(own[class], len(values[class]))
		}
		if i < m.Noisy || i >= lo {
			values[class] = append(values[class], p[class])
		}
	}
	for class := range values {
		e := tilted(values[class], own[class]) // each class is as likely to be affected as not
		evidence += max(e, 0) + math.Log((1+math.Exp(-math.Abs(e)))/2)
	}
	return evidence
}

// tilted is the evidence that some values were not drawn evenly from the ranks of all. It is Neyman's
// smooth test of order two, as a Bayes factor.
func tilted(values []float64, some []int) float64 {
	sorted := slices.Sorted(slices.Values(values))
	var slope, bend float64
	for _, at := range some {
		first, _ := slices.BinarySearch(sorted, values[at])
		end, _ := slices.BinarySearch(sorted, math.Nextafter(values[at], math.Inf(1)))
		u := float64(first+end)/float64(len(sorted)) - 1
		slope, bend = slope+math.Sqrt(3)*u, bend+math.Sqrt(5)*(3*u*u-1)/2
	}
	rows := float64(len(some) + priorRanks)
	return (slope*slope+bend*bend)/(2*rows) - math.Log(rows/priorRanks)
}

// contrary is the evidence that the classifier foretells their classes worse than chance does.
// No source of labels is that bad, but the hard rows among the suspects are.
func (m *Model) contrary(lo, hi int) float64 {
	usual, shares := m.trueShares(), m.Shares(lo, hi)
	var sum, squares float64
	for i := lo; i < hi; i++ {
		p := m.row(i)
		vec.Axpy(p, -1, usual)
		lead := p[m.Labels[i]] - vec.Dot(p, shares)
		sum, squares = sum+lead, squares+lead*lead
	}
	return min(sum, 0) * sum / (2 * max(squares, 1e-300))
}

// hardRows is the evidence that the trusted rows before end are some at random, as errors at random
// are, and some that were picked for an unlikely label which turned out right.
func (m *Model) hardRows(end int) (best float64) {
	given := m.Shares(0, m.Noisy)
	for _, cut := range suspectCuts {
		_, mean := m.unlikely(cut)
		for _, hard := range [...]float64{0.1, 0.3, 0.6, 0.9} {
			var evidence float64
			for i, label := range m.Labels[m.Noisy:end] {
				evidence += math.Log(1 - hard + hard*below(m.row(m.Noisy + i)[label]/given[label], cut)/mean)
			}
			best = max(best, evidence)
		}
	}
	return best
}

// below is 1 well below a cut and 0 well above. It is soft, since the classifier that picked the suspects was another.
func below(v, cut float64) float64 {
	r := v / cut
	return 1 / (1 + r*r*r)
}
