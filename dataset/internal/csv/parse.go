package csv

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"math/bits"
	"slices"
	"strconv"
	"strings"

	"github.com/lancbio/lancbio/dataset/internal/diag"
	"github.com/lancbio/lancbio/dataset/internal/intern"
	"github.com/lancbio/lancbio/dataset/internal/layout"
	"github.com/lancbio/lancbio/dataset/internal/limit"
	"github.com/lancbio/lancbio/dataset/internal/literal"
	"github.com/lancbio/lancbio/dataset/internal/raw"
	"github.com/lancbio/lancbio/dataset/internal/records"
)

// A piece is some lines of a file, and what they were parsed into.
type piece struct {
	text []byte

	err      error
	block    raw.Block // nil if there are no rows
	frame    *frame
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
	layout   *layout.Layout
	notation literal.Notation
	markers  []literal.Packed

	cells                  []literal.Packed
	words                  intern.Table
	numbers                list
	longs                  []literal.Long
	wordForms, numberForms []raw.Form
}

// parse takes the piece to start with a record. Without a history it counts lines from
// 0, and gives up at any row that is not a whole ordinary one.
func (p *parser) parse(pc *piece, h *history) {
	width, text := p.layout.Width, intern.String(pc.text)
	p.reset()
	pc.profiles = append(pc.profiles[:0], make([]raw.Profile, width)...)
	pc.err, pc.block, pc.frame, pc.rest = nil, nil, &frame{width: width}, len(text)
	s, rows := records.NewSplitter(p.layout.Dialect, text, 0, 0), 0
	if h != nil {
		s.Line = h.line
	}
	first := s.Line
	for !s.Done() {
		at, line, start := s.Offset, s.Line, len(p.cells)
		err := p.scanRecord(s, pc.text)
		v := unsettled
		if err == nil {
			v, err = p.judge(record{p.cells[start:], text[at:min(s.Offset-1, len(text))], text[min(s.Offset, len(text)):], line, s.Line}, h)
		} else if h != nil && !h.last && len(text)-at <= limit.LineBytes && !errors.Is(err, records.ErrTooManyFields) {
			err = nil // the next piece may close the quotation
		}
		if pc.err = err; err != nil {
			return
		}
		if v == kept {
			for len(p.cells) < start+width {
				p.cells = append(p.cells, emptyCell)
			}
			p.cells = p.cells[:start+width]
			p.count(pc.profiles, p.cells[start:], rows)
			pc.frame.Add(rows, line-first)
			rows++
			continue
		}
		if p.cells = p.cells[:start]; v == unsettled {
			pc.rest, s.Line = at, line
		}
		if v != skipped {
			break
		}
	}
	if pc.lines = s.Line - first; rows > 0 {
		pc.block = p.block(pc.frame)
	}
}

func (p *parser) reset() {
	p.words.Reset()
	p.cells, p.wordForms, p.numberForms = p.cells[:0], p.wordForms[:0], p.numberForms[:0]
	p.numbers, p.longs = list{p.numbers.text[:0], p.numbers.ends[:0]}, p.longs[:0]
}

// block copies the cells, and gives f their entries.
func (p *parser) block(f *frame) raw.Block {
	f.numbers = list{slices.Clone(p.numbers.text), slices.Clone(p.numbers.ends)}
	f.words, f.longs = p.wordList(), slices.Clone(p.longs)
	return newBlock(f, p.cells)
}

func (p *parser) wordList() list {
	size := 0
	for k := range p.words.Len() {
		size += len(p.words.At(k))
	}
	l := list{make([]byte, 0, size), make([]uint32, 0, p.words.Len())}
	for k := range p.words.Len() {
		l.text = append(l.text, p.words.At(k)...)
		l.end()
	}
	return l
}

// scanRecord appends the cells of the next record. A plain number is read as its field
// is scanned, and any other field is left to the splitter.
func (p *parser) scanRecord(s *records.Splitter, text []byte) error {
	delimiter, mark := s.Delimiter, byte(',')
	if delimiter == ',' {
		mark = '.'
	}
	fused := !strings.ContainsRune("0123456789.+-eE", rune(delimiter))
	cells, most := p.cells, len(p.cells)+limit.Fields
	for i := s.Offset; ; i++ {
		c, end := literal.NotPacked, i
		if fused && i < len(text) && (text[i]-'0' <= 9 || text[i] == '-') {
			if n := len(cells); n == 0 || cells[n-1]&tagMask != longCell { // which is seldom alone
				cells, i = scanNumbers(cells, most, text, i, delimiter, mark)
			}
			if c, end = literal.ScanPacked(text, i, mark); !c.IsNumber() || !s.EndsField(end) {
				c, end = p.scanLong(s, text, i)
			}
		}
		if c == literal.NotPacked {
			field, fieldEnd, err := s.FieldAt(i)
			if err != nil {
				return err
			}
			c, end = p.cell(field), fieldEnd
		}
		if cells, i = append(cells, c), end; len(cells) > most {
			return s.TooManyFields()
		}
		if s.EndRecord(i) {
			p.cells = cells
			return nil
		}
	}
}

// scanLong returns the cell for a field at text[i] that is a [literal.Long], or else NotPacked.
func (p *parser) scanLong(s *records.Splitter, text []byte, i int) (c literal.Packed, end int) {
	l, end, ok := literal.ScanLong(text, i)
	if !ok || !s.EndsField(end) || len(p.notation.Markers) > 0 {
		return literal.NotPacked, i
	}
	p.longs = append(p.longs, l)
	return longCell | literal.Packed(len(p.longs)-1)<<literal.TagBits, end
}

// scanNumbers appends, up to most cells, the plain numbers from text[i] on that a delimiter
// follows, and returns the offset of the next field. It finds the delimiters first, so that
// the processor need not finish one number to start on the next.
func scanNumbers(cells []literal.Packed, most int, text []byte, i int, delimiter, mark byte) ([]literal.Packed, int) {
	const ones, low, gather, group = 0x0101010101010101, 0x7f7f7f7f7f7f7f7f, 0x0002040810204081, 64
	short := true // until one is not, so that long numbers are not read twice
	for at := i; at+group <= len(text) && at-i < group && len(cells)+group <= most; at += group {
		var found uint64
		for k, window := 0, text[at:at+group]; k < group; k += 8 {
			word := binary.LittleEndian.Uint64(window[k:]) ^ uint64(delimiter)*ones
			found |= ^(word&low + low | word | low) * gather >> 56 << k
		}
		for ; found != 0; found &= found - 1 {
			next := at + bits.TrailingZeros64(found)
			c := literal.NotPacked
			if short && next-i <= 1+literal.MaxShortBytes {
				c = literal.PackShort(text, i, next, mark)
			}
			if short = c.IsNumber(); !short {
				var end int
				if c, end = literal.ScanPacked(text, i, mark); end != next || !c.IsNumber() {
					return cells, i
				}
			}
			cells, i = append(cells, c), next+1
		}
	}
	return cells, i
}

// cell returns the cell for a field, with a new entry if it needs one.
func (p *parser) cell(field string) literal.Packed {
	text := intern.Bytes(field)
	if field == "" {
		return emptyCell
	}
	if c := literal.Pack(text); c.IsNumber() {
		return c
	}
	k := p.words.Find(text)
	if k < 0 {
		form, v, number := raw.Classify(field, p.notation)
		if number {
			p.numbers.text = append(binary.LittleEndian.AppendUint64(p.numbers.text, math.Float64bits(v)), text...)
			p.numbers.end()
			p.numberForms = append(p.numberForms, form)
			return numberCell | literal.Packed(len(p.numberForms)-1)<<literal.TagBits
		}
		k, p.wordForms = p.words.Add(text), append(p.wordForms, form)
	}
	return wordCell | literal.Packed(k)<<literal.TagBits
}

// count adds a row to the profiles of its columns.
func (p *parser) count(profiles []raw.Profile, cells []literal.Packed, row int) {
	markers := len(p.notation.Markers) > 0
	for j, c := range cells {
		switch profile := &profiles[j]; {
		case !markers && profile.AddMeasurement(c):
		case c.IsNumber():
			if !markers || !slices.Contains(p.markers, c) {
				profile.AddNumber(c, row, markers)
			}
		case c == emptyCell:
			profile.Empty++
		case c&tagMask == wordCell:
			profile.Add(p.wordForms[c>>literal.TagBits], row)
		case c&tagMask == longCell:
			profile.Add(profile.LongForm(&p.longs[c>>literal.TagBits]), row)
		default:
			profile.Add(p.numberForms[c>>literal.TagBits], row)
		}
	}
}

// A record is a row that is yet to be judged.
type record struct {
	cells          []literal.Packed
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
func (p *parser) judge(r record, h *history) (verdict, error) {
	l, used, first := p.layout, len(r.cells), ""
	for used > 0 && r.cells[used-1] == emptyCell {
		used--
	}
	if r.cells[0]&tagMask == wordCell {
		first = intern.String(p.words.At(int(r.cells[0] >> literal.TagBits)))
	}
	if used == 0 || len(r.cells) == 1 && first == records.Fence {
		return skipped, nil
	}
	need := l.Width
	if l.Header != nil {
		need = len(records.TrimEmpty(l.Header))
	}
	swallows := l.Delimiter == '\t' && r.nextLine > r.line+1 && wholeRows(r.text, l.Width)
	if h == nil {
		if len(r.cells) < need || used > l.Width || swallows || isTotal(first) {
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
	short := len(r.cells) < need && (l.Header != nil || len(r.cells) < need-1 || h.lastUsed || h.rows == 0)
	switch {
	case short && strings.HasPrefix(first, "#"):
		if !h.commented {
			h.commented, h.notes = true, append(h.notes, fmt.Sprintf("Short rows that start with #, from line %d on, were skipped as comments.", r.line))
		}
		return skipped, nil
	case short || used > l.Width:
		return skipped, diag.Ambiguous(diag.Line(r.line), fmt.Sprintf("the row has %d columns where the table has %d", len(r.cells), l.Width),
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
		if line, text = records.CutLine(text); strings.Count(line, "\t") != width-1 {
			return false
		}
	}
	return true
}
