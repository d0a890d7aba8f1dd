package expand

import (
	"slices"

	"github.com/lancbio/lancbio/dataset"
	"github.com/lancbio/lancbio/internal/pass"
)

// Columns holds some features of some rows, densely.
type Columns struct {
	Features []int // rising
	Rows     [][]float64
}

const (
	// MaxInputs is the most features that an expansion reads.
	MaxInputs = 2048
	// Rows are sparse if under sparseShare of their values are not zero.
	sparseShare = 0.4
	// There, a feature whose mean square is under faint is a word or a rare category: a
	// standardised number has 1, a category its share of the rows, and all of a text's words 1 together.
	faint = 0.02
	// So the mean squares count a table's columns. The rows are a text if the other features amount to under
	// minColumns, or if the faint ones amount to over maxColumns, as words do that are counted or scaled one by one.
	minColumns, maxColumns = 0.5, 16
	// minValues is the fewest distinct values that a straight line cannot fit.
	minValues = 3
)

// Inputs returns the features of x that are worth expanding, to judge by some of its rows: all, but
// for the faint ones of wide and sparse rows. It returns nil for a text, whose common words gain nothing
// by it, and if over MaxInputs are left.
func Inputs(x dataset.Matrix, rows []int) (features []int) {
	_, cols := x.Dims()
	squares, entries := make([]float64, cols), 0
	for _, i := range rows {
		for j, v := range x.Row(i) {
			if v != 0 {
				squares[j] += v * v
				entries++
			}
		}
	}
	all := cols <= maxOwnScales || float64(entries) >= sparseShare*float64(len(rows))*float64(cols)
	var kept, left float64
	for j, sum := range squares {
		if square := sum / float64(len(rows)); all || square >= faint {
			features, kept = append(features, j), kept+square
		} else {
			left += square
		}
	}
	if text := !all && (kept < minColumns || left > maxColumns); text || len(features) > MaxInputs {
		return nil
	}
	return features
}

// Gather returns the given features of the given rows of x.
func Gather(x dataset.Matrix, rows, features []int) Columns {
	_, cols := x.Dims()
	c := Columns{features, rowsOf(make([]float64, len(rows)*len(features)), len(features))}
	d, dense := pass.AsDense(x)
	wide := make([]float64, cols)
	for k, i := range rows {
		if dense {
			gather(c.Rows[k], d.Data[i*d.Stride:], features)
			continue
		}
		for j, v := range x.Row(i) {
			wide[j] = v
		}
		gather(c.Rows[k], wide, features)
		for _, j := range features {
			wide[j] = 0
		}
	}
	return c
}

func gather(dst, row []float64, places []int) {
	for k, j := range places {
		dst[k] = row[j]
	}
}

// Pick returns some rows of c, which it shares.
func (c Columns) Pick(rows []int) Columns {
	picked := Columns{c.Features, make([][]float64, len(rows))}
	for k, i := range rows {
		picked.Rows[k] = c.Rows[i]
	}
	return picked
}

// Distinct returns the number of different rows.
func (c Columns) Distinct() int { return len(distinct(c.Rows)) }

// Quantities returns c without its indicators, which are the features of under three values.
func (c Columns) Quantities() (q Columns) {
	var places []int
	for k, j := range c.Features {
		var seen []float64
		for i := 0; i < len(c.Rows) && len(seen) < minValues; i++ {
			if !slices.Contains(seen, c.Rows[i][k]) {
				seen = append(seen, c.Rows[i][k])
			}
		}
		if len(seen) == minValues {
			places, q.Features = append(places, k), append(q.Features, j)
		}
	}
	switch len(places) {
	case 0:
		return q
	case len(c.Features):
		return c
	}
	q.Rows = rowsOf(make([]float64, len(c.Rows)*len(places)), len(places))
	for i, row := range c.Rows {
		gather(q.Rows[i], row, places)
	}
	return q
}
