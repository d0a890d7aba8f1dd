// Package csv decodes delimited text: CSV, TSV, and numbers divided by blanks.
//
// The delimiter, the title and the header are judged from the first records.
// Workers parse pieces of a file on the guess that each starts with a record and holds
// only ordinary rows. The pieces are then taken in order, and one for which the guess
// was wrong is parsed again, knowing what came before it.
package csv

import (
	"errors"
	"slices"
	"strings"

	"github.com/lancbio/lancbio/dataset/internal/diag"
	"github.com/lancbio/lancbio/dataset/internal/fields"
	"github.com/lancbio/lancbio/dataset/internal/limit"
	"github.com/lancbio/lancbio/dataset/internal/parallel"
	"github.com/lancbio/lancbio/dataset/internal/raw"
	"github.com/lancbio/lancbio/dataset/internal/stream"
)

// A Decoder reads files of delimited text as the rows of one table.
type Decoder struct {
	Options raw.Options
	// Note is told each assumption.
	Note func(sentence string)

	layout   *layout // of the first file
	width    int     // up to the last column that has a name or has had a value
	rows     int     // since the last call of Describe, as are
	profiles []raw.Profile
}

// Decode finds the layout of a file, and passes on its rows as blocks of type
// [raw.FieldBlock]. Describe, if emit calls it, covers the blocks before that one.
func (d *Decoder) Decode(text *stream.Text, emit func(raw.Block) error) error {
	l, err := d.findLayout(text)
	if err != nil {
		return err
	}
	for _, sentence := range l.Notes {
		d.Note(sentence)
	}
	text.Skip(l.Offset)
	parsers := parallel.Locals[parser](parallel.Workers(d.Options.Workers))
	for _, p := range parsers {
		p.layout, p.markers = d.layout, d.Options.Missing
	}
	f := file{Decoder: d, history: history{line: l.Line}, parser: parsers[0], emit: emit}
	pipeline := parallel.Pipeline[piece]{
		Fill: func(pc *piece) (_ bool, err error) {
			pc.text, err = text.Next(pc.text, fields.PieceBytes(l.Width), !l.NoQuotes)
			return len(pc.text) > 0, err
		},
		Work: func(pc *piece, worker int) { parsers[worker].parse(pc, nil) },
		Use:  f.use,
	}
	if err := pipeline.Run(len(parsers)); err != nil {
		return err
	}
	if f.history.last = true; len(f.open) > 0 {
		if err := f.use(new(piece)); err != nil {
			return err
		}
	}
	if f.history.rows == 0 {
		return raw.ErrNoRows
	}
	return nil
}

// detect judges the layout from as much of the start of a file as that takes.
func detect(text *stream.Text, o raw.Options) (layout, error) {
	for n := stream.SampleBytes; ; n *= 2 {
		start, all, err := text.Peek(n)
		if err != nil {
			return layout{}, err
		}
		if l, err := detectLayout(start, o); !l.Unsure || all || n >= limit.LineBytes {
			return l, err
		}
	}
}

// findLayout holds a later file to the layout of the first, whose header it may leave out.
func (d *Decoder) findLayout(text *stream.Text) (layout, error) {
	o, first := d.Options, d.layout
	if first == nil {
		l, err := detect(text, o)
		if err == nil {
			d.layout, d.width, d.profiles = &l, max(1, len(TrimEmpty(l.Header))), make([]raw.Profile, l.Width)
		}
		return l, err
	}
	o.Delimiter, o.Header = string(rune(first.Delimiter)), "no"
	if first.Header != nil {
		o.Header = "yes"
		if l, err := detect(text, o); slices.Equal(l.Header, first.Header) {
			return l, err
		}
		o.Header = d.Options.Header
	}
	l, err := detect(text, o)
	if err == nil && l.Header != nil {
		err = errors.New("its header is not that of the first part: " + diag.Shorten(strings.Join(l.Header, ", "), diag.ListLength))
	}
	l.Notes = l.Titles
	return l, err
}

// A file takes the pieces of one file in order.
type file struct {
	*Decoder
	history history
	parser  *parser
	open    []byte // the last record so far, if it is not settled
	emit    func(raw.Block) error
}

func (f *file) use(pc *piece) error {
	h := &f.history
	if pc.err != nil || len(f.open) > 0 {
		pc.text = slices.Insert(pc.text, 0, f.open...)
		if f.parser.parse(pc, h); pc.err != nil {
			return pc.err
		}
		f.open = append(f.open[:0], pc.text[pc.rest:]...)
	} else if pc.block != nil {
		h.rows, h.lastUsed = h.rows+pc.block.Len(), h.lastUsed || pc.profiles[len(pc.profiles)-1].Empty < pc.block.Len()
	}
	for _, sentence := range h.notes {
		f.Note(sentence)
	}
	first := h.line
	if h.line, h.notes = first+pc.lines, nil; pc.block == nil {
		return nil
	}
	pc.places.Base = first
	if err := f.emit(pc.block); err != nil {
		return err
	}
	for j := range f.profiles {
		if f.profiles[j].Join(&pc.profiles[j], f.rows); pc.profiles[j].Empty < pc.block.Len() {
			f.width = max(f.width, j+1)
		}
	}
	f.rows += pc.block.Len()
	return nil
}

// Describe gives t, which has the rows since the last call, its columns and their
// profiles. Delimiters at the ends of the lines make columns with no name and no
// values, which are left out.
func (d *Decoder) Describe(t *raw.Table) error {
	l := d.layout
	t.Delimited, t.Header, t.Delimiter, t.Notation.Markers = true, l.Header, l.Delimiter, slices.Clone(d.Options.Missing)
	t.Profiles, d.profiles, d.rows = d.profiles[:d.width], make([]raw.Profile, l.Width), 0
	if l.Header == nil {
		t.Names, t.Naming = raw.NumberedNames(d.width), raw.ByPosition
	} else {
		t.Names = raw.UniqueNames(l.Header[:d.width])
	}
	return nil
}
