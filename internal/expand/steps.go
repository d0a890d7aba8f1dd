package expand

import (
	"math"
	"slices"

	"github.com/lancbio/lancbio/internal/kernel"
	"github.com/lancbio/lancbio/internal/pool"
)

// A Ladder cuts the range of one feature into steps. Each is a feature that ramps up by 1
// between two knots, so under a ridge a score is a smooth curve that is flat beyond the
// data. Those below the median ramp up to zero, so that most are zero.
type Ladder struct {
	Feature int
	Knots   []float64 // rising
	Median  int       // the number of its knot
}

const (
	// minValues is the fewest distinct values that a straight line cannot fit.
	minValues = 3
	// The steps of all ladders number about stepBudget, and each has minSteps to maxSteps.
	// More features than that allows are rather pixels or words than measurements.
	stepBudget, minSteps, maxSteps = 512, 4, 64
	// rowsPerStep is the fewest rows that can place one.
	rowsPerStep = 20
)

// Ladders returns one for each feature of the rows that has enough values, or none if those are too many.
func Ladders(rows [][]float64, workers *pool.Pool) (ladders []Ladder) {
	for j := range rows[0] {
		var seen []float64
		for i := 0; i < len(rows) && len(seen) < minValues; i++ {
			if !slices.Contains(seen, rows[i][j]) {
				seen = append(seen, rows[i][j])
			}
		}
		if len(seen) == minValues {
			ladders = append(ladders, Ladder{Feature: j})
		}
	}
	if len(ladders) == 0 || len(ladders) > stepBudget/minSteps {
		return nil
	}
	steps := max(min(stepBudget/len(ladders), maxSteps, len(rows)/rowsPerStep), minSteps)
	columns := make([]float64, 2*workers.Workers()*len(rows))
	workers.Run(len(ladders), pool.Func(func(l, worker int) {
		column, spare := columns[2*worker*len(rows):][:len(rows)], columns[(2*worker+1)*len(rows):][:len(rows)]
		for i, row := range rows {
			column[i] = row[ladders[l].Feature]
		}
		ladders[l].place(column, spare, steps)
	}))
	return ladders
}

// place puts the knots at quantiles of the values, which it reorders. No value counts for
// more than its share of a step, so a column that is mostly zero has steps for the rest.
func (l *Ladder) place(values, spare []float64, steps int) {
	sortFloats(values, spare)
	median, kept, run := values[len(values)/2], values[:0], 0
	for _, v := range values {
		if run++; len(kept) == 0 || v != kept[len(kept)-1] {
			run = 0
		}
		if run <= len(values)/steps/8 {
			kept = append(kept, v)
		}
	}
	l.Knots = []float64{median}
	for s := range steps + 1 {
		l.Knots = append(l.Knots, kept[s*(len(kept)-1)/steps])
	}
	slices.Sort(l.Knots)
	l.Knots = slices.Compact(l.Knots)
	l.Median = slices.Index(l.Knots, median)
}

// sortFloats sorts values that are not NaN, with a spare slice of the same length. It orders them by
// their leading bits, which takes no comparison, and then compares those that share them.
func sortFloats(values, spare []float64) {
	const digit = 11
	leading := func(v float64) int {
		b := math.Float64bits(v)
		return int((b ^ (uint64(int64(b)>>63) | 1<<63)) >> (64 - 2*digit)) // which rises with v
	}
	kernel.CountingSort(spare, values, 1<<digit, func(v float64) int { return leading(v) % (1 << digit) })
	kernel.CountingSort(values, spare, 1<<digit, func(v float64) int { return leading(v) >> digit })
	for len(values) > 0 {
		n := 1
		for n < len(values) && leading(values[n]) == leading(values[0]) {
			n++
		}
		slices.Sort(values[:n])
		values = values[n:]
	}
}

// write sets the first of dst to the steps of a value, and returns the rest.
func (l Ladder) write(dst []float64, value, gain float64) []float64 {
	for s, lo := range l.Knots[:len(l.Knots)-1] {
		ramp := 0.0
		if hi := l.Knots[s+1]; value >= hi {
			ramp = 1
		} else if value > lo {
			ramp = (value - lo) / (hi - lo)
		}
		if s < l.Median {
			ramp--
		}
		dst[s] = gain * ramp
	}
	return dst[len(l.Knots)-1:]
}
