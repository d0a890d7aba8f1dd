package raw

import (
	"iter"
	"slices"

	"github.com/lancbio/lancbio/dataset/internal/vocab"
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
	var spellings vocab.Numbering
	codes := make([]int32, len(labels))
	for row, label := range labels {
		codes[row] = int32(spellings.Add(label))
	}
	return &Labels{spellings.All, codes}
}

// ColumnLabels returns the cells of column j, for [Table.CheckLabels].
func (s *Store) ColumnLabels(j int) *Labels { return numberLabels(s.Fields(j), s.Rows) }

// numberLabels numbers the labels of so many rows. To spare a column of measurements the
// memory, it ends with the row that makes the spellings too many.
func numberLabels(labels iter.Seq[string], rows int) *Labels {
	var spellings vocab.Numbering
	codes := make([]int32, 0, rows)
	full := func() bool { return len(codes) == rows || len(spellings.All) > maxSpellings }
	for label := range labels {
		if full() {
			break
		}
		codes = append(codes, int32(spellings.Add(label)))
	}
	for !full() {
		codes = append(codes, int32(spellings.Add(""))) // for the rows that a failed replay left out
	}
	return &Labels{spellings.All, codes}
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
