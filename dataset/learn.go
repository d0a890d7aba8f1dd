package dataset

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/lancbio/lancbio/dataset/internal/diag"
	"github.com/lancbio/lancbio/dataset/internal/literal"
	"github.com/lancbio/lancbio/dataset/internal/parallel"
	"github.com/lancbio/lancbio/dataset/internal/raw"
	"github.com/lancbio/lancbio/dataset/internal/schema"
)

// NewEncoder learns the kinds, scaling, categories and vocabulary of the columns
// from the given tables and nothing else, so leave test rows out. The labels of the
// first, if it has any, show which columns of whole numbers hold codes.
//
// The columns are those of the first table, which the others must have too. For
// LIBSVM files they are the indices that the files use.
//
// The encoder holds nothing that only one row has: no word, category, code, LIBSVM index or
// JSON key, and no statistic of a column's only number. Copies of a row count as one, and so
// do the rows of one of the [Groups].
func NewEncoder(tables ...*Table) (*Encoder, error) { return newEncoder(2, tables) }

// newEncoder holds only what at least minRows rows have, copies aside.
func newEncoder(minRows int, tables []*Table) (*Encoder, error) {
	if len(tables) == 0 {
		return nil, errors.New("dataset: an encoder needs a table to learn from")
	}
	first := tables[0]
	if first.raw.OptionErr != nil {
		return nil, fileError(first.path, first.raw.OptionErr)
	}
	e := &Encoder{version: latestVersion, naming: first.raw.Naming, labelAt: first.raw.LabelColumn, markers: first.raw.Notation.Markers}
	if first.raw.LabelColumn >= 0 {
		e.label = first.raw.Names[first.raw.LabelColumn]
	}
	e.chooseColumns(tables)
	if len(e.columns) == 0 {
		return nil, fileError(first.path, schema.NoColumnsLeft(&first.raw))
	}
	groups, err := Groups(tables...)
	if err != nil {
		return nil, err
	}
	tables = slices.Clone(tables)
	for k, t := range tables[1:] {
		full, absent := e.complete(t)
		if tables[k+1] = new(*full); absent != nil { // a table that is given twice counts as two
			e.notes = append(e.notes, e.absentNote(t.path, absent))
		}
	}
	m := newMeasures(e, groups, minRows)
	evidence, err := m.chooseKinds(tables)
	if err != nil {
		return nil, err
	}
	if err := m.take(tables, func(int32) bool { return true }); err != nil {
		return nil, err
	}
	if err := m.reviseKinds(tables, evidence); err != nil {
		return nil, err
	}
	rows := 0
	for _, t := range tables {
		rows += t.Len()
	}
	lone, err := m.forgetLoneNumbers(tables)
	if err == nil {
		err = m.findCodes(tables)
	}
	if err != nil {
		return nil, err
	}
	if !first.options.KeepOutliers {
		if err := m.boundOutliers(tables, rows); err != nil {
			return nil, err
		}
	}
	m.apply(rows, first.workers())
	m.markGaps(rows)
	m.writeNotes(first, evidence)
	m.dropLoneKeys(first, lone, rows)
	if err := cmp.Or(first.raw.Err(), e.index()); err != nil {
		return nil, fileError(first.path, err)
	}
	e.dense = e.perRow >= sparseDensity*float64(e.features)
	return e, nil
}

func (e *Encoder) chooseColumns(tables []*Table) {
	first := tables[0]
	if first.raw.Naming == raw.ByIndex {
		indices := first.raw.Indices
		for _, t := range tables[1:] {
			indices = slices.Concat(indices, t.raw.Indices)
			slices.Sort(indices)
			indices = slices.Compact(indices)
		}
		e.setIndices(indices, first.workers())
		return
	}
	for j, name := range first.raw.Names {
		if j == first.raw.LabelColumn {
			continue
		}
		c := column{Kind: raw.Numeric, position: e.width}
		if first.raw.Profiles != nil {
			c.Kind = first.raw.Profiles[j].Kind
		}
		if e.width++; c.Kind != raw.Ignored && !slices.Contains(first.raw.Identifiers, j) {
			e.addColumn(name, c)
		}
	}
}

// setIndices makes a column of each LIBSVM index. They must rise, and it keeps the slice.
func (e *Encoder) setIndices(indices []uint32, workers int) {
	nameStart := func(k int) int { // a name has one digit, and another for each power of ten that it reaches
		start := k
		for power := uint64(10); power <= math.MaxUint32; power *= 10 {
			below, _ := slices.BinarySearch(indices[:k], uint32(power))
			start += k - below
		}
		return start
	}
	e.indices, e.columns, e.names = indices, make([]column, len(indices)), make([]byte, nameStart(len(indices)))
	parallel.Split(workers, len(indices), taskColumns, func(lo, hi int) {
		names := e.names[:nameStart(lo)]
		for k := lo; k < hi; k++ {
			start := len(names)
			names = strconv.AppendUint(names, uint64(indices[k]), 10)
			e.columns[k] = column{Kind: raw.Numeric, nameStart: start, nameEnd: len(names)}
		}
	})
}

// taskColumns are enough to repay waking a worker.
const taskColumns = 8192

// chooseKinds settles the kinds that no option has, and how numbers and texts are read. It
// returns the evidence for each column that has more than plain numbers, or is not numeric.
func (m *measures) chooseKinds(tables []*Table) (map[int32]*schema.Evidence, error) {
	all, links := map[int32]*schema.Evidence{}, make([][]raw.Link, len(tables))
	for n, t := range tables {
		if t.raw.Naming == raw.ByIndex { // whose columns are many, and all numeric
			continue
		}
		var err error
		if links[n], err = m.match(t); errors.As(err, new(raw.NoColumnError)) {
			err = diag.Ambiguous("", err.Error(), "Ignore", "to leave it out of "+tables[0].path+" too")
		}
		if err != nil {
			return nil, fileError(t.path, err)
		}
		if !t.raw.Delimited || !tables[0].raw.Delimited {
			links[n] = nil
		}
		for _, link := range links[n] {
			if t.raw.Surveys[int(link.From)] != nil {
				all[link.To] = new(schema.Evidence)
			}
		}
	}
	for n, t := range tables {
		for _, link := range links[n] {
			if v := all[link.To]; v != nil {
				v.Add(&t.raw, int(link.From), placeIn(t, tables, ""))
			}
		}
	}
	for k := range m.columns {
		c, v := &m.columns[k], all[int32(k)]
		if declared := m.declaration(tables[0], c); declared.Exact && cmp.Or(c.Kind, v.Kind()) == raw.Categorical {
			m.editDetail(c).exact = true
		} else if declared.Pattern != "" && c.Kind <= raw.Numeric {
			c.Kind, m.editDetail(c).style = raw.Numeric, new(declared.Pattern.Style())
			delete(all, int32(k))
			continue
		}
		if v == nil {
			c.Kind = cmp.Or(c.Kind, raw.Numeric)
			continue
		}
		switch c.Kind = cmp.Or(c.Kind, v.Kind()); c.Kind {
		case raw.Numeric:
			style := v.Style()
			if !v.UnitIsCommon() {
				style.Unit = ""
			}
			if style != (literal.Style{}) {
				m.editDetail(c).style = &style
			}
		case raw.Categorical:
			if !m.detailOf(c).exact && v.MarkersDiffer() {
				m.editDetail(c).exact = true
				m.notes = append(m.notes, fmt.Sprintf("Column %s has several common spellings of a missing value, which were read as categories; set Options.Missing to those that mean none.", diag.Quote(m.nameOf(c))))
			}
		case raw.Text:
			m.rules[int32(k)] = v.Rules()
		}
	}
	return all, nil
}

// declaration returns what the header of the first table says about c.
func (e *Encoder) declaration(first *Table, c *column) raw.Declaration {
	if e.labelAt >= 0 && c.position >= e.labelAt {
		return first.raw.Declared[c.position+1]
	}
	return first.raw.Declared[c.position]
}

// reviseKinds looks again at the columns that were taken for categories, now that those
// are counted.
func (m *measures) reviseKinds(tables []*Table, all map[int32]*schema.Evidence) error {
	revised := map[int32]bool{}
	for k, v := range all {
		if c := &m.columns[k]; c.Kind == raw.Categorical && v.Revise(m.terms[int(k)].Len()) {
			c.Kind, m.rules[k], m.editDetail(c).exact, revised[k] = raw.Text, v.Rules(), false, true
		}
	}
	if len(revised) == 0 {
		return nil
	}
	return m.take(tables, func(k int32) bool { return revised[k] })
}

// writeNotes says how the columns were read.
func (m *measures) writeNotes(first *Table, evidence map[int32]*schema.Evidence) {
	if first.raw.Delimited {
		m.notes = slices.Concat([]string{m.summary()}, schema.IdentifierNotes(&first.raw, first.options.Group), m.notes)
	}
	for _, k := range slices.Sorted(maps.Keys(evidence)) {
		m.notes = append(m.notes, evidence[k].Notes(m.columns[k].Kind, m.terms[int(k)].Len())...)
	}
	var coded []string
	for _, c := range m.columns {
		if m.detailOf(&c).codes != nil {
			coded = append(coded, m.nameOf(&c))
		}
	}
	if coded != nil {
		m.notes = append(m.notes, fmt.Sprintf("Whole numbers were read as categories too, since neighbouring ones differ in their labels, in %s.", diag.List(coded)))
	}
	var (
		names    []string
		outliers raw.Sighting
	)
	for _, k := range slices.Sorted(maps.Keys(m.outliers)) {
		names, outliers.N, outliers.Place = append(names, m.name(k)), outliers.N+m.outliers[k].N, cmp.Or(outliers.Place, m.outliers[k].Place)
	}
	if names != nil {
		m.notes = append(m.notes, fmt.Sprintf("Outliers that would flatten a column were given a feature of their own, in %s: %d, such as that on %s; set Options.KeepOutliers if they should stay.",
			diag.List(names), outliers.N, outliers.Place))
	}
}

// summary lists the columns by what they were read as.
func (e *Encoder) summary() string {
	sorts, names := []string{"numbers", "dates", "times of day", "categories", "text"}, map[string][]string{}
	for k := range e.columns {
		c := &e.columns[k]
		sort := [...]string{raw.Numeric: e.detailOf(c).learntStyle().Syntax.Plural(), raw.Categorical: "categories", raw.Text: "text"}[c.Kind]
		names[sort] = append(names[sort], e.nameOf(c))
	}
	var parts []string
	for _, sort := range sorts {
		if names[sort] != nil {
			parts = append(parts, "as "+sort+" "+diag.List(names[sort]))
		}
	}
	return "Columns were read " + strings.Join(parts, "; ") + "."
}
