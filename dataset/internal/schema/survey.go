package schema

import (
	"maps"
	"math"
	"math/bits"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/lancbio/lancbio/dataset/internal/literal"
	"github.com/lancbio/lancbio/dataset/internal/raw"
)

const (
	// trialCells with digits in them are read before a column may be given up as words.
	trialCells = 256
	// maxUnits is more than the currencies of any one table.
	maxUnits = 64
)

// A surveyor reads the cells of one column as amounts, dates and times.
type surveyor struct {
	raw.Survey
	column  int
	profile *raw.Profile

	span raw.Span // and row are the place of the current cell
	row  int

	values, others map[string]bool
	units          []*unitTally
	tried, failed  int // cells with digits, and those of them that were not read
	abandoned      bool

	// Of the dates under each order: how many there are, and the first and last.
	fits            [literal.YMD + 1]int
	earliest, until [literal.YMD + 1]float64
	undotted        bool
	days            uint32 // a bit for each day of a month, if the year comes first
}

// A unitTally counts the amounts with one unit.
type unitTally struct {
	literal.Amount                 // the first
	all, points, commas, ambiguous raw.Sighting
	// unmarked is set by one that has no mark, and is money or has three digits.
	marked, unmarked bool
}

// isCode reports whether the unit is rather the start of codes, such as K2 or v1.2.
func (u *unitTally) isCode() bool {
	return u.Prefixed && !u.NeedsNoUnit() && (!u.marked || utf8.RuneCountInString(u.Unit) == 1 && !strings.Contains(u.all.Text, " "))
}

// survey makes a [raw.Survey] of each column that has more than plain numbers with the
// file's decimal mark, in one pass over the rows.
func survey(t *raw.Table, o raw.Options) {
	var all []*surveyor
	for j := range t.Profiles {
		p := &t.Profiles[j]
		otherMark := p.CommaOnly
		if t.Notation.DecimalComma {
			otherMark = p.PointOnly
		}
		if j != t.LabelColumn && (p.Words.N+otherMark > 0 || p.Kind == 0 && p.Digits > 0 && p.Digits == p.Numbers() && startsCompact(t, j)) {
			s := &surveyor{column: j, profile: p, values: map[string]bool{}, others: map[string]bool{}}
			s.abandoned = p.Kind != raw.Numeric && (p.Kind != 0 || (p.Numbers()+p.Numerals)*strayRatio < p.Words.N)
			all = append(all, s)
		}
	}
	open, scratch := slices.DeleteFunc(slices.Clone(all), func(s *surveyor) bool { return s.abandoned }), new([]byte)
	if len(open) > 0 {
		for span := range t.All {
			open = slices.DeleteFunc(open, func(s *surveyor) bool { return !s.addSpan(span, t.Notation, scratch) })
			if len(open) == 0 {
				break
			}
		}
	}
	t.Surveys = map[int]*raw.Survey{}
	for _, s := range all {
		switch {
		case !s.abandoned:
			s.settleAmounts(t, o.Decimal)
			s.settleOrder(literal.Order(slices.Index(literal.OrderNames, o.DateOrder)))
		case s.profile.Words.N == 0:
			continue
		default:
			s.countWords(t)
		}
		t.Surveys[s.column] = new(s.Survey)
	}
	shareOrder(t)
}

// startsCompact reports whether the first cell that column j has looks like 20240131.
func startsCompact(t *raw.Table, j int) bool {
	for i := range min(t.Rows, raw.MinDistinctRows) {
		if cell := t.Field(i, j); !t.Notation.IsMissing(cell) {
			m, ok := literal.ParseMoment(cell)
			return ok && m.Compact
		}
	}
	return false
}

// addSpan reports whether the survey goes on.
func (s *surveyor) addSpan(span raw.Span, n literal.Notation, scratch *[]byte) bool {
	block := span.Block.(raw.FieldBlock)
	for s.span, s.row = span, 0; s.row < span.Len() && !s.abandoned; s.row++ {
		if cell := block.Field(s.row, s.column, scratch); !n.IsMissing(cell) {
			s.add(cell)
		}
	}
	s.span = raw.Span{}
	return !s.abandoned
}

func (s *surveyor) see(sighting *raw.Sighting, cell string) {
	if sighting.N++; sighting.N == 1 {
		sighting.Text, sighting.Place = strings.Clone(cell), s.span.Place(s.row)
	}
}

func (s *surveyor) add(cell string) {
	seen, read := s.values, false
	switch {
	case s.others[cell]:
	case literal.IsInfinite(cell):
		s.see(&s.Infinite, cell)
		return
	default:
		read = s.addMoment(cell) || s.addAmount(cell)
	}
	if !read {
		s.see(&s.Other, cell)
		seen = s.others
	}
	if len(seen) <= fewValues && !seen[cell] {
		seen[strings.Clone(cell)] = true
	}
	if s.tried < trialCells && (read || literal.HasDigit(cell)) {
		if s.tried++; !read {
			s.failed++
		}
		s.abandoned = s.tried == trialCells && s.profile.Kind != raw.Numeric && s.hopeless()
	}
}

// hopeless reports whether nearly all the cells with digits so far were words or codes.
func (s *surveyor) hopeless() bool {
	failed := s.failed
	for _, u := range s.units {
		if u.isCode() {
			failed += u.all.N
		}
	}
	return (s.tried-failed)*strayRatio < s.tried
}

func (s *surveyor) addMoment(cell string) bool {
	if _, digits := literal.ParseDigits(cell); digits && len(cell) != len("20240131") && len(cell) != len("20240131235959") || !digits && literal.IsNumber(cell) {
		return false
	}
	m, ok := literal.ParseMoment(cell)
	switch {
	case !ok:
		return false
	case m.Clock:
		s.see(&s.Read[literal.Clocks], cell)
		return true
	case m.Compact:
		s.see(&s.Compact, cell)
		return true
	}
	s.see(&s.Read[literal.Dates], cell)
	differ := false
	for order := literal.DMY; order <= literal.YMD; order++ {
		v := m.Seconds[order]
		if differ = differ || v != m.Seconds[literal.NoOrder]; math.IsNaN(v) {
			continue
		}
		if s.fits[order]++; s.fits[order] == 1 {
			s.earliest[order], s.until[order] = v, v
		}
		s.earliest[order], s.until[order] = min(s.earliest[order], v), max(s.until[order], v)
	}
	if v := m.Seconds[literal.YMD]; differ && !math.IsNaN(v) {
		s.days |= 1 << time.Unix(int64(v), 0).UTC().Day()
	}
	// A date such as 01/01/2024 is the same under every order that it allows.
	if s.undotted = s.undotted || differ && !m.Dotted; slices.ContainsFunc(m.Seconds[:], func(v float64) bool { return math.Abs(v-m.Seconds[literal.NoOrder]) > 0 }) {
		s.see(&s.Unordered, cell)
	}
	return true
}

func (s *surveyor) addAmount(cell string) bool {
	a, ok := literal.ParseAmount(cell)
	if !ok {
		return false
	}
	k := slices.IndexFunc(s.units, func(u *unitTally) bool { return literal.SameUnit(u.Unit, a.Unit) })
	if k < 0 {
		if k = len(s.units); k >= maxUnits && !a.NeedsNoUnit() || k >= 2*maxUnits && a.Unit != "" {
			return false
		}
		a.Unit = strings.Clone(a.Unit)
		s.units = append(s.units, &unitTally{Amount: a})
	}
	u := s.units[k]
	s.see(&u.all, cell)
	switch {
	case math.IsNaN(a.Comma):
		s.see(&u.points, cell)
	case math.IsNaN(a.Point):
		s.see(&u.commas, cell)
	case a.Point != a.Comma:
		s.see(&u.ambiguous, cell)
	}
	u.marked, u.unmarked = u.marked || a.Marked, u.unmarked || !a.Marked && (a.Money || math.Abs(a.Point) >= 100)
	return true
}

// countWords fills in the survey of a column that was given up, from its profile.
func (s *surveyor) countWords(t *raw.Table) {
	p := s.profile
	s.Survey = raw.Survey{Other: raw.Sighting{N: p.Words.N}, OtherValues: p.Words.N, DecimalComma: t.Notation.DecimalComma, MarkShown: true}
	if s.Read[literal.Amounts].N = p.Numbers(); t.Replay == nil || p.Words.First < raw.MinDistinctRows {
		s.Other.Text, s.Other.Place = t.Field(p.Words.First, s.column), t.Place(p.Words.First)
	}
}

// settleAmounts chooses the unit and the decimal mark. An amount in another unit cannot be
// compared with the rest, and is not read.
func (s *surveyor) settleAmounts(t *raw.Table, mark string) {
	s.Values, s.OtherValues, s.Fractional = len(s.values), len(s.others), s.profile.Fractional
	main := new(unitTally)
	for _, u := range s.units {
		if u.Unit != "" && (!u.isCode() || s.profile.Kind == raw.Numeric) && u.all.N > main.all.N {
			main = u
		}
	}
	var points, commas raw.Sighting
	for _, u := range s.units {
		switch {
		case u != main && (!u.NeedsNoUnit() || u.Multiple && !main.NeedsNoUnit()): // as in 35F and 35M
			s.Other.Join(u.all)
			s.OtherValues += u.all.N
			continue
		case u != main && u.Unit != "":
			s.SecondUnit.Join(u.all)
		}
		s.Read[literal.Amounts].Join(u.all)
		s.Ambiguous.Join(u.ambiguous)
		points.Join(u.points)
		commas.Join(u.commas)
	}
	s.Unit, s.WithUnit, s.Fractional = main.Unit, main.all, s.Fractional || points.N+commas.N > 0
	s.DecimalComma, s.MarkShown = t.Notation.DecimalComma, mark != "" || points.N != commas.N
	switch {
	case mark != "" && (points.N > 0) == (commas.N > 0):
	case s.MarkShown:
		s.DecimalComma = commas.N > points.N
	case main.ambiguous.N > 0 && (main.unmarked || wholeCurrencies[strings.ToLower(main.Unit)] || main.Money && !showsMark(t) && !strings.ContainsAny(main.Unit, "$£")):
		// The mark divides thousands: money seldom has three decimals, nor does 950 stand beside 1.25.
		s.DecimalComma = strings.Contains(strings.Replace(main.ambiguous.Text, main.Unit, "", 1), ".")
	}
	if s.OtherMark = commas; s.DecimalComma {
		s.OtherMark = points
	}
}

// wholeCurrencies have no subunit in daily use.
var wholeCurrencies = map[string]bool{"rp": true, "rp.": true, "idr": true, "₫": true, "đ": true, "vnd": true, "₩": true, "krw": true,
	"¥": true, "円": true, "jpy": true, "ft": true, "huf": true, "clp": true, "cop": true, "₲": true, "isk": true}

func showsMark(t *raw.Table) bool {
	points, commas, _ := countMarks(t)
	return points+commas > 0
}

// settleOrder finds the orders under which most of the dates are dates.
func (s *surveyor) settleOrder(given literal.Order) {
	dates, best := s.Read[literal.Dates].N, slices.Max(s.fits[:])
	for order := literal.DMY; order <= literal.YMD; order++ {
		if s.fits[order] == best {
			s.Orders = append(s.Orders, order)
		}
	}
	if len(s.Orders) == int(literal.YMD) && s.Unordered.N == 0 {
		s.Orders = nil
		return
	}
	switch s.OtherOrder = best < dates; {
	case given != literal.NoOrder && (s.OtherOrder || slices.Contains(s.Orders, given)):
		s.Orders = []literal.Order{given}
	case !s.undotted && slices.Contains(s.Orders, literal.DMY):
		s.Orders = []literal.Order{literal.DMY}
	}
	// With the days taken for years, as in 24-01-31, the dates would spread over decades.
	likely := s.Orders
	if last := len(likely) - 1; last > 0 && likely[last] == literal.YMD {
		const minDays = 16 // are more than the years of most tables
		spread := func(o literal.Order) float64 { return s.until[o] - s.earliest[o] }
		if 2*spread(literal.YMD) < spread(likely[0]) && bits.OnesCount32(s.days) >= minDays {
			likely, s.YearShown = likely[last:], true
		} else {
			likely, s.YearShown = likely[:last], 2*spread(likely[0]) < spread(literal.YMD) && dates >= raw.MinDistinctRows
		}
	}
	if len(likely) == 1 {
		s.Order = likely[0]
	}
}

// shareOrder settles the order of dates that do not show it by the other columns, if those agree.
func shareOrder(t *raw.Table) {
	shown := map[literal.Order]bool{}
	for _, s := range t.Surveys {
		if s.Order != literal.NoOrder && s.Syntax() == literal.Dates {
			shown[s.Order] = true
		}
	}
	if len(shown) != 1 {
		return
	}
	order := slices.Collect(maps.Keys(shown))[0]
	for _, s := range t.Surveys {
		if s.Order == literal.NoOrder && slices.Contains(s.Orders, order) {
			s.Order = order
		}
	}
}
