package noise

import (
	"math"
	"slices"
)

// StandIns returns noisy rows to take the place of trusted ones in each class that has none:
// as many as its share of the labels calls for, and at least one. They are spread over
// the rows whose label is probably right, if there are any. The easy ones alone would make
// the classes seem further apart than they are.
func (m *Model) StandIns() (rows []int) {
	candidates, covered := make([][]int, m.Classes), 0
	for i, label := range m.Labels[:m.Noisy] {
		candidates[label] = append(candidates[label], i)
	}
	for _, label := range m.Labels[m.Noisy:] {
		covered += len(candidates[label])
		candidates[label] = nil
	}
	trusted := float64(len(m.Labels) - m.Noisy)
	for _, own := range candidates {
		// The trusted rows stand for the classes that they cover, and for half the rows at least.
		n := max(int(math.Round(trusted*float64(len(own))/float64(max(covered, m.Noisy/2)))), 1)
		if likely := slices.DeleteFunc(slices.Clone(own), func(i int) bool { return m.Verdict(i).Score < 0.5 }); len(likely) > 0 {
			own = likely
		}
		n = min(n, len(own))
		for j := range n {
			rows = append(rows, own[j*(len(own)/n)])
		}
	}
	return rows
}
