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
	n := newNumbering(len(labels))
	for _, label := range labels {
		n.add(label)
	}
	return n.labels()
}

// ColumnLabels returns the cells of column j, for [Table.CheckLabels]. To spare a column of
// measurements the memory, it ends with the row that makes the spellings too many.
func (s *Store) ColumnLabels(j int) *Labels {
	n := newNumbering(s.Rows)
	for span := range s.All {
		if n.addColumn(span.Block.(FieldBlock), j); n.spellings.Len() > maxSpellings {
			break
		}
	}
	for !n.full() {
		n.add("") // for the rows that a failed replay left out
	}
	return n.labels()
}

// A numbering gives each label the number of its spelling.
type numbering struct {
	spellings intern.Table
	codes     []int32
	keys      []uint64
	scratch   []byte
}

func newNumbering(rows int) *numbering { return &numbering{codes: make([]int32, 0, rows)} }

// full reports whether n has all its rows, or too many spellings for labels.
func (n *numbering) full() bool {
	return len(n.codes) == cap(n.codes) || n.spellings.Len() > maxSpellings
}

func (n *numbering) add(label string) {
	n.codes = append(n.codes, int32(n.spellings.Add(intern.Bytes(label))))
}

// addColumn adds the cells of column j until n is full.
func (n *numbering) addColumn(b FieldBlock, j int) {
	const slotBits, spread = 8, 0x9e3779b97f4a7c15
	var latest [1 << slotBits]int // the row, from 1, of the last new key that fell in each slot
	first, keys := len(n.codes), n.keys[:0]
	if keyed, ok := b.(KeyedBlock); ok {
		keys = keyed.AppendKeys(keys, j)
	}
	n.keys = keys
	for i, rows := 0, b.Len(); i < rows && !n.full(); i++ {
		if len(keys) > 0 {
			slot := &latest[keys[i]*spread>>(64-slotBits)]
			if *slot > 0 && keys[*slot-1] == keys[i] {
				n.codes = append(n.codes, n.codes[first+*slot-1])
				continue
			}
			*slot = i + 1
		}
		n.add(b.Field(i, j, &n.scratch))
	}
}

func (n *numbering) labels() *Labels {
	l := &Labels{Codes: n.codes}
	for k := range n.spellings.Len() {
		l.Distinct = append(l.Distinct, intern.String(n.spellings.At(k)))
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
