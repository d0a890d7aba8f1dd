package csv

import (
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/lancbio/lancbio/dataset/internal/diag"
	"github.com/lancbio/lancbio/dataset/internal/limit"
	"github.com/lancbio/lancbio/dataset/internal/stream"
)

// A Dialect is the way in which a CSV file divides its records.
type Dialect struct {
	Delimiter byte // ' ' for runs of blanks; 0 for a single column
	NoQuotes  bool
}

// ParseDelimiter returns the delimiter that an option or a sep= line names.
func ParseDelimiter(name string) (byte, bool) {
	switch name {
	case "tab", `\t`:
		return '\t', true
	case "space":
		return ' ', true
	}
	if len(name) != 1 || name[0] >= utf8.RuneSelf || strings.ContainsAny(name, "\"\r\n") {
		return 0, false
	}
	return name[0], true
}

// errTooManyFields is wrapped by [Splitter.Next].
var errTooManyFields = fmt.Errorf("the row has more than the limit of %d columns", limit.Fields)

// A Splitter cuts a text into records. It reads RFC 4180, and also what encoding/csv refuses or
// misreads: CR alone as a line end, blanks after a quoted field, a field that only begins with a
// quotation, runs of blanks as the delimiter, and text without quoting.
type Splitter struct {
	Dialect
	text        string
	Offset      int      // the offset of the next record
	Line        int      // the line of the next record
	Fields      []string // of the last record, trimmed; valid until the next call of Next
	terminators [256]bool
}

// NewSplitter starts at the offset at, which is on the given line.
func NewSplitter(d Dialect, text string, at, line int) *Splitter {
	s := &Splitter{Dialect: d, text: text, Offset: at, Line: line}
	s.terminators['\n'], s.terminators['\r'], s.terminators[d.Delimiter] = true, true, true
	if d.Delimiter == ' ' {
		s.terminators['\t'] = true
	}
	return s
}

// Done reports whether no record is left.
func (s *Splitter) Done() bool { return s.Offset >= len(s.text) }

// Next reads one record. The caller has checked that one is left.
func (s *Splitter) Next() error {
	s.Fields = s.Fields[:0]
	for i := s.Offset; ; i++ {
		field, end, err := s.fieldAt(i)
		if err != nil {
			return err
		}
		if s.Fields, i = append(s.Fields, field), end; len(s.Fields) > limit.Fields {
			return fmt.Errorf("line %d: %w", s.Line, errTooManyFields)
		}
		if s.endRecord(i) {
			return nil
		}
	}
}

// fieldAt reads the field that starts at offset i, trimmed, and returns the offset of
// what ends it. The only error is a quotation that the text does not close.
func (s *Splitter) fieldAt(i int) (field string, end int, err error) {
	text := s.text
	if i < len(text) && text[i] <= '"' { // a blank or a quote, so seldom
		i = s.skipBlanks(i)
		if field, end, err = s.quoted(i); err != nil || end > 0 {
			return field, end, err
		}
	}
	for end = i; end < len(text) && !s.terminators[text[end]]; {
		end++
	}
	field = text[i:end]
	// This is true of all but the printable ASCII characters.
	if n := len(field); n > 0 && (field[0]-'!' > '~'-'!' || field[n-1]-'!' > '~'-'!') {
		field = strings.TrimSpace(field)
	}
	return field, end, nil
}

// endRecord reports whether the field that ends at offset i is the last of its record,
// and if so moves on to the next record.
func (s *Splitter) endRecord(i int) bool {
	if i < len(s.text) && s.text[i] != '\n' && s.text[i] != '\r' {
		return false
	}
	if strings.HasPrefix(s.text[i:], "\r\n") {
		i++
	}
	s.Offset = i + 1
	s.Line++
	return true
}

func (s *Splitter) skipBlanks(i int) int {
	for i < len(s.text) && (s.text[i] == ' ' || s.text[i] == '\t' && s.Delimiter != '\t') {
		i++
	}
	return i
}

// quoted reads a quoted field at start, and returns 0 for its end if there is
// none. A field that only begins with a quotation, as in `"No" she said`, is
// not quoted.
func (s *Splitter) quoted(start int) (field string, end int, err error) {
	if s.NoQuotes || !strings.HasPrefix(s.text[start:], `"`) {
		return "", 0, nil
	}
	for end = start + 1; ; end++ {
		n := strings.IndexByte(s.text[end:], '"')
		if n < 0 {
			return "", 0, diag.Ambiguous(diag.Line(s.Line), "a quotation mark is never closed", "NoQuotes", "if quotation marks are ordinary text in this file")
		}
		if end += n + 1; !strings.HasPrefix(s.text[end:], `"`) {
			break
		}
	}
	field = s.text[start+1 : end-1]
	if s.Delimiter != ' ' {
		end = s.skipBlanks(end)
	}
	if end < len(s.text) && !s.terminators[s.text[end]] {
		return "", 0, nil
	}
	s.Line += strings.Count(field, "\n") + strings.Count(field, "\r") - strings.Count(field, "\r\n")
	return strings.TrimSpace(strings.ReplaceAll(field, `""`, `"`)), end, nil
}

// TrimEmpty returns fields without the empty ones at the end.
func TrimEmpty(fields []string) []string {
	for len(fields) > 0 && fields[len(fields)-1] == "" {
		fields = fields[:len(fields)-1]
	}
	return fields
}

// closesFence reports whether the last record ends a block copied from Markdown.
func (s *Splitter) closesFence() bool { return len(s.Fields) == 1 && s.Fields[0] == stream.Fence }
