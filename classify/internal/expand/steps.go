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
	// The steps of all ladders number about stepBudget, and each has minSteps to maxSteps.
	// More features than that allows are rather pixels or words than measurements.
	stepBudget, minSteps, maxSteps = 512, 4, 64
	// rowsPerStep is the fewest rows that can place one.
	rowsPerStep = 20
)

// MaxSteps bounds the steps of the ladders of so many features. The median adds one to each.
func MaxSteps(features int) int { return min(features*(maxSteps+1), stepBudget+stepBudget/minSteps) }

// Ladders returns one for each feature of c that has room for a step, or none if the features are too many.
func Ladders(c Columns, workers *pool.Pool) []Ladder {
	rows := len(c.Rows)
	if len(c.Features) == 0 || len(c.Features) > stepBudget/minSteps || rows < cellRows {
		return nil
	}
	ladders := make([]Ladder, len(c.Features))
	steps := max(min(stepBudget/len(ladders), maxSteps, rows/rowsPerStep), minSteps)
	columns := make([]float64, 2*workers.Workers()*rows)
	workers.Run(len(ladders), pool.Func(func(l, worker int) {
		column, spare := columns[2*worker*rows:][:rows], columns[(2*worker+1)*rows:][:rows]
		for i, row := range c.Rows {
			column[i] = row[l]
		}
		ladders[l].Feature = c.Features[l]
		ladders[l].place(column, spare, steps)
	}))
	return slices.DeleteFunc(ladders, func(l Ladder) bool { return len(l.Knots) < 2 })
}

// place puts the knots at quantiles of the values, which it overwrites. A knot is the centre of a cell
// of neighbouring values, and so no single row's. No value counts for more than its share of
// a step, so a column that is mostly zero has steps for the rest.
func (l *Ladder) place(values, spare []float64, steps int) {
	sortFloats(values, spare)
	centres := spare[:len(values)/cellRows]
	for c := range centres {
		centres[c] = centre(values[c*len(values)/len(centres) : (c+1)*len(values)/len(centres)])
	}
	median, kept, run := centres[len(centres)/2], values[:0], 0
	for _, v := range centres {
		if run++; len(kept) == 0 || v != kept[len(kept)-1] {
			run = 0
		}
		if run <= len(centres)/steps/8 {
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
func (l Ladder) write(dst []float64, value float64) []float64 {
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
		dst[s] = ramp
	}
	return dst[len(l.Knots)-1:]
}
