package raw

import (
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
	c := coder{codes: make([]int32, 0, len(labels))}
	for _, label := range labels {
		c.add(label)
	}
	return c.labels()
}

// ColumnLabels returns the cells of column j as labels.
func (s *Store) ColumnLabels(j int) *Labels {
	c := coder{codes: make([]int32, 0, s.Rows)}
	for cell := range s.Fields(j) {
		if len(c.codes) < s.Rows {
			c.add(cell)
		}
	}
	for len(c.codes) < s.Rows { // after a failed replay
		c.add("")
	}
	return c.labels()
}

type coder struct {
	spellings intern.Table
	codes     []int32
}

func (c *coder) add(label string) {
	c.codes = append(c.codes, int32(c.spellings.Add(intern.Bytes(label))))
}

func (c *coder) labels() *Labels {
	l := &Labels{make([]string, c.spellings.Len()), c.codes}
	for k := range l.Distinct {
		l.Distinct[k] = intern.String(c.spellings.At(k))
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
