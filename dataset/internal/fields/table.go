// Package fields keeps the fields of text formats as compact cells. A [Grid] takes the rows of
// delimited text. A [Table] reads a format that has a row on each line and named columns, and
// that supplies the parser of a line.
package fields

import (
	"fmt"
	"slices"
	"strings"

	"github.com/lancbio/lancbio/dataset/internal/limit"
	"github.com/lancbio/lancbio/dataset/internal/nocopy"
	"github.com/lancbio/lancbio/dataset/internal/parallel"
	"github.com/lancbio/lancbio/dataset/internal/raw"
	"github.com/lancbio/lancbio/dataset/internal/stream"
	"github.com/lancbio/lancbio/dataset/internal/vocab"
)

// A Parser adds to r the fields of a line, which is trimmed and not blank, and reports
// whether it is a row. Each worker has its own.
type Parser func(r *Row, line string) (bool, error)

// A Row takes the fields of a line: all by number, or all by name.
type Row struct {
	builder
	names vocab.Numbering // of the piece
}

// ErrTooManyColumns reports a table beyond the limit.
var ErrTooManyColumns = fmt.Errorf("there are more than the limit of %d columns", limit.Fields)

// Column returns the number by which to add a field with the given name.
func (r *Row) Column(name string) (int, error) {
	if len(r.names.All) > limit.Fields {
		return 0, ErrTooManyColumns
	}
	return r.names.Add(name), nil
}

// A Table gathers the columns of the files of one table, in the order in which they appear.
type Table struct {
	Options raw.Options

	names  []string
	known  vocab.Numbering
	absent absentFields
	rows   int // since the last call of Describe, as are
	counts columnCounts
}

// Declare gives the table all its columns, and the text that each has in a row that does
// not list it.
func (d *Table) Declare(names, absent []string) {
	d.names, d.absent.Fields = names, absent
}

// A piece is some lines of a file, and what they were parsed into.
type piece struct {
	text []byte

	block  *listed
	counts columnCounts
	names  []string
	lines  int // that were parsed
	err    error
}

// Decode passes on the rows of text, which starts on the given line. Describe, if emit
// calls it, covers the blocks before that one.
func (d *Table) Decode(text *stream.Text, line int, newParser func() Parser, emit func(raw.Block) error) error {
	workers := parallel.Locals[Row](parallel.Workers(d.Options.Workers))
	parsers := make([]Parser, len(workers))
	for w := range parsers {
		parsers[w] = newParser()
	}
	size, empty := PieceBytes(len(d.names)), true
	pipeline := parallel.Pipeline[piece]{
		Fill: func(pc *piece) (_ bool, err error) {
			pc.text, err = text.Next(pc.text, size, false)
			return len(pc.text) > 0, err
		},
		Work: func(pc *piece, w int) { pc.parse(workers[w], parsers[w], d.Options.Missing) },
		Use: func(pc *piece) error {
			first := line
			if line += pc.lines; pc.err != nil {
				return fmt.Errorf("line %d: %w", line, pc.err)
			}
			if pc.block == nil {
				return nil
			}
			empty = false
			return d.add(pc, first, emit)
		},
	}
	if err := pipeline.Run(len(workers)); err != nil || !empty {
		return err
	}
	return raw.ErrNoRows
}

func (pc *piece) parse(r *Row, parse Parser, markers []string) {
	r.begin(markers, pc.counts)
	r.names = vocab.Numbering{}
	pc.lines = 0
	for text := nocopy.String(pc.text); text != ""; pc.lines++ {
		var line string
		line, text = stream.CutLine(text)
		// Files that were joined may each have had a byte-order mark.
		if line = strings.TrimSpace(strings.TrimPrefix(line, "\ufeff")); line == "" || stream.IsFence(line) {
			continue
		}
		var isRow bool
		if isRow, pc.err = parse(r, line); pc.err != nil {
			return
		}
		if isRow {
			r.endRow(pc.lines)
		}
	}
	pc.names = r.names.All
	pc.block, pc.counts = r.finish()
}

func (d *Table) add(pc *piece, line int, emit func(raw.Block) error) error {
	var columns []uint32
	for _, name := range pc.names {
		j := d.known.Add(name)
		if columns = append(columns, uint32(j)); j == len(d.names) {
			d.names = append(d.names, name)
		}
	}
	if len(d.names) > limit.Fields {
		return ErrTooManyColumns
	}
	pc.block.settle(line, columns, &d.absent)
	if err := emit(pc.block); err != nil {
		return err
	}
	d.counts.grow(len(d.names))
	for k, n := range pc.counts.Listed {
		j := k
		if columns != nil {
			j = int(columns[k])
		}
		d.counts.Profiles[j].Join(&pc.counts.Profiles[k], d.rows)
		d.counts.Listed[j] += n
	}
	d.rows += pc.block.Len()
	return nil
}

// Describe gives t, which has the rows since the last call, its columns and their profiles.
func (d *Table) Describe(t *raw.Table) error {
	if len(d.names) == 0 {
		return raw.ErrNoRows
	}
	t.Delimited, t.Delimiter, t.Notation.Markers = true, ',', slices.Clone(d.Options.Missing)
	d.counts.grow(len(d.names))
	t.Header, t.Names, t.Profiles = slices.Clone(d.names), raw.UniqueNames(d.names), d.counts.Profiles
	var p packer
	p.reset(d.Options.Missing)
	for j, n := range d.counts.Listed {
		absent := p.repeat(d.absent.Field(j), d.rows-n)
		t.Profiles[j].Join(&absent, 0)
	}
	d.rows, d.counts = 0, columnCounts{}
	return nil
}

// FirstLine returns the first line of text that is not blank, a fence or a comment, trimmed,
// and the text after it.
func FirstLine(text string, comments ...string) (line, rest string) {
	for rest = text; rest != ""; {
		line, rest = stream.CutLine(rest)
		line = strings.TrimSpace(line)
		if line != "" && !stream.IsFence(line) && !slices.ContainsFunc(comments, func(mark string) bool { return strings.HasPrefix(line, mark) }) {
			return line, rest
		}
	}
	return "", ""
}

// PieceBytes gives a wide table longer pieces, so that their rows outweigh their profiles.
func PieceBytes(width int) int {
	const narrow, maxFactor = 1024, 32
	return stream.PieceBytes * min(1+width/narrow, maxFactor)
}
