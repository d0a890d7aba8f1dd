package groups

import (
	"iter"
	"math"

	"github.com/lancbio/lancbio/dataset"
	"github.com/lancbio/lancbio/internal/pool"
)

// Equal rows need not be copies. A table of a few categories repeats its rows by nature, and so
// will the rows to predict: holding out all of a kind at once would leave nothing to learn it from.
const (
	// maxChance bounds the number of equals that a row's values, drawn independently, may
	// expect among the rows, for its equals to be copies.
	maxChance = 0.1
	// kindRows equal rows whose labels differ were labelled one by one, and so are no copies.
	kindRows = 10
	// A table may have been resampled from minExcess repeats for each distinct row, if its rows have
	// minFields and at most maxMixed of those that repeat differ in their labels.
	minExcess, minFields, maxMixed = 0.25, 5, 0.2
	// tallyBits is the size of the hashed table that counts values. Sharing a bucket makes a
	// value seem commoner by the row's length over 2^tallyBits, which is harmless.
	tallyBits = 16
	// firstEntries of each row tell most rows of measurements apart, so that the rest need not be read.
	firstEntries = 4
)

// A table is the rows of some sets, one after another. What its methods return is the same in
// every process that shares those, since each row's part in a sum comes from its holder alone.
type table struct {
	sets    []dataset.Set
	labels  []int
	cols    int
	sum     func([]float64) error
	workers *pool.Pool
}

// none is no column.
const none = -1

// Copies returns two groupings of the rows of some sets, one after another: that in which copies
// are together whatever their labels, and that in which near copies are too. If the sets are a
// [dataset.Share], sum must add up a vector over the processes; otherwise it may do nothing.
func Copies(sets []dataset.Set, sum func([]float64) error, workers *pool.Pool) (exact, near []int, err error) {
	t := table{sets: sets, sum: sum, workers: workers}
	for _, s := range sets {
		t.labels = append(t.labels, s.Labels...)
	}
	_, t.cols = sets[0].X.Dims()
	if exact, err = t.copies(none); err != nil {
		return nil, nil, err
	}
	near, err = t.nearCopies(exact)
	return exact, near, err
}

// row yields the non-zeros of a row, if this process holds it.
func (t *table) row(i int) iter.Seq2[int, float64] {
	k := 0
	for ; i >= len(t.sets[k].Labels); k++ {
		i -= len(t.sets[k].Labels)
	}
	return t.sets[k].X.Row(i)
}

// handful reports whether so few kinds of rows are what a table has by nature.
func (t *table) handful(kinds int) bool { return kinds*kinds <= 2*len(t.labels) }

// copies returns the grouping of the rows that are equal but for one column, and not by chance.
func (t *table) copies(omit int) (group []int, err error) {
	for _, entries := range []int{firstEntries, math.MaxInt} {
		hashes, err := t.hashes(entries, omit)
		if err != nil {
			return nil, err
		}
		if group = Of(hashes); Count(group) == len(group) {
			return group, nil
		}
	}
	size, mixed := make([]int, len(group)), make([]bool, len(group))
	for i, leader := range group {
		size[leader], mixed[leader] = size[leader]+1, mixed[leader] || t.labels[i] != t.labels[leader]
	}
	chance, err := t.chanceOfValues(size, omit)
	if err != nil {
		return nil, err
	}
	resampled, err := t.resampled(size, mixed, chance, omit)
	for i, leader := range group {
		if leader != i && !resampled[leader] && (chance[leader] > maxChance || mixed[leader] && size[leader] >= kindRows) {
			group[i] = i
		}
	}
	return group, err
}

// sweep visits the non-zeros, but for one column's, of the first row of each kind that has at least so many rows.
func (t *table) sweep(size []int, rows, omit int, visit func(i, j int, v float64)) {
	for i, n := range size {
		if n < rows {
			continue
		}
		for j, v := range t.row(i) {
			if v != 0 && j != omit {
				visit(i, j, v)
			}
		}
	}
}

func countFrom(size []int, least int) (n float64) {
	for _, rows := range size {
		if rows >= least {
			n++
		}
	}
	return n
}

// chanceOfValues returns how many rows would have the non-zeros of each repeated kind, were those
// drawn independently. size has the number of rows of each kind, at its first.
func (t *table) chanceOfValues(size []int, omit int) ([]float64, error) {
	tally, chance, distinct := make([]float64, 1<<tallyBits), make([]float64, len(size)), countFrom(size, 1)
	t.sweep(size, 1, omit, func(_, j int, v float64) { tally[hashEntry(j, v)>>(64-tallyBits)]++ })
	if err := t.sum(tally); err != nil {
		return nil, err
	}
	t.sweep(size, 2, omit, func(i, j int, v float64) {
		chance[i] += math.Log(min(tally[hashEntry(j, v)>>(64-tallyBits)]/distinct, 1))
	})
	err := t.sum(chance)
	for i, logarithm := range chance {
		if size[i] > 1 {
			chance[i] = float64(len(size)) * math.Exp(logarithm)
		}
	}
	return chance, err
}

// resampled marks the kinds whose equals are copies although chance could give one, since the table
// as a whole repeats its rows three times as often as that. The zeros of a row count here too.
func (t *table) resampled(size []int, mixed []bool, chance []float64, omit int) ([]bool, error) {
	marks, distinct, excess, disputed := make([]bool, len(size)), countFrom(size, 1), 0.0, 0.0
	for i, n := range size {
		if excess += float64(max(min(n, kindRows)-1, 0)) / distinct; mixed[i] { // a few common kinds must not speak for all
			disputed++
		}
	}
	if excess < minExcess || disputed > maxMixed*countFrom(size, 2) || t.handful(int(distinct)) {
		return marks, nil
	}
	logZero, fields, err := t.chanceOfZeros(size, omit)
	if err != nil || fields < minFields {
		return marks, err
	}
	allZero, own := 0.0, make([]float64, len(size))
	for _, logarithm := range logZero {
		allZero += logarithm
	}
	t.sweep(size, 2, omit, func(i, j int, _ float64) { own[i] += logZero[j] })
	err = t.sum(own)
	for i := range marks {
		marks[i] = size[i] > 1 && 3*chance[i]*math.Exp(allZero-own[i]) <= excess
	}
	return marks, err
}

// chanceOfZeros returns the logarithm of the chance of a zero in each column, and the number of fields
// of a row. The columns of a category are one field, whose zeros follow from its one. They are known
// by a neighbour that is never set with them.
func (t *table) chanceOfZeros(size []int, omit int) (logZero []float64, fields int, err error) {
	counts := make([]float64, 2*t.cols+1)
	set, withLast := counts[:t.cols], counts[t.cols:] // the kinds that set each column, and the one before too
	lastRow, last := none, none
	t.sweep(size, 1, none, func(i, j int, _ float64) {
		if set[j]++; i == lastRow && j == last+1 {
			withLast[j]++
		}
		lastRow, last = i, j
	})
	err = t.sum(counts)
	withLast[0], withLast[t.cols] = 1, 1
	logZero, distinct := make([]float64, t.cols), countFrom(size, 1)
	for j, n := range set {
		if withLast[j] == 0 || j == omit {
			continue
		}
		if fields++; withLast[j+1] > 0 && n < distinct {
			logZero[j] = math.Log1p(-n / distinct)
		}
	}
	return logZero, fields, err
}
