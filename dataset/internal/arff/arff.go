// Package arff decodes Weka's attribute-relation file format, with dense or sparse rows.
package arff

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"

	"github.com/lancbio/lancbio/dataset/internal/diag"
	"github.com/lancbio/lancbio/dataset/internal/fields"
	"github.com/lancbio/lancbio/dataset/internal/raw"
	"github.com/lancbio/lancbio/dataset/internal/stream"
)

// Match reports whether text starts with a declaration.
func Match(text string) bool {
	line, _ := fields.FirstLine(text, "%", "#")
	s := scanner{rest: line}
	keyword := s.keyword()
	return keyword == "@relation" || keyword == "@attribute"
}

// A Decoder reads ARFF files as the rows of one table.
type Decoder struct {
	fields.Table
	// Note is told each assumption.
	Note func(sentence string)

	header *header // of the first file
}

// Decode reads the header of a file, and passes on its rows.
func (d *Decoder) Decode(text *stream.Text, emit func(raw.Block) error) error {
	line, err := text.SkipLines(d.Options.SkipLines)
	if err != nil {
		return err
	}
	h := &header{declared: map[int]raw.Declaration{}}
	switch line, err = h.read(text, line); {
	case err != nil:
		return err
	case d.header == nil:
		d.header = h
		d.Declare(h.names, h.absent)
	case !slices.Equal(h.names, d.header.names) || !slices.Equal(h.absent, d.header.absent) || !maps.EqualFunc(h.declared, d.header.declared, sameDeclaration):
		return errors.New("its attributes are not those of the first part")
	}
	var weighted atomic.Bool
	err = d.Table.Decode(text, line, func() fields.Parser { return (&parser{cell: h.cell, width: len(h.names), weighted: &weighted}).parse }, emit)
	if weighted.Load() {
		d.Note("The weights of its rows were not used.")
	}
	return err
}

func sameDeclaration(a, b raw.Declaration) bool {
	return a.Pattern == b.Pattern && maps.Equal(a.Twins, b.Twins)
}

// Describe is [fields.Table.Describe], and adds what the header declares.
func (d *Decoder) Describe(t *raw.Table) error {
	if d.header != nil {
		t.Declared = d.header.declared
	}
	return d.Table.Describe(t)
}

// DeclaredKinds makes nominal attributes categorical even if their values are numbers,
// unless the kind of their column is settled.
func (d *Decoder) DeclaredKinds(t *raw.Table) {
	for _, j := range d.header.nominal {
		if j != t.LabelColumn && t.Profiles[j].Kind == 0 {
			t.Profiles[j].Kind = raw.Categorical
		}
	}
}

type parser struct {
	scanner
	cell     func(column int, spelling string) string
	width    int
	weighted *atomic.Bool
}

func (p *parser) parse(r *fields.Row, line string) (_ bool, err error) {
	if p.rest = line; p.done() {
		return false, nil
	}
	if p.take('{') {
		err = p.sparse(r)
	} else {
		err = p.dense(r)
	}
	if err != nil {
		return false, err
	}
	if p.take(','); p.take('{') {
		weight, rest, closed := strings.Cut(p.rest, "}")
		v, err := strconv.ParseFloat(strings.TrimSpace(weight), 64)
		if p.rest = rest; err != nil || !closed {
			return false, fmt.Errorf("%s is not the weight of a row", diag.Quote("{"+weight))
		}
		if v != 1 {
			p.weighted.Store(true)
		}
	}
	if !p.done() {
		return false, fmt.Errorf("the row goes on after its %d attributes, with %s; a value with a blank or a comma needs quotes", p.width, diag.Quote(p.rest))
	}
	return true, nil
}

func (p *parser) dense(r *fields.Row) error {
	for j := range p.width {
		if comma := j > 0 && p.take(','); !comma && p.done() {
			return fmt.Errorf("the row has %d values where there are %d attributes", j, p.width)
		}
		value, err := p.spelling()
		if err != nil {
			return err
		}
		r.Add(j, p.cell(j, value))
	}
	return nil
}

// sparse reads pairs of an index and a value, and the closing brace.
func (p *parser) sparse(r *fields.Row) error {
	for ; !p.take('}'); p.take(',') {
		if p.done() {
			return errors.New("the row lacks its closing brace")
		}
		index, err := p.value()
		if err != nil {
			return err
		}
		j, err := strconv.Atoi(index)
		if err != nil || j < 0 || j >= p.width {
			return fmt.Errorf("the index %s is not a whole number from 0 to %d", diag.Quote(index), p.width-1)
		}
		if p.done() || p.rest[0] == ',' || p.rest[0] == '}' {
			return fmt.Errorf("index %d has no value", j)
		}
		value, err := p.spelling()
		if err != nil {
			return err
		}
		if !r.Add(j, p.cell(j, value)) {
			return fmt.Errorf("index %d occurs twice", j)
		}
	}
	return nil
}
