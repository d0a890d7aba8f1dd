package dataset

import (
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/lancbio/lancbio/dataset/internal/diag"
	"github.com/lancbio/lancbio/dataset/internal/raw"
)

// NewEncoder learns the kinds, scaling, categories and vocabulary of the columns
// from the given tables and nothing else, so leave test rows out.
//
// The columns are those of the first table, which the others must have too. For
// LIBSVM files they are the indices that any of the files uses.
func NewEncoder(tables ...*Table) (*Encoder, error) {
	if len(tables) == 0 {
		return nil, errors.New("dataset: an encoder needs a table to learn from")
	}
	first := tables[0]
	if first.raw.OptionErr != nil {
		return nil, fileError(first.path, first.raw.OptionErr)
	}
	e := &Encoder{naming: first.raw.Naming, labelAt: first.raw.LabelColumn, markers: first.raw.Notation.Markers}
	if first.raw.LabelColumn >= 0 {
		e.label = first.raw.Names[first.raw.LabelColumn]
	}
	e.chooseColumns(tables)
	if len(e.columns) == 0 {
		return nil, fileError(first.path, errors.New("no columns are left to learn from, beside labels, identifiers and ignored ones"))
	}
	stats, err := e.chooseKinds(tables)
	if err != nil {
		return nil, err
	}
	m := newMeasures(e)
	if err := m.take(tables, func(int32) bool { return true }); err != nil {
		return nil, err
	}
	if err := e.reviseKinds(tables, stats, m); err != nil {
		return nil, err
	}
	m.apply(tables)
	if err := e.index(); err != nil {
		return nil, fileError(first.path, err)
	}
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
		e.columns = make([]column, len(indices))
		for k, index := range indices {
			e.columns[k].Column = raw.Column{Name: strconv.FormatUint(uint64(index), 10), Kind: raw.Numeric}
		}
		return
	}
	for j, name := range first.raw.Names {
		if j == first.raw.LabelColumn {
			continue
		}
		c := column{Column: raw.Column{Name: name, Kind: raw.Numeric}, position: e.width}
		if first.raw.Profiles != nil {
			c.Kind = first.raw.Profiles[j].Kind
		}
		if e.width++; c.Kind != raw.Ignored {
			e.columns = append(e.columns, c)
		}
	}
}

// columnStats is what all the tables say about the kind of one column.
type columnStats struct {
	numbers, words, spaces, quantities int
	fractional                         bool
	undecided                          bool // it is categorical, unless its values seldom repeat
	// The first cell that is not a number.
	table       *Table
	row, column int
}

// minProseWords is the mean number of words in a cell from which a column is text
// even if its cells repeat. Names of categories are seldom as long.
const minProseWords = 5

// chooseKinds settles the kinds that no option has. Words make a column
// categorical unless they are many to a cell, or several and seldom repeated.
func (e *Encoder) chooseKinds(tables []*Table) ([]columnStats, error) {
	var all []columnStats
	if tables[0].raw.Profiles != nil { // or else all are numbers
		all = make([]columnStats, len(e.columns))
	}
	for _, t := range tables {
		links, err := e.link(t)
		if errors.As(err, new(raw.NoColumnError)) {
			err = diag.Ambiguous("", err.Error(), "Ignore", "to leave it out of "+tables[0].path+" too")
		}
		if err != nil {
			return nil, fileError(t.path, err)
		}
		if all == nil || t.raw.Profiles == nil {
			continue
		}
		for _, link := range links {
			v, p, j := &all[link.To], &t.raw.Profiles[link.From], int(link.From)
			if v.words == 0 {
				v.table, v.row, v.column = t, p.Words.First, j
			}
			v.numbers, v.words, v.spaces, v.quantities = v.numbers+p.Numbers(), v.words+p.Words.N, v.spaces+p.Spaces, v.quantities+p.Quantities
			v.fractional = v.fractional || p.Fractional
		}
	}
	for k, v := range all {
		switch c := &e.columns[k]; {
		case c.Kind != 0:
		case v.words == 0:
			c.Kind = raw.Numeric
		case v.numbers >= v.words:
			return nil, v.refuse("is not a number, though most of the column is")
		case v.spaces >= (minProseWords-1)*v.words:
			c.Kind = raw.Text
		default:
			c.Kind, all[k].undecided = raw.Categorical, true
		}
	}
	return all, nil
}

// reviseKinds looks again at the columns that were taken for categories, now that those
// are counted.
func (e *Encoder) reviseKinds(tables []*Table, all []columnStats, m *measures) error {
	revised := map[int32]bool{}
	for k, v := range all {
		if !v.undecided {
			continue
		}
		switch distinct := m.terms[k].Len(); {
		case v.quantities+v.numbers > v.words-v.quantities && (v.fractional && distinct >= raw.MinDistinctFractions || distinct > raw.MinDistinctRows):
			return v.refuse("is not a plain number, though the column looks like measurements")
		case 2*v.spaces > v.words && 2*distinct > v.words+v.numbers:
			// Phrases that seldom repeat would be categories of one row each.
			e.columns[k].Kind, revised[int32(k)] = raw.Text, true
		}
	}
	if len(revised) == 0 {
		return nil
	}
	return m.take(tables, func(k int32) bool { return revised[k] })
}

func (v columnStats) refuse(why string) error {
	t, value := v.table, ""
	if t.raw.Delimited {
		value = t.raw.Field(v.row, v.column)
	}
	return fileError(t.path, diag.Ambiguous(t.Line(v.row), fmt.Sprintf("column %s: %s %s", diag.Quote(t.raw.Names[v.column]), diag.Quote(value), why),
		"Categorical", "to "+strconv.Quote(t.raw.Names[v.column])+" if its values are categories, or correct the cell"))
}
