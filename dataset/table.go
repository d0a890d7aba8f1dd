package dataset

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"
)

// A Table holds the raw rows of one input, in input order. An [Encoder] turns
// them into a matrix. A Table does not change once read, so goroutines may share
// it.
type Table struct {
	path   string
	noFile bool // path is only a name for messages
	rows   int
	store  store
	labels []string
	notes  []string

	names     []string // of every column, the label's included
	naming    naming
	label     int       // the column of labels, or −1
	optional  bool      // the labels were not required
	profiles  []profile // of each column; nil if all are numbers
	spelling  spelling
	badOption error // an option names a column that this table lacks
}

// A naming is the way in which the columns of a table are identified.
type naming uint8

const (
	byName     naming = iota
	byPosition        // the names are only numbers from 1
	byIndex           // LIBSVM: a column that is absent holds zeros
)

// A store keeps rows in the compact form that their format gave them.
type store interface {
	// reader returns a function that appends the cells of a row to dst. It is
	// for one goroutine. Column j of the table goes by the number at[j], and is
	// left out if that is negative, as are zeros. Cells of a column whose kind
	// is not numeric come as text.
	reader(at []int, columns []column, s spelling) func(dst []cell, row int) ([]cell, error)
	place(row int) string
	preview(row int) string
}

// A cell is a number, NaN if it is missing, or else a text.
type cell struct {
	column int
	value  float64
	text   string
}

// Len returns the number of rows.
func (t *Table) Len() int { return t.rows }

// Labels returns the label of each row as the user wrote it, or nil if the
// table has none.
func (t *Table) Labels() []string { return slices.Clone(t.labels) }

// Notes returns a sentence for each thing that was assumed in reading.
func (t *Table) Notes() []string { return slices.Clone(t.notes) }

// Line returns the place of a row in the input: its line, its example number
// from 0 in an array, or its file in a corpus.
func (t *Table) Line(row int) string { return t.store.place(row) }

// Preview returns the start of a row as one short line of plain text.
func (t *Table) Preview(row int) string { return shorten(t.store.preview(row), previewLength) }

const previewLength = 120

// shorten cuts s to about n characters, and turns each run of blanks and
// control characters into one space.
func shorten(s string, n int) string {
	var short []rune
	for word := range strings.FieldsFuncSeq(s, func(r rune) bool { return unicode.IsSpace(r) || unicode.IsControl(r) }) {
		if len(short) > 0 {
			short = append(short, ' ')
		}
		for _, r := range word {
			if len(short) >= n {
				return string(short) + "…"
			}
			short = append(short, r)
		}
	}
	return string(short)
}

// quote makes a user's text fit for a message.
func quote(s string) string { return strconv.Quote(shorten(s, 40)) }

func lineName(line int) string { return "line " + strconv.Itoa(line) }

func (t *Table) note(sentence string) { t.notes = append(t.notes, sentence) }

func numberedNames(n int) []string {
	names := make([]string, n)
	for j := range names {
		names[j] = strconv.Itoa(j + 1)
	}
	return names
}

// Set encodes the rows of t and numbers their labels by classes, which
// [Classes] gives. A label that is not among them is an error.
func (t *Table) Set(e *Encoder, classes []string) (Set, error) {
	if t.labels == nil {
		return Set{}, fmt.Errorf("dataset: %s: the rows have no labels", t.path)
	}
	labels := t.LabelIndices(classes)
	if i := slices.Index(labels, -1); i >= 0 {
		return Set{}, fmt.Errorf("dataset: %s: %s: the label %s is not one of the %d known classes", t.path, t.Line(i), quote(t.labels[i]), len(classes))
	}
	x, err := e.Encode(t)
	if err != nil {
		return Set{}, err
	}
	return Set{X: x, Labels: labels, Classes: slices.Clone(classes)}, nil
}

// LabelIndices returns the place of each row's label among classes, however it
// is spelt, or −1 where it is not among them. It is nil if t has no labels.
func (t *Table) LabelIndices(classes []string) []int {
	byKey, known := map[string]int{}, map[string]int{}
	for c, name := range classes {
		byKey[valueKey(name)], known[name] = c, c
	}
	indices := slices.Grow([]int(nil), len(t.labels))
	for _, label := range t.labels {
		c, ok := known[label]
		if !ok {
			if c, ok = byKey[valueKey(label)]; !ok {
				c = -1
			}
			known[label] = c
		}
		indices = append(indices, c)
	}
	return indices
}

// LabelColumn returns the name of the column of labels, as a value for
// [Options.Label] in reading other files. It is empty if t has no header, or its
// labels are not in a column.
func (t *Table) LabelColumn() string {
	if t.naming != byName || t.label < 0 {
		return ""
	}
	return t.names[t.label]
}
