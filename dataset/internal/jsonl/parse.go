package jsonl

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/lancbio/lancbio/dataset/internal/diag"
	"github.com/lancbio/lancbio/dataset/internal/fields"
	"github.com/lancbio/lancbio/dataset/internal/literal"
	"github.com/lancbio/lancbio/dataset/internal/nocopy"
	"github.com/lancbio/lancbio/dataset/internal/raw"
)

// A name is repeated for every value below it, so these keep a line from growing by much.
const (
	maxDepth     = 32
	maxNameBytes = 1024
)

// A parser flattens an object into fields. A nested key is named "outer.inner", and an
// element of an array "key.0", but an array of words is one text.
type parser struct {
	label, usualLabel string

	row    *fields.Row
	line   string
	at     int
	name   []byte // of the value that is being read
	text   []byte // a string without its escapes
	joined []byte
}

func (p *parser) parse(r *fields.Row, line string) (bool, error) {
	if isComment(line) {
		return false, nil
	}
	p.row, p.line, p.at, p.name = r, line, 0, p.name[:0]
	if !p.take('{') {
		return false, p.want("an object")
	}
	if err := p.object(0); err != nil {
		return false, err
	}
	if p.take(','); p.peek() != 0 { // the comma is left from an array
		return false, p.want("the end of the line")
	}
	return true, nil
}

// commentMarks start the lines that people add, though JSON has no comments.
var commentMarks = []string{"#", "//"}

func isComment(line string) bool {
	return slices.ContainsFunc(commentMarks, func(mark string) bool { return strings.HasPrefix(line, mark) })
}

// peek passes over blanks and returns the next byte, or 0 at the end.
func (p *parser) peek() byte {
	for ; p.at < len(p.line); p.at++ {
		if c := p.line[p.at]; c != ' ' && c != '\t' {
			return c
		}
	}
	return 0
}

func (p *parser) take(c byte) bool {
	if p.peek() != c {
		return false
	}
	p.at++
	return true
}

func (p *parser) want(what string) error {
	if p.at >= len(p.line) {
		return fmt.Errorf("the line ends where JSON has %s", what)
	}
	return fmt.Errorf("character %d: %s stands where JSON Lines has %s", utf8.RuneCountInString(p.line[:p.at])+1, diag.Quote(p.line[p.at:]), what)
}

// object reads the members and the closing brace.
func (p *parser) object(depth int) error {
	outer := len(p.name)
	for more := !p.take('}'); more; {
		key, err := p.string()
		if err != nil {
			return err
		}
		if !p.take(':') {
			return p.want("a colon")
		}
		if p.name = p.name[:outer]; depth > 0 {
			p.name = append(p.name, '.')
		}
		p.name = append(p.name, strings.TrimSpace(key)...)
		if err := p.value(depth + 1); err != nil {
			return err
		}
		if more = p.take(','); !more && !p.take('}') {
			return p.want("a comma or }")
		}
	}
	return nil
}

func (p *parser) value(depth int) error {
	switch {
	case depth > maxDepth:
		return fmt.Errorf("values are nested more than the limit of %d deep", maxDepth)
	case len(p.name) > maxNameBytes:
		return fmt.Errorf("the key %s is longer than the limit of %d bytes", diag.Quote(string(p.name)), maxNameBytes)
	case p.take('{'):
		return p.object(depth)
	case p.take('['):
		return p.array(depth)
	}
	text, err := p.scalar()
	if err != nil {
		return err
	}
	return p.add(text)
}

func (p *parser) add(text string) error {
	j, err := p.row.Column(nocopy.String(p.name))
	if err == nil && !p.row.Add(j, text) {
		return fmt.Errorf("the key %s occurs twice", diag.Quote(string(p.name)))
	}
	return err
}

// array reads the elements and the closing bracket.
func (p *parser) array(depth int) error {
	start, outer, name := p.at, len(p.name), nocopy.String(p.name)
	isLabel := raw.IsLabelName(name) && p.label == "" || name != "" && (strings.EqualFold(name, p.label) || strings.EqualFold(name, p.usualLabel))
	if p.take(']') {
		return nil
	}
	switch n := p.join(isLabel); {
	case n > 1 && isLabel:
		// Kept as written, it is for the reader of labels to judge.
		return p.add(p.line[start-1 : p.at])
	case n > 0:
		return p.add(nocopy.String(p.joined))
	}
	p.at = start
	for k, more := int64(0), true; more; k++ {
		p.name = strconv.AppendInt(append(p.name[:outer], '.'), k, 10)
		if err := p.value(depth + 1); err != nil {
			return err
		}
		if more = p.take(','); !more && !p.take(']') {
			return p.want("a comma or ]")
		}
	}
	return nil
}

// join reads the rest of an array of scalars into p.joined, and counts them. It returns 0
// for any other array, and for a vector unless those are wanted: one that has a bare number,
// or no word.
func (p *parser) join(vectors bool) (n int) {
	words := vectors
	for p.joined = p.joined[:0]; ; p.joined = append(p.joined, ' ') {
		c := p.peek()
		if c == '{' || c == '[' || !vectors && c != '"' && c != 'n' {
			return 0
		}
		text, err := p.scalar()
		if p.joined, n, words = append(p.joined, text...), n+1, words || literal.IsWord(text); err == nil && words && p.take(']') {
			return n
		}
		if err != nil || !p.take(',') {
			return 0
		}
	}
}

// scalar returns the text of a value, which is valid until the next is read. It also takes
// the NaN and Infinity that Python writes.
func (p *parser) scalar() (string, error) {
	if p.peek() == '"' {
		text, err := p.string()
		return strings.TrimSpace(text), err
	}
	end := p.at
	for end < len(p.line) && p.line[end] > ' ' && p.line[end] != ',' && p.line[end] != '}' && p.line[end] != ']' {
		end++
	}
	text := p.line[p.at:end]
	switch text {
	case "null", "NaN":
		text = ""
	case "true", "false", "Infinity", "-Infinity":
	default:
		if n := literal.Pack(text); !n.IsNumber() {
			if _, ok := literal.ParsePlain(text); !ok {
				return "", p.want("a value")
			}
		}
	}
	p.at = end
	return text, nil
}

var errOpenString = errors.New("the line ends inside a string")

func (p *parser) string() (string, error) {
	if !p.take('"') {
		return "", p.want("a string in double quotes")
	}
	p.text = p.text[:0]
	for quote := -1; ; {
		if quote < p.at {
			if quote = p.at + strings.IndexByte(p.line[p.at:], '"'); quote < p.at {
				return "", errOpenString
			}
		}
		plain, _, escaped := strings.Cut(p.line[p.at:quote], `\`)
		if p.at += len(plain) + 1; !escaped && len(p.text) == 0 {
			return plain, nil
		}
		if p.text = append(p.text, plain...); !escaped {
			return nocopy.String(p.text), nil
		}
		r, ok := p.escape()
		if !ok {
			p.at--
			return "", p.want("an escape")
		}
		p.text = utf8.AppendRune(p.text, r)
	}
}

// escape reads what follows a backslash. Half a surrogate pair becomes U+FFFD.
func (p *parser) escape() (rune, bool) {
	if k := strings.IndexByte(`"\/bfnrt`, p.line[p.at]); k >= 0 {
		p.at++
		return rune("\"\\/\b\f\n\r\t"[k]), true
	}
	r, ok := codeUnit(p.line[p.at-1:])
	if !ok {
		return 0, false
	}
	if p.at += unitBytes - 1; utf16.IsSurrogate(r) {
		low, _ := codeUnit(p.line[p.at:])
		if r = utf16.DecodeRune(r, low); r != utf8.RuneError {
			p.at += unitBytes
		}
	}
	return r, true
}

const unitBytes = len(`\u0000`)

func codeUnit(text string) (rune, bool) {
	if len(text) < unitBytes || !strings.HasPrefix(text, `\u`) {
		return 0, false
	}
	n, err := strconv.ParseUint(text[2:unitBytes], 16, 16)
	return rune(n), err == nil
}
