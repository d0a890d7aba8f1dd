package csv

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/lancbio/lancbio/dataset/internal/diag"
	"github.com/lancbio/lancbio/dataset/internal/fields"
	"github.com/lancbio/lancbio/dataset/internal/limit"
	"github.com/lancbio/lancbio/dataset/internal/nocopy"
	"github.com/lancbio/lancbio/dataset/internal/raw"
	"github.com/lancbio/lancbio/dataset/internal/stream"
)

// A piece is some lines of a file, and what they were parsed into.
type piece struct {
	text []byte

	err      error
	block    raw.Block  // nil if there are no rows
	places   *raw.Lines // of its rows
	profiles []raw.Profile
	lines    int // that were parsed
	rest     int // the offset of a last record that the next piece has to complete or settle
}

// A history is what the rows of a file so far mean for its later ones.
type history struct {
	line, rows  int
	lastUsed    bool // some row has a value in the last column
	totalIsData bool
	commented   bool
	last        bool // the piece is the end of the file
	notes       []string
}

// errIrregular ends the parsing of a piece that takes its history.
var errIrregular = errors.New("the piece has an irregular row")

// A parser turns pieces into blocks, reusing its buffers.
type parser struct {
	layout  *layout
	markers []string // of a missing value
	grid    fields.Grid
}

// parse takes the piece to start with a record. Without a history it counts lines from
// 0, and gives up at any row that is not a whole ordinary one.
func (p *parser) parse(pc *piece, h *history) {
	text := nocopy.String(pc.text)
	pc.profiles = append(pc.profiles[:0], make([]raw.Profile, p.layout.Width)...)
	pc.err, pc.block, pc.rest = nil, nil, len(text)
	p.grid.Reset(p.markers, pc.profiles)
	s := NewSplitter(p.layout.Dialect, text, 0, 0)
	if h != nil {
		s.Line = h.line
	}
	first := s.Line
	for !s.Done() {
		at, line, v := s.Offset, s.Line, unsettled
		err := s.Next()
		if err == nil {
			v, err = p.judge(candidate{s.Fields, text[at:min(s.Offset-1, len(text))], text[min(s.Offset, len(text)):], line, s.Line}, h)
		} else if h != nil && !h.last && len(text)-at <= limit.LineBytes && !errors.Is(err, errTooManyFields) {
			err = nil // the next piece may close the quotation
		}
		if pc.err = err; err != nil {
			return
		}
		if v == kept {
			p.grid.AddRow(s.Fields, line-first)
			continue
		}
		if v == unsettled {
			pc.rest, s.Line = at, line
		}
		if v != skipped {
			break
		}
	}
	pc.lines = s.Line - first
	pc.block, pc.places = p.grid.Block()
}

// A candidate is a record that is yet to be judged.
type candidate struct {
	fields         []string
	text, after    string // itself without its line end, and the rest of the piece
	line, nextLine int
}

type verdict uint8

const (
	kept      verdict = iota
	skipped           // it is no row
	closing           // nor is anything after it
	unsettled         // the next piece will tell
)

// judge says whether a record is a row of the table.
func (p *parser) judge(r candidate, h *history) (verdict, error) {
	l, used, first := p.layout, len(TrimEmpty(r.fields)), r.fields[0]
	if used == 0 || len(r.fields) == 1 && first == stream.Fence {
		return skipped, nil
	}
	need := l.Width
	if l.Header != nil {
		need = len(TrimEmpty(l.Header))
	}
	swallows := l.Delimiter == '\t' && r.nextLine > r.line+1 && wholeRows(r.text, l.Width)
	if h == nil {
		if len(r.fields) < need || used > l.Width || swallows || isTotal(first) {
			return skipped, errIrregular
		}
		return kept, nil
	}
	if isTotal(first) {
		if !h.totalIsData && h.rows > 1 && strings.TrimLeft(r.after, " \t\r\n,;|") == "" {
			if !h.last && len(r.after) <= limit.LineBytes {
				return unsettled, nil
			}
			if h.last {
				h.notes = append(h.notes, fmt.Sprintf("Line %d, %s, was skipped as a row of totals.", r.line, diag.Quote(first)))
				return closing, nil
			}
		}
		h.totalIsData = true
	}
	// A row without a header above it may lack a trailing delimiter only.
	short := len(r.fields) < need && (l.Header != nil || len(r.fields) < need-1 || h.lastUsed || h.rows == 0)
	switch {
	case short && strings.HasPrefix(first, "#"):
		if !h.commented {
			h.commented, h.notes = true, append(h.notes, fmt.Sprintf("Short rows that start with #, from line %d on, were skipped as comments.", r.line))
		}
		return skipped, nil
	case short || used > l.Width:
		return skipped, diag.Ambiguous(diag.Line(r.line), fmt.Sprintf("the row has %d columns where the table has %d", len(r.fields), l.Width),
			"Delimiter", "if the columns are not divided by "+strconv.Quote(string(rune(l.Delimiter)))+", or mend the row")
	case swallows:
		return skipped, diag.Ambiguous(diag.Line(r.line), "a quotation runs over lines that each look like a row", "NoQuotes", "if quotation marks are ordinary text in this file")
	}
	h.rows, h.lastUsed = h.rows+1, h.lastUsed || used == l.Width
	return kept, nil
}

func isTotal(text string) bool {
	return text != "" && slices.ContainsFunc([]string{"total", "totals", "total:", "grand total"}, func(w string) bool { return strings.EqualFold(w, text) })
}

// wholeRows reports whether each line of a record has the tabs of a whole row.
// Many programs write TSV without quoting, and a stray mark then swallows rows.
func wholeRows(text string, width int) bool {
	for text != "" {
		var line string
		if line, text = stream.CutLine(text); strings.Count(line, "\t") != width-1 {
			return false
		}
	}
	return true
}
