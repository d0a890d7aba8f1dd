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
	// Group, if not nil, has the first row of each row's group, whose labels may not be independent.
	Group []int
	// Checked, if not nil, has the true class of each noisy row, or −1. The last Twins
	// trusted rows repeat those that have one.
	Checked []int
	Twins   int
	// Categories says that the classifier leans on discrete features.
	Categories bool
	// Audit lists the checked rows that were picked without knowing whether their labels were right.
	Audit []int

	place []int // of each row
	runs  []run // which cover the noisy rows
}

// A run is the places of some noisy rows with one label.
type run struct{ label, lo, hi int }

// runRows is the most rows of a run, whose probabilities then stay in a cache.
const runRows = 512

// NewLabelling returns that of labels, of which the first are noisy.
func NewLabelling(labels []int, noisy, classes int) *Labelling {
	l := &Labelling{Labels: labels, Noisy: noisy, Classes: classes, place: make([]int, len(labels))}
	next := make([]int, classes+1) // the place for each label's next row
	for _, label := range labels[:noisy] {
		next[label+1]++
	}
	for c := range classes {
		next[c+1] += next[c]
		for lo := next[c]; lo < next[c+1]; lo += runRows {
			l.runs = append(l.runs, run{c, lo, min(lo+runRows, next[c+1])})
		}
	}
	for i, label := range labels {
		if l.place[i] = i; i < noisy {
			l.place[i] = next[label]
			next[label]++
		}
	}
	return l
}

// Apart returns the end of the trusted rows that repeat no noisy one.
func (l *Labelling) Apart() int { return len(l.Labels) - l.Twins }

// Shares returns each class's share of the labels of rows lo to hi−1. It adds half a row to each.
func (l *Labelling) Shares(lo, hi int) []float64 {
	one := 1 / (float64(hi-lo) + float64(l.Classes)/2)
	shares := slices.Repeat([]float64{one / 2}, l.Classes)
	for _, label := range l.Labels[lo:hi] {
		shares[label] += one
	}
	return shares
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

// of returns a class's numbers in a table, for the rows of a run.
func (l *Labelling) of(table []float64, class int, r run) []float64 {
	return table[class*len(l.Labels):][r.lo:r.hi]
}
