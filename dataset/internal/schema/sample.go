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

// A sample has the cells of some rows, by column.
type sample map[int][]cell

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
	for span := range t.All {
		for i := range span.Len() {
			if rng.Float64() >= share {
				continue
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
	s := sample{}
	for k, j := range columns {
		s[j] = cells[k]
	}
	return s
}

// rowsByValue returns the rows that have each value of column j, in the order of the values.
func (s sample) rowsByValue(j int) (rows [][]int) {
	byValue := map[cell][]int{}
	for i, c := range s[j] {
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

// contrast says how alike the rows with one value of column j are in the measured columns. It is
// the mean of w/(w + b), where w is the distance between two cells of one value and b that to a
// cell of the next value: near 0 for near-copies, and ½ if the values tell nothing or are a
// quantity. Equal cells are passed over, since a town's rows have those in its population.
func (s sample) contrast(j int, rows [][]int, measured []int) float64 {
	const minCells = 60 // put nearCopies four standard errors from ½
	rows = slices.DeleteFunc(slices.Clone(rows), func(r []int) bool { return len(r) < 2 })
	if len(rows) < raw.MinDistinctRows {
		return 0.5
	}
	sum, cells, columns := 0.0, 0, 0
	for _, k := range measured {
		before := cells
		for v, own := range rows[1:] {
			if w := distance(s[k][own[0]], s[k][own[1]]); w > 0 && k != j {
				sum, cells = sum+1/(1+distance(s[k][own[0]], s[k][rows[v][1]])/w), cells+1
			}
		}
		if cells > before {
			columns++
		}
	}
	if cells < minCells || columns < 2 || math.IsNaN(sum) {
		return 0.5
	}
	return sum / float64(cells)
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
