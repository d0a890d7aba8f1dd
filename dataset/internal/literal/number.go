// Package literal reads one cell: as a number in any common notation, as a date, as a
// missing value, or as a category.
//
// A saved model holds the [Key] of each category and meets its numbers through
// [Notation.Parse] or [Style.Parse], so a change to what they give needs a new model format.
package literal

import (
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

const (
	// A float64 holds every whole number up to maxExactInteger, and so every one
	// of maxExactDigits.
	maxExactInteger = 1 << 53
	maxExactDigits  = 15
	// maxNumberBytes is above the 309 digits of the largest float64. It spares
	// long texts the search for separators.
	maxNumberBytes = 400
	// stackBytes is the longest text that Go converts from bytes without allocating.
	stackBytes = 32
	// minSequence is 3 since 0, 1 and 1, 2 are common in data.
	minSequence = 3
)

// A Notation is the way in which a file writes numbers and their absence.
type Notation struct {
	DecimalComma bool     // the decimal mark is a comma
	Markers      []string // of a missing value; empty for the usual ones
}

var defaultMarkers = []string{"na", "n/a", "#n/a", "<na>", "nan", "null", "none", "?", "-", "."}

// maxMarkerBytes is the length of the longest of defaultMarkers, in any letter case.
const maxMarkerBytes = 4

// IsMissing reports whether text is empty or a marker.
func (n Notation) IsMissing(text string) bool {
	markers := n.Markers
	if len(markers) == 0 {
		if len(text) > maxMarkerBytes {
			return false
		}
		markers = defaultMarkers
	}
	return text == "" || slices.ContainsFunc(markers, func(m string) bool { return strings.EqualFold(m, text) })
}

// Parse reads a cell of a numeric column, and gives NaN if it is missing.
func (n Notation) Parse(text string) (float64, bool) {
	if len(n.Markers) > 0 && n.IsMissing(text) { // a marker may be a number, such as −999
		return math.NaN(), true
	}
	if v, ok := ParseNumber(text, n.DecimalComma); ok {
		return v, true
	}
	return math.NaN(), n.IsMissing(text)
}

// ParseDigits reads a whole number short enough to be exact. Most cells of a
// large file are such.
func ParseDigits(text string) (float64, bool) {
	if len(text) == 0 || len(text) > maxExactDigits {
		return 0, false
	}
	var n int64
	for i := range len(text) {
		d := text[i] - '0'
		if d > 9 {
			return 0, false
		}
		n = 10*n + int64(d)
	}
	return float64(n), true
}

// ParsePlain reads a finite decimal number as programs write it. ParseFloat
// alone would also take "inf", "nan" and hexadecimal.
func ParsePlain(text string) (float64, bool) {
	if p := Pack(text); p.IsNumber() && p.IsShort() && !p.HasComma() {
		return p.ShortValue(), true
	}
	if !isDecimal(text) {
		return 0, false
	}
	v, err := strconv.ParseFloat(text, 64)
	return v, err == nil
}

// isDecimal reports whether text has the syntax of a decimal number. ParseFloat
// would allocate an error for each date or dash.
func isDecimal(text string) bool {
	i := 0
	skip := func(a, b byte) bool {
		found := i < len(text) && (text[i] == a || text[i] == b)
		if found {
			i++
		}
		return found
	}
	digits := func() int {
		start := i
		for i < len(text) && text[i]-'0' <= 9 {
			i++
		}
		return i - start
	}
	skip('+', '-')
	n := digits()
	if skip('.', '.') {
		n += digits()
	}
	if n > 0 && skip('e', 'E') {
		skip('+', '-')
		n = digits()
	}
	return n > 0 && i == len(text)
}

// ParseNumber reads a finite number as people write it: with either decimal
// mark, separators between thousands, a typographic minus or full-width digits.
func ParseNumber(text string, comma bool) (float64, bool) {
	if !comma || !strings.Contains(text, ".") {
		if v, ok := ParsePlain(text); ok {
			return v, true
		}
	}
	if first, _ := utf8.DecodeRuneInString(text); text == "" || len(text) > maxNumberBytes || unicode.IsLetter(first) {
		return 0, false
	}
	mark, separators := ".", ", '"
	if comma {
		mark, separators = ",", ". '"
	}
	b := make([]byte, 0, stackBytes)
	for _, r := range text {
		if r = toASCII(r); !strings.ContainsRune("0123456789+-.,' eE", r) {
			return 0, false
		}
		b = append(b, byte(r))
	}
	whole, fraction, marked := strings.Cut(string(b), mark)
	if i := strings.IndexAny(whole, separators); i < 0 {
		b = b[:len(whole)]
	} else {
		rest := strings.TrimLeft(whole, "+-")
		b = b[:len(whole)-len(rest)]
		for first, more := true, true; more; first = false {
			var group string
			group, rest, more = strings.Cut(rest, whole[i:i+1])
			if _, ok := ParseDigits(group); !ok || len(group) > 3 || !first && len(group) < 3 || first && group[0] == '0' {
				return 0, false
			}
			b = append(b, group...)
		}
	}
	if marked {
		b = append(append(b, '.'), fraction...)
	}
	return ParsePlain(string(b))
}

func toASCII(r rune) rune {
	switch {
	case r == '\u2212':
		return '-'
	case r == '\u2019':
		return '\''
	case r == '\u00a0' || r == '\u202f' || r == '\u2009':
		return ' '
	case r >= '！' && r <= '～':
		return r - '！' + '!'
	}
	return r
}

// ParseAny reads a number with either decimal mark, the point first.
func ParseAny(text string) (float64, bool) {
	if v, ok := ParseNumber(text, false); ok {
		return v, true
	}
	return ParseNumber(text, true)
}

// Format writes v in the fewest digits that identify a float of the given size.
func Format(v float64, bits int) string {
	if v == 0 {
		return "0" // and so is −0
	}
	return strconv.FormatFloat(v, 'f', -1, bits)
}

// IsNumber reports whether [ParseAny] reads text.
func IsNumber(text string) bool {
	_, ok := ParseAny(text)
	return ok
}

// IsWord reports whether text is neither a number nor missing.
func IsWord(text string) bool { return !IsNumber(text) && !Notation{}.IsMissing(text) }

// IsSequence reports whether the numbers among fields are 0, 1, 2 and so on, or
// the same from 1, and at least minSequence of them.
func IsSequence(fields []string) bool {
	var s Sequence
	return !slices.ContainsFunc(fields, func(field string) bool { return !s.Add(field) }) && s.Long()
}

// A Sequence is [IsSequence] for fields that come one by one.
type Sequence struct {
	n    int
	next float64
}

// Add reports whether the sequence goes on.
func (s *Sequence) Add(field string) bool {
	v, ok := ParseDigits(field)
	if !ok || v != s.next && (s.n > 0 || v != 1) {
		return !ok && !IsNumber(field)
	}
	s.n, s.next = s.n+1, v+1
	return true
}

// Long reports whether there were enough numbers.
func (s *Sequence) Long() bool { return s.n >= minSequence }

// IsFinite reports whether v is neither infinite nor NaN.
func IsFinite(v float64) bool { return math.Abs(v) <= math.MaxFloat64 }
