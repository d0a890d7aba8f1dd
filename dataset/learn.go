package dataset

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/lancbio/lancbio/dataset/internal/diag"
	"github.com/lancbio/lancbio/dataset/internal/literal"
	"github.com/lancbio/lancbio/dataset/internal/raw"
	"github.com/lancbio/lancbio/dataset/internal/scaling"
	"github.com/lancbio/lancbio/dataset/internal/vocab"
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
	if err := e.chooseKinds(tables); err != nil {
		return nil, err
	}
	if err := e.measure(tables); err != nil {
		return nil, err
	}
	if err := e.index(); err != nil {
		return nil, fileError(first.path, err)
	}
	return e, nil
}

func (e *Encoder) chooseColumns(tables []*Table) {
	first := tables[0]
	if first.raw.Naming == raw.ByIndex {
		var names []string
		for _, t := range tables {
			if t.raw.Naming == raw.ByIndex {
				names = append(names, t.raw.Names...)
			}
		}
		slices.SortFunc(names, func(a, b string) int { return cmp.Or(cmp.Compare(len(a), len(b)), strings.Compare(a, b)) })
		for _, name := range slices.Compact(names) {
			e.columns = append(e.columns, column{Column: raw.Column{Name: name, Kind: raw.Numeric}})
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
	// The first cell that is not a number.
	table       *Table
	row, column int
}

// minProseWords is the mean number of words in a cell from which a column is text
// even if its cells repeat. Names of categories are seldom as long.
const minProseWords = 5

// chooseKinds settles the kinds that no option has. Words make a column
// categorical unless they are many to a cell, or several and seldom repeated.
func (e *Encoder) chooseKinds(tables []*Table) error {
	all := make([]columnStats, len(e.columns))
	for _, t := range tables {
		at, err := e.bind(t)
		if errors.As(err, new(raw.NoColumnError)) {
			err = diag.Ambiguous("", err.Error(), "Ignore", "to leave it out of "+tables[0].path+" too")
		}
		if err != nil {
			return fileError(t.path, err)
		}
		for j, p := range t.raw.Profiles {
			if at[j] < 0 {
				continue
			}
			v := &all[at[j]]
			if v.words == 0 {
				v.table, v.row, v.column = t, p.Words.First, j
			}
			v.numbers, v.words, v.spaces, v.quantities = v.numbers+p.Numbers(), v.words+p.Words.N, v.spaces+p.Spaces, v.quantities+p.Quantities
			v.fractional = v.fractional || p.Fractional
		}
	}
	undecided := map[int]map[string]bool{} // the distinct values, by column
	for k, v := range all {
		switch c := &e.columns[k]; {
		case c.Kind != 0:
		case v.words == 0:
			c.Kind = raw.Numeric
		case v.numbers >= v.words:
			return v.refuse("is not a number, though most of the column is")
		case v.spaces >= (minProseWords-1)*v.words:
			c.Kind = raw.Text
		default:
			c.Kind, undecided[k] = raw.Categorical, map[string]bool{}
		}
	}
	if len(undecided) == 0 {
		return nil
	}
	err := e.scanAll(tables, func(cells []raw.Cell) {
		for _, c := range cells {
			if c.Text != "" && undecided[c.Column] != nil {
				undecided[c.Column][literal.Key(c.Text)] = true
			}
		}
	})
	if err != nil {
		return err
	}
	for _, k := range slices.Sorted(maps.Keys(undecided)) {
		switch v, distinct := all[k], len(undecided[k]); {
		case v.quantities+v.numbers > v.words-v.quantities && (v.fractional && distinct >= raw.MinDistinctFractions || distinct > raw.MinDistinctRows):
			return v.refuse("is not a plain number, though the column looks like measurements")
		case 2*v.spaces > v.words && 2*distinct > v.words+v.numbers:
			// Phrases that seldom repeat would be categories of one row each.
			e.columns[k].Kind = raw.Text
		}
	}
	return nil
}

func (v columnStats) refuse(why string) error {
	t, value := v.table, ""
	if c, ok := t.raw.Store.(raw.FieldStore); ok {
		value = c.Field(v.row, v.column)
	}
	return fileError(t.path, diag.Ambiguous(t.Line(v.row), fmt.Sprintf("column %s: %s %s", diag.Quote(t.raw.Names[v.column]), diag.Quote(value), why),
		"Categorical", "to "+strconv.Quote(t.raw.Names[v.column])+" if its values are categories, or correct the cell"))
}

func (e *Encoder) scanAll(tables []*Table, visit func([]raw.Cell)) error {
	for _, t := range tables {
		if err := e.scan(t, func(_ int, cells []raw.Cell) error { visit(cells); return nil }); err != nil {
			return err
		}
	}
	return nil
}

// measure learns what each column needs, and which storage suits the features.
func (e *Encoder) measure(tables []*Table) error {
	numbers, terms := make([]scaling.Moments, len(e.columns)), make([]*vocab.Counter, len(e.columns))
	for k, c := range e.columns {
		if c.Kind != raw.Numeric {
			terms[k] = new(vocab.Counter)
		}
	}
	rows := 0
	err := e.scanAll(tables, func(cells []raw.Cell) {
		for _, c := range cells {
			switch e.columns[c.Column].Kind {
			case raw.Numeric:
				numbers[c.Column].Add(c.Value)
			case raw.Categorical:
				terms[c.Column].AddTerm(rows, []byte(literal.Key(c.Text)))
			default:
				terms[c.Column].AddText(rows, c.Text)
			}
		}
		rows++
	})
	if err != nil {
		return err
	}
	features, nonzeros := 0, 0.0
	for k := range e.columns {
		c := &e.columns[k]
		switch c.Kind {
		case raw.Numeric:
			if c.mean, c.shift, c.scale = numbers[k].Scaling(rows); c.shift != 0 {
				nonzeros += float64(rows)
			} else {
				nonzeros += float64(numbers[k].Nonzeros)
			}
		case raw.Categorical:
			c.vocabulary, nonzeros = terms[k].Sorted(), nonzeros+float64(terms[k].Nonzeros())
		default:
			c.vocabulary, nonzeros = terms[k].TFIDF(rows), nonzeros+float64(terms[k].Nonzeros())
		}
		features += c.features()
	}
	e.dense = nonzeros >= sparseDensity*float64(rows)*float64(features)
	return nil
}
