package noise

import (
	"math"
	"slices"
)

// A Labelling holds the given labels, and puts the rows in an order in which sums
// over them are long and simple: the noisy rows by label, and then the trusted ones.
type Labelling struct {
	Labels  []int
	Noisy   int // the noisy rows come first
	Classes int
	place   []int // of each row
	starts  []int // the place of each label's first noisy row, and then noisy
}

// NewLabelling returns that of labels, of which the first are noisy.
func NewLabelling(labels []int, noisy, classes int) *Labelling {
	l := &Labelling{Labels: labels, Noisy: noisy, Classes: classes, place: make([]int, len(labels)), starts: make([]int, classes+1)}
	for _, label := range labels[:noisy] {
		l.starts[label+1]++
	}
	for c := range classes {
		l.starts[c+1] += l.starts[c]
	}
	next := slices.Clone(l.starts)
	for i, label := range labels {
		if l.place[i] = i; i < noisy {
			l.place[i] = next[label]
			next[label]++
		}
	}
	return l
}

// Table returns room for a number for each row and class.
func (l *Labelling) Table() []float64 { return make([]float64, len(l.Labels)*l.Classes) }

// SetLogs writes the logarithms of the probabilities of row i into a table.
func (l *Labelling) SetLogs(table []float64, i int, prob []float64) {
	for c, p := range prob[:l.Classes] {
		table[c*len(l.Labels)+l.place[i]] = math.Log(p)
	}
}

// RowOf returns the numbers of row i in a table.
func (l *Labelling) RowOf(table []float64, i int) []float64 {
	row := make([]float64, l.Classes)
	for c := range row {
		row[c] = table[c*len(l.Labels)+l.place[i]]
	}
	return row
}

// run returns a class's numbers in a table, for the noisy rows with one label.
func (l *Labelling) run(table []float64, class, label int) []float64 {
	return table[class*len(l.Labels):][l.starts[label]:l.starts[label+1]]
}
