package arff

import (
	"errors"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/lancbio/lancbio/dataset/internal/nocopy"
)

// A scanner cuts a line into values, which blanks or commas divide.
type scanner struct {
	rest string
	text []byte // a quoted value without its escapes
}

// done passes over blanks, and reports whether nothing but a comment is left.
func (s *scanner) done() bool {
	for s.rest != "" && s.rest[0] <= ' ' {
		s.rest = s.rest[1:]
	}
	return s.rest == "" || s.rest[0] == '%'
}

func (s *scanner) take(c byte) bool {
	if s.done() || s.rest[0] != c {
		return false
	}
	s.rest = s.rest[1:]
	return true
}

// word reads a value without quotes. It is empty before a comma or a brace.
func (s *scanner) word() (word string) {
	if s.done() {
		return ""
	}
	n := 0
	for n < len(s.rest) && s.rest[n] > ' ' && s.rest[n] != ',' && s.rest[n] != '{' && s.rest[n] != '}' {
		n++
	}
	word, s.rest = s.rest[:n], s.rest[n:]
	return word
}

func (s *scanner) keyword() string { return strings.ToLower(s.word()) }

// value is [scanner.spelling] without the blanks that quotes keep around a value.
func (s *scanner) value() (string, error) {
	spelling, err := s.spelling()
	return strings.TrimSpace(spelling), err
}

// spelling reads a value, which is valid until the next. A missing one is empty.
func (s *scanner) spelling() (string, error) {
	if s.done() || s.rest[0] != '\'' && s.rest[0] != '"' {
		if word := s.word(); word != "?" {
			return word, nil
		}
		return "", nil
	}
	quote, line := s.rest[0], s.rest
	s.text = s.text[:0]
	for i := 1; i < len(line); i++ {
		switch c := line[i]; {
		case c == quote:
			s.rest = line[i+1:]
			return nocopy.String(s.text), nil
		case c == '\\' && i+1 < len(line):
			i += s.escape(line[i+1:])
		default:
			s.text = append(s.text, c)
		}
	}
	return "", errors.New("a quotation mark is never closed")
}

// escape appends what the text after a backslash stands for, and returns the bytes it used.
func (s *scanner) escape(text string) int {
	const unitBytes = len("u0000")
	if text[0] == 'u' && len(text) >= unitBytes {
		if r, err := strconv.ParseUint(text[1:unitBytes], 16, 16); err == nil {
			s.text = utf8.AppendRune(s.text, rune(r))
			return unitBytes
		}
	}
	c := text[0]
	if k := strings.IndexByte("nrt", c); k >= 0 {
		c = "\n\r\t"[k]
	}
	s.text = append(s.text, c)
	return 1
}
