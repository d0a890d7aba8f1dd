package classify

import (
	"math"
	"slices"
)

// A labelling holds the given labels, and puts the rows in an order in which sums
// over them are long and simple: the noisy rows by label, and then the trusted ones.
type labelling struct {
	labels  []int
	noisy   int // the noisy rows come first
	classes int
	place   []int // of each row
	starts  []int // the place of each label's first noisy row, and then noisy
}

func newLabelling(labels []int, noisy, classes int) *labelling {
	l := &labelling{labels: labels, noisy: noisy, classes: classes, place: make([]int, len(labels)), starts: make([]int, classes+1)}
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

// table returns room for a number for each row and class.
func (l *labelling) table() []float64 { return make([]float64, len(l.labels)*l.classes) }

// setLogs writes the logarithms of the probabilities of row i into a table.
func (l *labelling) setLogs(table []float64, i int, prob []float64) {
	for c, p := range prob[:l.classes] {
		table[c*len(l.labels)+l.place[i]] = math.Log(p)
	}
}

// run returns a class's numbers in a table, for the noisy rows with one label.
func (l *labelling) run(table []float64, class, label int) []float64 {
	return table[class*len(l.labels):][l.starts[label]:l.starts[label+1]]
}
