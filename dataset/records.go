package dataset

import (
	"fmt"
	"strings"
	"unicode/utf8"
)

// A dialect is the way in which a CSV file divides its records.
type dialect struct {
	delimiter byte // ' ' for runs of blanks; 0 for a single column
	noQuotes  bool
}

func parseDelimiter(name string) (byte, bool) {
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

var errTooManyFields = fmt.Errorf("the row has more than the limit of %d columns", MaxFields)

// A splitter cuts a text into records. Unlike encoding/csv it copies nothing,
// can start at any record, and takes CR alone as a line end.
type splitter struct {
	dialect
	text   string
	at     int      // the offset of the next record
	line   int      // the line of the next record
	fields []string // of the last record, trimmed; valid until the next call of next
	ends   [256]bool
}

func newSplitter(d dialect, text string, at, line int) *splitter {
	s := &splitter{dialect: d, text: text, at: at, line: line}
	s.ends['\n'], s.ends['\r'], s.ends[d.delimiter] = true, true, true
	if d.delimiter == ' ' {
		s.ends['\t'] = true
	}
	return s
}

func (s *splitter) done() bool { return s.at >= len(s.text) }

// next reads one record. The caller has checked that one is left.
func (s *splitter) next() error {
	text, i, fields := s.text, s.at, s.fields[:0]
	for {
		start := i
		if i < len(text) && text[i] <= '"' { // a blank or a quote, so seldom
			start = s.skipBlanks(i)
			field, end, err := s.quoted(start)
			if err != nil {
				return err
			}
			if i = start; end > 0 {
				fields, i, start = append(fields, field), end, -1
			}
		}
		if start >= 0 {
			for i < len(text) && !s.ends[text[i]] {
				i++
			}
			field := text[start:i]
			// This is true of all but the printable ASCII characters.
			if n := len(field); n > 0 && (field[0]-'!' > '~'-'!' || field[n-1]-'!' > '~'-'!') {
				field = strings.TrimSpace(field)
			}
			fields = append(fields, field)
		}
		if len(fields) > MaxFields {
			return fmt.Errorf("line %d: %w", s.line, errTooManyFields)
		}
		if i == len(text) || text[i] == '\n' || text[i] == '\r' {
			break
		}
		i++
	}
	if strings.HasPrefix(text[i:], "\r\n") {
		i++
	}
	s.at, s.fields = i+1, fields
	s.line++
	return nil
}

func (s *splitter) skipBlanks(i int) int {
	for i < len(s.text) && (s.text[i] == ' ' || s.text[i] == '\t' && s.delimiter != '\t') {
		i++
	}
	return i
}

// quoted reads a quoted field at start, and returns 0 for its end if there is
// none. A field that only begins with a quotation, as in `"No" she said`, is
// not quoted.
func (s *splitter) quoted(start int) (field string, end int, err error) {
	if s.noQuotes || !strings.HasPrefix(s.text[start:], `"`) {
		return "", 0, nil
	}
	for end = start + 1; ; end++ {
		n := strings.IndexByte(s.text[end:], '"')
		if n < 0 {
			return "", 0, ambiguous(lineName(s.line), "a quotation mark is never closed", "NoQuotes", "if quotation marks are ordinary text in this file")
		}
		if end += n + 1; !strings.HasPrefix(s.text[end:], `"`) {
			break
		}
	}
	field = s.text[start+1 : end-1]
	if s.delimiter != ' ' {
		end = s.skipBlanks(end)
	}
	if end < len(s.text) && !s.ends[s.text[end]] {
		return "", 0, nil
	}
	s.line += strings.Count(field, "\n") + strings.Count(field, "\r") - strings.Count(field, "\r\n")
	return strings.TrimSpace(strings.ReplaceAll(field, `""`, `"`)), end, nil
}

// filled returns fields without the empty ones at the end.
func filled(fields []string) []string {
	for len(fields) > 0 && fields[len(fields)-1] == "" {
		fields = fields[:len(fields)-1]
	}
	return fields
}
