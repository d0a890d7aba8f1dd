package raw

import (
	"cmp"

	"github.com/lancbio/lancbio/dataset/internal/literal"
)

// A Sighting counts cells of one sort, and remembers the first for a message.
type Sighting struct {
	N           int
	Text, Place string
}

// Join adds later cells.
func (s *Sighting) Join(later Sighting) {
	if s.N += later.N; s.Text == "" {
		s.Text, s.Place = later.Text, later.Place
	}
}

// A Survey says which cells of a column can be read as numbers, and how. It is made only
// for a column that has more than plain numbers.
type Survey struct {
	Read     [literal.Clocks + 1]Sighting // by syntax
	Compact  Sighting                     // both amounts and dates, as 20240131 is
	Infinite Sighting
	Other    Sighting

	// Values and OtherValues count the distinct cells that can be read and that cannot, as
	// far as it takes to tell few from many.
	Values, OtherValues int
	Fractional          bool

	Unit         string   // the commonest
	WithUnit     Sighting // the amounts that have it
	SecondUnit   Sighting // those with another currency, or a percent sign
	DecimalComma bool
	MarkShown    bool     // a cell or an option settles the decimal mark
	Ambiguous    Sighting // amounts that depend on it
	OtherMark    Sighting // those that allow only the other mark

	// Orders has those that suit the dates best, and is empty if the order changes none.
	// Order is the likeliest of them, if one is.
	Orders     []literal.Order
	Order      literal.Order
	Unordered  Sighting // dates that depend on the order
	YearShown  bool     // their spread shows at which end the year is
	OtherOrder bool     // no order suits all
}

// Survey returns that of column j, which is made from its profile if there was no need of one.
func (t *Table) Survey(j int) *Survey {
	if s := t.Surveys[j]; s != nil {
		return s
	}
	p := &t.Profiles[j]
	s := &Survey{Values: p.Numbers(), Fractional: p.Fractional, DecimalComma: t.Notation.DecimalComma, MarkShown: true}
	s.Read[literal.Amounts].N = p.Numbers()
	return s
}

// Join adds the cells of a later table. What says how to read them stays as it is.
func (s *Survey) Join(later *Survey) {
	for k := range s.Read {
		s.Read[k].Join(later.Read[k])
	}
	s.Compact.Join(later.Compact)
	s.Infinite.Join(later.Infinite)
	s.Other.Join(later.Other)
	s.SecondUnit.Join(later.SecondUnit)
	s.OtherMark.Join(later.OtherMark)
	s.Values, s.OtherValues = max(s.Values, later.Values), max(s.OtherValues, later.OtherValues)
	s.Fractional, s.OtherOrder, s.Order = s.Fractional || later.Fractional, s.OtherOrder || later.OtherOrder, cmp.Or(s.Order, later.Order)
}

// Syntax returns the one that reads the most cells.
func (s *Survey) Syntax() literal.Syntax {
	amounts, dates, clocks := s.Read[literal.Amounts].N, s.Read[literal.Dates].N, s.Read[literal.Clocks].N
	switch {
	case clocks > max(amounts, dates)+s.Compact.N:
		return literal.Clocks
	case dates > amounts || amounts == 0 && s.Compact.N > 0:
		return literal.Dates
	}
	return literal.Amounts
}

// Under returns the cells that a syntax reads, and the strays that it does not.
func (s *Survey) Under(syntax literal.Syntax) (read, strays Sighting) {
	read, strays = s.Read[syntax], s.Other
	for other, cells := range s.Read {
		if other != int(syntax) {
			strays.Join(cells)
		}
	}
	if syntax == literal.Clocks {
		strays.Join(s.Compact)
	} else {
		read.Join(s.Compact)
	}
	return read, strays
}
