package raw

import (
	"math"
	"strings"

	"github.com/lancbio/lancbio/dataset/internal/literal"
	"github.com/lancbio/lancbio/dataset/internal/vocab"
)

// A Kind is the way in which a column becomes features.
type Kind uint8

// Saved encoders hold these numbers.
const (
	Numeric Kind = iota + 1
	Categorical
	Text
	Ignored
)

// A Profile counts what the cells of a CSV column hold. The decimal mark is not
// known until all are seen, so numbers are counted under both.
type Profile struct {
	Digits      int   // cells of digits only
	Empty       int   // cells with nothing at all
	PointOnly   int   // numbers only if the decimal mark is a point
	CommaOnly   int   // only if it is a comma
	Ambiguous   Tally // numbers under both marks, but not the same: 1,234 and 1.234
	unambiguous int   // the other numbers, such as −5
	Words       Tally // neither numbers nor missing
	Spaces      int   // the gaps between the words inside those
	Numerals    int   // those that have a digit or are infinite, and so may be amounts or dates
	Fractional  bool  // some number is not whole
	Kind        Kind  // 0 unless an option or the format has settled it
}

// A Tally counts cells and remembers the row of the first.
type Tally struct{ N, First int }

func (t *Tally) add(row int) {
	if t.N++; t.N == 1 {
		t.First = row
	}
}

func (t *Tally) join(later Tally, rows int) {
	if t.N == 0 {
		t.First = rows + later.First
	}
	t.N += later.N
}

// A Form is what one cell adds to a Profile.
type Form struct {
	class               class
	fractional, numeral bool
	spaces              int32
}

type class uint8

const (
	missing class = iota
	digits
	unambiguous
	ambiguous
	pointOnly
	commaOnly
	word
)

// Classify returns the form of a cell that is not empty, and its value with a
// decimal point if it has one.
func Classify(text string, s literal.Notation) (f Form, v float64, point bool) {
	if v, ok := literal.ParseDigits(text); ok && len(s.Markers) == 0 {
		return Form{class: digits}, v, true
	}
	if s.IsMissing(text) {
		return Form{class: missing}, 0, false
	}
	v, point = literal.ParseNumber(text, false)
	w, comma := v, false
	// A point divides thousands only before three digits, which spares most
	// numbers a second reading.
	if i := strings.IndexByte(text, '.'); !point || i < 0 || len(text)-i == 4 || text[len(text)-1] > '9' {
		w, comma = literal.ParseNumber(text, true)
	}
	f.fractional = point && v != math.Trunc(v) || comma && w != math.Trunc(w)
	switch {
	case point && comma && v == w:
		f.class = unambiguous
	case point && comma:
		f.class = ambiguous
	case point:
		f.class = pointOnly
	case comma:
		f.class = commaOnly
	default:
		f.class, f.spaces = word, int32(vocab.Gaps(text))
		f.numeral = literal.HasDigit(text) || literal.IsInfinite(text)
	}
	return f, v, point
}

// Add counts a cell of the given form.
func (p *Profile) Add(f Form, row int) {
	p.Fractional = p.Fractional || f.fractional
	switch f.class {
	case missing:
	case digits:
		p.Digits++
	case unambiguous:
		p.unambiguous++
	case ambiguous:
		p.Ambiguous.add(row)
	case pointOnly:
		p.PointOnly++
	case commaOnly:
		p.CommaOnly++
	case word:
		p.Words.add(row)
		if p.Spaces += int(f.spaces); f.numeral {
			p.Numerals++
		}
	}
}

// AddNumber is [Profile.Add] for the form that [Classify] gives to the spelling of n,
// which is no marker. Whether there are markers decides how digits count.
func (p *Profile) AddNumber(n literal.Packed, row int, markers bool) {
	switch {
	case n.Decimals() == 0 && n.IsDigits() && !markers:
		p.Digits++
		return
	case n.Decimals() == 0:
		p.unambiguous++
		return
	case n.CouldDivideThousands():
		p.Ambiguous.add(row)
	case n.HasComma():
		p.CommaOnly++
	default:
		p.PointOnly++
	}
	if !p.Fractional {
		v := n.Value()
		p.Fractional = v != math.Trunc(v)
	}
}

// Join adds the counts of later rows, which are numbered from 0, to those of the
// given number of rows.
func (p *Profile) Join(later *Profile, rows int) {
	p.Digits += later.Digits
	p.Empty += later.Empty
	p.PointOnly += later.PointOnly
	p.CommaOnly += later.CommaOnly
	p.Ambiguous.join(later.Ambiguous, rows)
	p.unambiguous += later.unambiguous
	p.Words.join(later.Words, rows)
	p.Spaces += later.Spaces
	p.Numerals += later.Numerals
	p.Fractional = p.Fractional || later.Fractional
}

// Numbers counts the cells that are numbers under some decimal mark.
func (p *Profile) Numbers() int {
	return p.Digits + p.unambiguous + p.Ambiguous.N + p.PointOnly + p.CommaOnly
}

// MinDistinctFractions is how many distinct values, some not whole, tell
// measurements from a short scale such as 0, 0.5 and 1.
const MinDistinctFractions = 4

// MinDistinctRows is how many rows it takes before distinct values, in a column
// whose name says nothing, are more than chance.
const MinDistinctRows = 20
