package schema

import (
	"cmp"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/lancbio/lancbio/dataset/internal/raw"
)

// A sample has some rows, in the order of the file.
type sample struct {
	cells   map[int][]cell // by column
	classes []int32        // nil without labels
}

// A cell is a number, or else a word. A missing one is the empty word.
type cell struct {
	number float64
	word   string
}

// newSample draws 10√n of n rows, or about a thousand if that is more. In whatever order the file
// is, it then holds 50 pairs of rows with one value if every value occurs twice.
func newSample(t *raw.Table, columns []int) sample {
	const minRows, rowsPerRoot = 1000, 10
	slices.Sort(columns)
	columns = slices.Compact(columns)
	share := max(minRows, rowsPerRoot*math.Sqrt(float64(t.Rows))) / float64(t.Rows)
	cells, rng, scratch := make([][]cell, len(columns)), rand.New(rand.NewPCG(1, 1)), new([]byte)
	s := sample{cells: map[int][]cell{}}
	for span := range t.All {
		for i := range span.Len() {
			if rng.Float64() >= share {
				continue
			}
			if t.Labels != nil {
				s.classes = append(s.classes, t.Labels.Codes[span.First+i])
			}
			for k, j := range columns {
				text, c := span.Block.(raw.FieldBlock).Field(i, j, scratch), cell{number: math.NaN()}
				if v, ok := t.Notation.Parse(text); ok {
					c.number = v
				} else {
					c.word = strings.Clone(text)
				}
				cells[k] = append(cells[k], c)
			}
		}
	}
	for k, j := range columns {
		s.cells[j] = cells[k]
	}
	return s
}

// rowsByValue returns the rows that have each value of column j, in the order of the values.
func (s sample) rowsByValue(j int) (rows [][]int) {
	byValue := map[cell][]int{}
	for i, c := range s.cells[j] {
		if c.word != "" {
			c.number = 0
		}
		if !math.IsNaN(c.number) {
			byValue[c] = append(byValue[c], i)
		}
	}
	for _, c := range slices.SortedFunc(maps.Keys(byValue), func(a, b cell) int { return cmp.Or(cmp.Compare(a.number, b.number), cmp.Compare(a.word, b.word)) }) {
		rows = append(rows, byValue[c])
	}
	return rows
}

// repeated returns the values that have several rows.
func repeated(rows [][]int) [][]int {
	return slices.DeleteFunc(slices.Clone(rows), func(r []int) bool { return len(r) < 2 })
}

// contrast says how alike the rows with one value of column j are in the measured columns. It is
// the mean of w/(w + b), where w is the distance between two cells of one value and b that to a
// cell of the value before: near 0 for near-copies, and ½ if the values tell nothing, are a
// quantity, or are too few to judge. Equal cells are passed over, since a town's rows have those
// in its population. Within classes, b is to the last value that has a row of the same class.
func (s sample) contrast(j int, rows [][]int, measured []int, withinClasses bool) float64 {
	const deviation, z = 0.29, 4 // of a uniform share; the standard errors by which the mean must be under ½
	if rows = repeated(rows); len(rows) < raw.MinDistinctRows {
		return 0.5
	}
	sum, cells, columns := 0.0, 0.0, 0
	for _, k := range measured {
		column, before, last := s.cells[k], cells, map[int32]int{}
		for _, own := range rows {
			var class int32
			if withinClasses && s.classes != nil {
				class = s.classes[own[1]]
			}
			other, seen := last[class]
			if w := distance(column[own[0]], column[own[1]]); seen && w > 0 && k != j {
				sum, cells = sum+1/(1+distance(column[own[0]], column[other])/w), cells+1
			}
			last[class] = own[1]
		}
		if cells > before {
			columns++
		}
	}
	if mean := sum / cells; columns >= 2 && mean < 0.5-z*deviation/math.Sqrt(cells) {
		return mean
	}
	return 0.5
}

// oneClassEach reports whether two rows of a value differ in their classes under half as often as
// those of two values do.
func (s sample) oneClassEach(rows [][]int) bool {
	if rows = repeated(rows); s.classes == nil {
		return false
	}
	within, between := 0, 0
	for v, own := range rows {
		if s.classes[own[0]] != s.classes[own[1]] {
			within++
		}
		if s.classes[own[0]] != s.classes[rows[(v+len(rows)/2)%len(rows)][1]] {
			between++
		}
	}
	return 2*within < between
}

// isQuantity reports whether the classes follow the order of the values, and the file does not.
func (s sample) isQuantity(t *raw.Table, rows [][]int) bool {
	if s.classes == nil || slices.IsSortedFunc(rows, func(a, b []int) int { return a[0] - b[0] }) {
		return false
	}
	byValue := raw.Labels{Distinct: t.Labels.Distinct}
	for _, own := range rows {
		byValue.Codes = append(byValue.Codes, s.classes[own[0]])
	}
	return sortedByClass(&byValue)
}

func distance(a, b cell) float64 {
	if d := math.Abs(a.number - b.number); !math.IsNaN(d) {
		return d
	}
	if a.word == b.word {
		return 0
	}
	return 1
}
