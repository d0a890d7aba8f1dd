// Package raw defines the table that every format decodes to, and that the
// encoder reads: rows behind a [Store], with their names, labels and notes.
package raw

import (
	"errors"
	"fmt"

	"github.com/lancbio/lancbio/dataset/internal/diag"
	"github.com/lancbio/lancbio/dataset/internal/literal"
)

// A Table is what a format's decoder returns.
type Table struct {
	Store  Store
	Rows   int
	Labels []string // of each row; nil if there are none
	Notes  []string // a sentence for each assumption

	Names       []string // of every column, the label's included
	Naming      Naming
	LabelColumn int       // the column of labels, or −1
	Profiles    []Profile // of each column; nil if all are numbers
	TextOnly    bool      // no cell can be read as a number
	Notation    literal.Notation
	OptionErr   error // an option names a column that this table lacks

	// A table of delimited text keeps these as evidence about its columns.
	Header    []string // as written; nil if there is none
	Delimiter byte
}

// NewTable returns a table without labels.
func NewTable(s Store, rows int, names []string, n Naming) *Table {
	return &Table{Store: s, Rows: rows, Names: names, Naming: n, LabelColumn: -1}
}

// Note records an assumption.
func (t *Table) Note(sentence string) { t.Notes = append(t.Notes, sentence) }

// ErrNoRows reports a file with nothing but blank lines, titles or a header.
var ErrNoRows = errors.New("the file has no rows of data")

// A Store keeps rows in the compact form that their format gave them.
type Store interface {
	// Reader returns a function that appends the cells of a row to dst. It is
	// for one goroutine. Column j of the table is read as columns[at[j]], and is
	// left out if at[j] is negative, as are zeros. Cells of a column whose kind
	// is not numeric come as text.
	Reader(at []int, columns []Column, s literal.Notation) func(dst []Cell, row int) ([]Cell, error)
	// Place names a row's place in the input, for messages.
	Place(row int) string
	// Preview returns the start of a row, or all of it.
	Preview(row int) string
}

// A FieldStore is a Store whose cells are text, so that the role and the kind of
// each column have to be inferred.
type FieldStore interface {
	Store
	// Column returns the cells of column j.
	Column(j int) []string
	// Field returns one cell.
	Field(row, j int) string
	// SetPreview chooses the columns that Preview shows.
	SetPreview(columns []int)
}

// PreviewLength is the length of a preview in characters, which fills one wide
// line. No more values than that can show.
const PreviewLength = 120

// A Cell is a number, NaN if it is missing, or else a text.
type Cell struct {
	Column int
	Value  float64
	Text   string
}

// A Column says how to read the cells of a column.
type Column struct {
	Name string
	Kind Kind
}

// AppendCell reads text as a cell of c, which is column k.
func (c *Column) AppendCell(dst []Cell, k int, text string, s literal.Notation) ([]Cell, error) {
	if c.Kind != Numeric {
		if s.IsMissing(text) {
			return dst, nil
		}
		return append(dst, Cell{Column: k, Text: text}), nil
	}
	v, ok := s.Parse(text)
	if !ok {
		mark := "point"
		if s.DecimalComma {
			mark = "comma"
		}
		return nil, fmt.Errorf("column %s: %s is not a finite number with a decimal %s", diag.Quote(c.Name), diag.Quote(text), mark)
	}
	if v != 0 {
		dst = append(dst, Cell{Column: k, Value: v})
	}
	return dst, nil
}
