package raw

import (
	"math"
	"strings"

	"github.com/lancbio/lancbio/dataset/internal/literal"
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
	PointOnly   Tally // numbers only if the decimal mark is a point
	CommaOnly   Tally // only if it is a comma
	Ambiguous   Tally // numbers under both marks, but not the same: 1,234 and 1.234
	unambiguous int   // the other numbers, such as −5
	Words       Tally // neither numbers nor missing
	Spaces      int   // the blanks inside those
	Quantities  int   // those that are numbers with a unit or a currency
	Fractional  bool  // some number, with a unit or not, is not whole
	Kind        Kind  // 0 unless an option or the schema has settled it
}

// A Tally counts cells and remembers the row of the first.
type Tally struct{ N, First int }

func (t *Tally) add(row int) {
	if t.N++; t.N == 1 {
		t.First = row
	}
}

// Add counts the cell of a row.
func (p *Profile) Add(text string, row int, s literal.Notation) {
	if _, ok := literal.ParseDigits(text); ok && len(s.Markers) == 0 {
		p.Digits++
		return
	}
	if text == "" {
		p.Empty++
	}
	if s.IsMissing(text) {
		return
	}
	v, point := literal.ParseNumber(text, false)
	w, comma := v, false
	// A point divides thousands only before three digits, which spares most
	// numbers a second reading.
	if i := strings.IndexByte(text, '.'); !point || i < 0 || len(text)-i == 4 || text[len(text)-1] > '9' {
		w, comma = literal.ParseNumber(text, true)
	}
	p.Fractional = p.Fractional || v != math.Trunc(v) || w != math.Trunc(w)
	switch {
	case point && comma && v == w:
		p.unambiguous++
	case point && comma:
		p.Ambiguous.add(row)
	case point:
		p.PointOnly.add(row)
	case comma:
		p.CommaOnly.add(row)
	default:
		p.Words.add(row)
		p.Spaces += strings.Count(text, " ") + strings.Count(text, "\n")
		if v, ok := literal.ParseQuantity(text); ok {
			p.Quantities++
			p.Fractional = p.Fractional || v != math.Trunc(v)
		}
	}
}

// Numbers counts the cells that are numbers under some decimal mark.
func (p *Profile) Numbers() int {
	return p.Digits + p.unambiguous + p.Ambiguous.N + p.PointOnly.N + p.CommaOnly.N
}

// MinDistinctFractions is how many distinct values, some not whole, tell
// measurements from a short scale such as 0, 0.5 and 1.
const MinDistinctFractions = 4

// MinDistinctRows is how many rows it takes before distinct values, in a column
// whose name says nothing, are more than chance.
const MinDistinctRows = 20
