package dataset

import (
	"cmp"
	"fmt"
	"slices"
	"sort"
	"strings"

	"github.com/lancbio/lancbio/dataset/internal/corpus"
	"github.com/lancbio/lancbio/dataset/internal/diag"
	"github.com/lancbio/lancbio/dataset/internal/literal"
	"github.com/lancbio/lancbio/dataset/internal/parallel"
	"github.com/lancbio/lancbio/dataset/internal/raw"
)

// A Table holds the raw rows of one input, in input order. An [Encoder] turns
// them into a matrix. A Table does not change once read, so goroutines may share
// it.
type Table struct {
	raw     raw.Table
	path    string          // or the name of the inputs
	options Options         // that it was read with
	corpora []corpus.Corpus // that it was chosen among
	first   int             // the rows of earlier batches
}

// Len returns the number of rows. Those of the input that have no label are not among
// them, unless it was read with [Options.Unlabelled].
func (t *Table) Len() int { return t.raw.Rows }

// Number returns the number of a row in the input, from 0. It counts the rows that were
// left out for want of a label, and those of earlier batches.
func (t *Table) Number(row int) int {
	gone := t.raw.LeftOut
	return t.first + row + sort.Search(len(gone), func(k int) bool { return gone[k]-k > row })
}

// LeftOut returns the numbers of the rows that were left out for want of a label.
func (t *Table) LeftOut() []int {
	rows := slices.Clone(t.raw.LeftOut)
	for k := range rows {
		rows[k] += t.first
	}
	return rows
}

// Labels returns the label of each row as the user wrote it, or nil if the
// table has none.
func (t *Table) Labels() []string { return t.raw.Labels.All() }

// Notes returns a sentence for each thing that was assumed in reading.
func (t *Table) Notes() []string { return slices.Clone(t.raw.Notes) }

// Line returns the place of a row in the input: its line, its example number
// from 0 in an array, or its file in a corpus.
func (t *Table) Line(row int) string { return t.raw.Place(row) }

// Preview returns the start of a row as one short line of plain text.
func (t *Table) Preview(row int) string {
	return diag.Shorten(t.raw.Preview(row), raw.PreviewLength)
}

// Excerpts returns the [Table.Line] and the [Table.Preview] of each of the given rows.
// A table that keeps no cells, as under [Options.Ranks], reads its files once for all of
// them, where those methods read them for each row and give "" after a failure.
func (t *Table) Excerpts(rows []int) (lines, previews []string, err error) {
	lines, previews = make([]string, len(rows)), make([]string, len(rows))
	err = t.visit(rows, func(k int, span raw.Span, row int) {
		lines[k], previews[k] = span.Place(row), diag.Shorten(span.Preview(row, t.raw.Shown), raw.PreviewLength)
	})
	if err != nil {
		return nil, nil, err
	}
	return lines, previews, nil
}

// Cells returns the names of all the columns, the label's too, and the cells of each of
// the given rows as they were written. Class folders have one column, the text. Both are
// nil for arrays and LIBSVM files, whose rows [Table.Excerpts] shows.
func (t *Table) Cells(rows []int) (names []string, cells [][]string, err error) {
	if !t.raw.Delimited && !t.raw.TextOnly {
		return nil, nil, nil
	}
	cells, scratch := make([][]string, len(rows)), new([]byte)
	err = t.visit(rows, func(k int, span raw.Span, row int) {
		if t.raw.TextOnly {
			cells[k] = []string{span.Preview(row, nil)}
			return
		}
		for j := range t.raw.Names {
			cells[k] = append(cells[k], strings.Clone(span.Block.(raw.FieldBlock).Field(row, j, scratch)))
		}
	})
	if err != nil {
		return nil, nil, err
	}
	return slices.Clone(t.raw.Names), cells, nil
}

// Values returns the dimensions of one example of a NumPy or IDX array, and the numbers of
// each of the given rows, with the last index varying fastest. Both are nil for any other
// input, a sparse matrix too.
func (t *Table) Values(rows []int) (shape []int, values [][]float64, err error) {
	if t.raw.Shape == nil {
		return nil, nil, nil
	}
	links := make([]raw.Link, len(t.raw.Names))
	for j := range links {
		links[j] = raw.Link{From: uint32(j), To: int32(j), Numeric: true}
	}
	all := raw.NewBinding(links, t.raw.Naming, t.raw.Notation, func(j int32) string { return t.raw.Names[j] })
	var (
		read raw.Row
		bad  error
	)
	values = make([][]float64, len(rows))
	err = t.visit(rows, func(k int, span raw.Span, row int) {
		if err := span.Read(&read, row, all); err != nil && bad == nil {
			bad = fileError(t.path, fmt.Errorf("%s: %w", span.Place(row), err))
		}
		values[k] = make([]float64, len(links))
		for _, cell := range read.Cells {
			values[k][cell.Column] = cell.Value
		}
	})
	if err = cmp.Or(err, bad); err != nil {
		return nil, nil, err
	}
	return slices.Clone(t.raw.Shape), values, nil
}

// Identifier returns the name of the first column that only numbers or names the rows, or
// their groups, and its value in each. The name is empty if there is none.
func (t *Table) Identifier() (name string, values []string, err error) {
	if len(t.raw.Identifiers) == 0 {
		return "", nil, nil
	}
	j, values := t.raw.Identifiers[0], make([]string, 0, t.Len())
	for cell := range t.raw.Fields(j) {
		values = append(values, strings.Clone(cell))
	}
	if err := t.raw.Err(); err != nil {
		return "", nil, fileError(t.path, err)
	}
	return t.raw.Names[j], values, nil
}

// visit passes each of rows, by its index there, with its span and its place in that.
func (t *Table) visit(rows []int, f func(k int, span raw.Span, row int)) error {
	order := make([]int, len(rows))
	for k, row := range rows {
		if order[k] = k; row < 0 || row >= t.Len() {
			panic("dataset: row out of range")
		}
	}
	slices.SortFunc(order, func(a, b int) int { return cmp.Compare(rows[a], rows[b]) })
	for span := range t.raw.All {
		for ; len(order) > 0 && rows[order[0]] < span.First+span.Len(); order = order[1:] {
			f(order[0], span, rows[order[0]]-span.First)
		}
		if len(order) == 0 {
			break
		}
	}
	if len(order) > 0 {
		return fileError(t.path, t.raw.Err())
	}
	return nil
}

func (t *Table) workers() int { return parallel.Workers(t.options.Workers) }

// Set encodes the rows of t and numbers their labels by classes, which
// [Classes] gives. A label that is not among them is an error.
func (t *Table) Set(e *Encoder, classes []string) (Set, error) {
	if t.raw.Labels == nil {
		return Set{}, fmt.Errorf("dataset: %s: the rows have no labels", t.path)
	}
	labels := t.LabelIndices(classes)
	if i := slices.Index(labels, -1); i >= 0 {
		return Set{}, fmt.Errorf("dataset: %s: %s: the label %s is not one of the %d known classes", t.path, t.Line(i), diag.Quote(t.raw.Labels.At(i)), len(classes))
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
	labels := t.raw.Labels
	if labels == nil || len(labels.Codes) == 0 {
		return nil
	}
	var known raw.Classes
	for _, name := range classes {
		known.Add(name)
	}
	places, indices := make([]int, len(labels.Distinct)), make([]int, len(labels.Codes))
	for k, label := range labels.Distinct {
		places[k] = known.Find(&t.raw, label)
	}
	for i, k := range labels.Codes {
		indices[i] = places[k]
	}
	return indices
}

// LabelColumn returns the name of the column of labels, as a value for
// [Options.Label] in reading other files. It is empty if t has no header, or its
// labels are not in a column.
func (t *Table) LabelColumn() string {
	if t.raw.Naming != raw.ByName || t.raw.LabelColumn < 0 {
		return ""
	}
	return t.raw.Names[t.raw.LabelColumn]
}

// Classes returns the distinct labels of the tables. Labels that differ only in
// letter case, spacing, a final period or the spelling of a number (1, 1.0, +1)
// are one class, named as it is first written. They stay apart where each is common in the
// first table that has them, where an ARFF header declares both, and under
// [Options.ExactLabels]. The order is numeric if all are numbers, and otherwise that of their
// lower case.
func Classes(tables ...*Table) []string {
	type class struct {
		name, key string
		value     float64
	}
	var found raw.Classes
	for _, t := range tables {
		if rows := t.raw; rows.Labels != nil {
			rows.ExactLabels = rows.ExactLabels || tables[0].raw.ExactLabels
			found.AddLabels(&rows)
		}
	}
	classes, numeric := make([]class, len(found.Names)), true
	for c, name := range found.Names {
		key := literal.Key(name)
		v, ok := literal.ParseAny(key)
		classes[c], numeric = class{name, key, v}, numeric && ok
	}
	slices.SortFunc(classes, func(a, b class) int {
		if numeric && a.value != b.value {
			return cmp.Compare(a.value, b.value)
		}
		return cmp.Or(strings.Compare(a.key, b.key), strings.Compare(a.name, b.name))
	})
	var names []string
	for _, c := range classes {
		names = append(names, c.name)
	}
	return names
}
