// Package raw defines the table that every format decodes to, and that the
// encoder reads: blocks of rows in a [Store], with their names, labels and notes.
package raw

import (
	"errors"

	"github.com/lancbio/lancbio/dataset/internal/literal"
)

// A Table is the rows of an input and what is known about them.
type Table struct {
	Store
	Labels *Labels // nil if there are none
	// ExactLabels makes a class of each spelling of a label, and of each list of labels.
	ExactLabels bool
	Notes       []string // a sentence for each assumption
	LeftOut     []int    // the rows of the input, rising, that had no label

	Names       []string // of every column, the label's included
	Indices     []uint32 // in place of Names, if the naming is ByIndex; rising
	Naming      Naming
	Shape       []int     // of a row of a dense array; otherwise nil
	LabelColumn int       // the column of labels, or −1
	Profiles    []Profile // of each column; nil if all are numbers
	TextOnly    bool      // no cell can be read as a number
	Notation    literal.Notation
	OptionErr   error // an option names a column that this table lacks

	// A table of delimited text has blocks of type [FieldBlock], and keeps these as
	// evidence about its columns.
	Delimited   bool
	Header      []string // as written; nil if there is none
	Delimiter   byte
	Keyed       bool                // rows name their columns, and any other, even beyond Names, reads as empty
	Surveys     map[int]*Survey     // by column; see [Table.Survey]
	Identifiers []int               // the columns that only number or name the rows, or their groups
	Groups      []int               // the columns in which rows with one value belong together
	Declared    map[int]Declaration // by column, where a header says more than its name
}

// A Declaration is what the header of a file says about a column.
type Declaration struct {
	Exact   bool            // no cell is a marker of a missing value, unless an option says so
	Twins   map[string]bool // the values that differ from another only in spelling, and are distinct
	Pattern literal.Pattern // of its dates
}

// Note records an assumption.
func (t *Table) Note(sentence string) { t.Notes = append(t.Notes, sentence) }

// ErrNoRows reports a file with nothing but blank lines, titles or a header.
var ErrNoRows = errors.New("the file has no rows of data")
