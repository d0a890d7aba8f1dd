package dataset

import (
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/lancbio/lancbio/dataset/internal/diag"
	"github.com/lancbio/lancbio/dataset/internal/raw"
)

// link returns the place in t of each column of e that t has.
func (e *Encoder) link(t *Table) ([]raw.Link, error) {
	var places []int
	switch {
	case (e.naming == raw.ByIndex) != (t.raw.Naming == raw.ByIndex):
		return nil, errors.New("LIBSVM indices cannot be matched with the columns of another format; give all files in one format")
	case e.naming == raw.ByIndex:
		return e.linkIndices(t)
	case e.naming == raw.ByPosition || t.raw.Naming == raw.ByPosition:
		var slots []int
		for j := range t.raw.Names {
			if j != t.raw.LabelColumn {
				slots = append(slots, j)
			}
		}
		if t.raw.Labels == nil && t.raw.LabelColumn < 0 && e.labelAt >= 0 && len(slots) == e.width+1 && t.raw.Profiles != nil {
			slots = slices.Delete(slots, e.labelAt, e.labelAt+1) // labels that nobody asked for
		}
		if len(slots) != e.width {
			return nil, fmt.Errorf("it has %d columns of data where the training data has %d, and without names they must agree", len(slots), e.width)
		}
		for _, c := range e.columns {
			places = append(places, slots[c.position])
		}
	default:
		places = raw.MatchNames(e.Columns(), t.raw.Names)
	}
	links := make([]raw.Link, len(places))
	for k, j := range places {
		switch c := &e.columns[k]; {
		case j < 0:
			return nil, t.raw.NoColumn(c.Name)
		case j == t.raw.LabelColumn && !t.options.Unlabelled:
			return nil, diag.Ambiguous("", "column "+diag.Quote(c.Name)+" was read as the labels, but is a feature in the training data", "Label", "to "+strconv.Quote(e.label))
		case t.raw.Profiles == nil && c.Kind > raw.Numeric || t.raw.TextOnly && c.Kind == raw.Numeric:
			return nil, c.mismatch()
		default:
			links[k] = raw.Link{From: uint32(j), To: int32(k), Numeric: c.Kind == raw.Numeric}
		}
	}
	return links, nil
}

// linkIndices matches LIBSVM indices, which rise on both sides. One that t lacks holds zeros.
func (e *Encoder) linkIndices(t *Table) ([]raw.Link, error) {
	rest := t.raw.Indices
	links := make([]raw.Link, 0, min(len(rest), len(e.columns)))
	for k := range e.columns {
		c := &e.columns[k]
		index, err := strconv.ParseUint(c.Name, 10, 32)
		if err != nil || c.Kind != raw.Numeric {
			return nil, c.mismatch()
		}
		for len(rest) > 0 && uint64(rest[0]) < index {
			rest = rest[1:]
		}
		if len(rest) > 0 && uint64(rest[0]) == index {
			links, rest = append(links, raw.Link{From: rest[0], To: int32(k), Numeric: true}), rest[1:]
		}
	}
	return links, nil
}

func (c *column) mismatch() error {
	return fmt.Errorf("column %s holds numbers in one file and words in another", diag.Quote(c.Name))
}

// bind returns the binding by which the blocks of t read the linked columns.
func (e *Encoder) bind(t *Table, links []raw.Link) *raw.Binding {
	n := t.raw.Notation
	if len(n.Markers) == 0 {
		n.Markers = e.markers
	}
	return raw.NewBinding(links, t.raw.Naming, n, e.name)
}

// rowError names the place of an error in a row of a span.
func rowError(span raw.Span, row int, err error) error {
	return fmt.Errorf("%s: %w", span.Place(row), err)
}
