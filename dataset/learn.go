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
	if first.badOption != nil {
		return nil, fileError(first.path, first.badOption)
	}
	e := &Encoder{naming: first.naming, labelAt: first.label, markers: first.spelling.markers}
	if first.label >= 0 {
		e.label = first.names[first.label]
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
	if first.naming == byIndex {
		var names []string
		for _, t := range tables {
			if t.naming == byIndex {
				names = append(names, t.names...)
			}
		}
		slices.SortFunc(names, func(a, b string) int { return cmp.Or(cmp.Compare(len(a), len(b)), strings.Compare(a, b)) })
		for _, name := range slices.Compact(names) {
			e.columns = append(e.columns, column{name: name, kind: numericKind})
		}
		return
	}
	for j, name := range first.names {
		if j == first.label {
			continue
		}
		c := column{name: name, position: e.width, kind: numericKind}
		if first.profiles != nil {
			c.kind = first.profiles[j].kind
		}
		if e.width++; c.kind != ignoredKind {
			e.columns = append(e.columns, c)
		}
	}
}

// evidence is what all the tables say about the kind of one column.
type evidence struct {
	numbers, words, spaces, dressed int
	fractional                      bool
	// The first cell that is not a number.
	table       *Table
	row, column int
}

// chooseKinds settles the kinds that no option has. Words make a column
// categorical unless they are many to a cell, or several and seldom repeated.
func (e *Encoder) chooseKinds(tables []*Table) error {
	all := make([]evidence, len(e.columns))
	for _, t := range tables {
		at, err := e.bind(t)
		if errors.As(err, new(noColumnError)) {
			err = ambiguous("", err.Error(), "Ignore", "to leave it out of "+tables[0].path+" too")
		}
		if err != nil {
			return fileError(t.path, err)
		}
		for j, p := range t.profiles {
			if at[j] < 0 {
				continue
			}
			v := &all[at[j]]
			if v.words == 0 {
				v.table, v.row, v.column = t, p.words.first, j
			}
			v.numbers, v.words, v.spaces, v.dressed = v.numbers+p.numbers(), v.words+p.words.n, v.spaces+p.spaces, v.dressed+p.dressed
			v.fractional = v.fractional || p.fractional
		}
	}
	unsure := map[int]map[string]bool{} // the distinct values, by column
	for k, v := range all {
		switch c := &e.columns[k]; {
		case c.kind != 0:
		case v.words == 0:
			c.kind = numericKind
		case v.numbers >= v.words:
			return v.refuse("is not a number, though most of the column is")
		case v.spaces >= 4*v.words:
			c.kind = textKind
		default:
			c.kind, unsure[k] = categoricalKind, map[string]bool{}
		}
	}
	if len(unsure) == 0 {
		return nil
	}
	err := e.scanAll(tables, func(cells []cell) {
		for _, c := range cells {
			if c.text != "" && unsure[c.column] != nil {
				unsure[c.column][valueKey(c.text)] = true
			}
		}
	})
	if err != nil {
		return err
	}
	for _, k := range slices.Sorted(maps.Keys(unsure)) {
		switch v, distinct := all[k], len(unsure[k]); {
		case v.dressed+v.numbers > v.words-v.dressed && (v.fractional && distinct > 3 || distinct > minDistinctRows):
			return v.refuse("is not a plain number, though the column looks like measurements")
		case 2*v.spaces > v.words && 2*distinct > v.words+v.numbers:
			e.columns[k].kind = textKind
		}
	}
	return nil
}

func (v evidence) refuse(why string) error {
	t, value := v.table, ""
	if c, ok := t.store.(*csvStore); ok {
		value = c.cell(v.row, v.column)
	}
	return fileError(t.path, ambiguous(t.Line(v.row), fmt.Sprintf("column %s: %s %s", quote(t.names[v.column]), quote(value), why),
		"Categorical", "to "+strconv.Quote(t.names[v.column])+" if its values are categories, or correct the cell"))
}

func (e *Encoder) scanAll(tables []*Table, visit func([]cell)) error {
	for _, t := range tables {
		if err := e.scan(t, func(_ int, cells []cell) error { visit(cells); return nil }); err != nil {
			return err
		}
	}
	return nil
}

// A frequency counts the rows that hold a word.
type frequency struct{ rows, last int }

// measure learns what each column needs, and which storage suits the features.
func (e *Encoder) measure(tables []*Table) error {
	numbers, counts := make([]moments, len(e.columns)), make([]map[string]*frequency, len(e.columns))
	for k, c := range e.columns {
		if c.kind != numericKind {
			counts[k] = map[string]*frequency{}
		}
	}
	rows, nonzeros := 0, 0.0
	var words tokenizer
	count := func(seen map[string]*frequency, word []byte) {
		f := seen[string(word)]
		if f == nil {
			f = new(frequency)
			seen[string(word)] = f
		}
		if f.last != rows {
			f.rows, f.last, nonzeros = f.rows+1, rows, nonzeros+1
		}
	}
	err := e.scanAll(tables, func(cells []cell) {
		rows++
		for _, c := range cells {
			switch e.columns[c.column].kind {
			case numericKind:
				numbers[c.column].add(c.value)
			case categoricalKind:
				count(counts[c.column], []byte(valueKey(c.text)))
			default:
				for words.start(c.text); words.next(); {
					count(counts[c.column], words.token)
				}
			}
		}
	})
	if err != nil {
		return err
	}
	features := 0
	for k := range e.columns {
		c, seen := &e.columns[k], counts[k]
		c.terms = slices.Sorted(maps.Keys(seen))
		switch c.kind {
		case numericKind:
			if c.mean, c.shift, c.scale = numbers[k].scaling(rows); c.shift != 0 {
				nonzeros += float64(rows)
			} else {
				nonzeros += float64(numbers[k].nonzeros)
			}
		case textKind:
			// With the common words together, their weights stay in the cache.
			slices.SortFunc(c.terms, func(a, b string) int { return cmp.Or(cmp.Compare(seen[b].rows, seen[a].rows), strings.Compare(a, b)) })
			for _, term := range c.terms {
				c.idf = append(c.idf, math.Log(float64(1+rows)/float64(1+seen[term].rows))+1)
			}
		}
		features += c.features()
	}
	e.dense = nonzeros >= sparseDensity*float64(rows)*float64(features)
	return nil
}
