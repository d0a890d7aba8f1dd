package raw

import (
	"iter"
	"slices"

	"github.com/lancbio/lancbio/dataset/internal/intern"
)

// Labels has the label of each row by its number, so that what holds for a spelling is
// worked out once, however many rows have it.
type Labels struct {
	Distinct []string // each spelling that a row has, in the order of first use
	Codes    []int32  // the place there of each row's
}

// NewLabels numbers a label for each row. It returns nil for nil.
func NewLabels(labels []string) *Labels {
	if labels == nil {
		return nil
	}
	return number(slices.Values(labels), len(labels), len(labels))
}

// ColumnLabels returns the cells of column j, for [Table.CheckLabels].
func (s *Store) ColumnLabels(j int) *Labels { return number(s.Fields(j), s.Rows, maxSpellings) }

// number codes the labels of so many rows. To spare a column of measurements the memory,
// it ends with the row that makes the spellings more than most.
func number(labels iter.Seq[string], rows, most int) *Labels {
	var spellings intern.Table
	l := &Labels{Codes: make([]int32, 0, rows)}
	add := func(label string) bool {
		if len(l.Codes) == rows || spellings.Len() > most {
			return false
		}
		l.Codes = append(l.Codes, int32(spellings.Add(intern.Bytes(label))))
		return true
	}
	labels(add)
	for more := true; more; {
		more = add("") // for the rows that a failed replay left out
	}
	for k := range spellings.Len() {
		l.Distinct = append(l.Distinct, intern.String(spellings.At(k)))
	}
	return l
}

// At returns the label of a row.
func (l *Labels) At(row int) string { return l.Distinct[l.Codes[row]] }

// All returns the label of each row, or nil if l is nil.
func (l *Labels) All() []string {
	if l == nil {
		return nil
	}
	all := make([]string, len(l.Codes))
	for row := range all {
		all[row] = l.At(row)
	}
	return all
}

// firstRow returns the first row that has Distinct[k].
func (l *Labels) firstRow(k int) int { return slices.Index(l.Codes, int32(k)) }

// rowsOf returns the rows that have one of the wanted labels.
func (l *Labels) rowsOf(wanted map[string]bool) (rows []int) {
	for row := 0; row < len(l.Codes) && len(wanted) > 0; row++ {
		if wanted[l.At(row)] {
			rows = append(rows, row)
		}
	}
	return rows
}
