package literal

import "math"

// A Syntax is a family of spellings that become numbers.
type Syntax uint8

// Saved encoders hold these numbers.
const (
	Amounts Syntax = iota // as [ParseAmount] reads them, plain numbers too
	Dates                 // seconds from 1970
	Clocks                // seconds from midnight
)

// Plural returns what messages call the cells of a syntax.
func (s Syntax) Plural() string {
	return [...]string{Amounts: "numbers", Dates: "dates", Clocks: "times of day"}[s]
}

// A Style is the way in which one column writes its numbers.
type Style struct {
	Syntax       Syntax
	Order        Order  // of a date that could have several
	DecimalComma bool   // in a number that could have either mark
	Unit         string // that an amount may have, besides a currency or a percent sign
	Lenient      bool   // a cell that cannot be read is missing
	// Pattern, if any, is how dates are written. Unless it is Binding, other spellings are read too.
	Pattern Pattern
	Binding bool
}

// Parse reads a cell that is not a marker of a missing value. It gives NaN for an infinity.
func (s *Style) Parse(text string) (float64, bool) {
	if s.Pattern != "" {
		if v, ok := s.Pattern.Parse(text); ok || s.Binding {
			return v, ok
		}
	}
	if s.Syntax != Amounts {
		if m, ok := ParseMoment(text); ok && m.Clock == (s.Syntax == Clocks) {
			return firstNumber(m.Seconds[s.Order], m.Seconds[NoOrder]), true
		}
	} else if v, ok := ParseNumber(text, s.DecimalComma); ok {
		return v, true
	} else if a, ok := ParseAmount(text); ok && (a.NeedsNoUnit() || SameUnit(a.Unit, s.Unit)) {
		if s.DecimalComma {
			return firstNumber(a.Comma, a.Point), true
		}
		return firstNumber(a.Point, a.Comma), true
	}
	return math.NaN(), s.Lenient || IsInfinite(text)
}

// NeedsNoUnit reports whether a is a number in any column: it has no unit, a currency, a
// multiple or a percent sign.
func (a Amount) NeedsNoUnit() bool { return a.Unit == "" || a.Money || a.Multiple || a.Unit == "%" }

func firstNumber(a, b float64) float64 {
	if math.IsNaN(a) {
		return b
	}
	return a
}

// Expected returns what a message calls a cell that s reads.
func (s *Style) Expected() string {
	if s.Binding {
		return "a date of the pattern " + string(s.Pattern)
	}
	if s.Syntax == Amounts && !(Amount{Unit: s.Unit, Money: IsCurrency(s.Unit)}).NeedsNoUnit() {
		return "a finite number in " + s.Unit
	}
	return [...]string{Amounts: "a finite number", Dates: "a date", Clocks: "a time of day"}[s.Syntax]
}
