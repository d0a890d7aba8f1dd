package literal

import (
	"math"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"
)

// An Order is the sequence of day, month and year in a date such as 01/02/03.
type Order uint8

// Saved encoders hold these numbers.
const (
	NoOrder Order = iota
	DMY
	MDY
	YMD
)

// OrderNames has the name of each Order, as options give it.
var OrderNames = []string{DMY: "dmy", MDY: "mdy", YMD: "ymd"}

// A Moment is a date, a time of day, or both.
type Moment struct {
	// Seconds counts from 1970 in UTC, under each Order, or is NaN where that is not a
	// date. Under NoOrder it is the first of the others that is one.
	Seconds [YMD + 1]float64
	Clock   bool // there is no date, and Seconds counts from midnight
	Dotted  bool // points divide the date, as they do only where the day comes first
	Compact bool // it is digits alone, as in 20240131
}

const (
	maxDateBytes = 96
	// Four digits are a year only within these, and two are one from 1969 to 2068.
	minYear, maxYear, firstShortYear = 1600, 2299, 69
)

// A numeral is a run of digits.
type numeral struct{ value, digits int }

// A dateScanner gathers the parts of a date, in whatever order they come.
type dateScanner struct {
	rest      string
	numerals  [3]numeral
	count     int
	separator byte // after the first numeral
	month     int  // if it has a name, or follows from a quarter
	monthAt   int  // the numerals before that
	week      int  // of ISO 8601, from 1
	yearFirst bool // 年 or the like says so

	timed, halved, zoned bool
	timedAt              int // the numerals before the time
	hour, half           int
	seconds, offset      float64 // past the hour; ahead of UTC
}

// ParseMoment reads a date or a time in any usual spelling. Without a zone it is in UTC.
func ParseMoment(text string) (m Moment, ok bool) {
	if len(text) > maxDateBytes {
		return m, false
	}
	s := dateScanner{rest: strings.ToLower(plainDigits(text))}
	if !strings.ContainsAny(s.rest, "0123456789") {
		return m, false
	}
	if before, inside, ok := strings.Cut(s.rest, "("); ok { // the name of a zone or a weekday
		if inside, after, closed := strings.Cut(inside, ")"); closed && !HasDigit(inside) {
			s.rest = before + after
		}
	}
	_, m.Compact = ParseDigits(s.rest)
	for s.rest != "" {
		timed := s.timed
		if !s.next() {
			return m, false
		}
		if !timed {
			s.timedAt = s.count
		}
	}
	if s.halved {
		if !s.timed || s.hour > 12 {
			return m, false
		}
		s.hour = s.hour%12 + s.half
	}
	clock := float64(3600*s.hour) + s.seconds - s.offset
	if m.Clock = s.count == 0 && s.month == 0; m.Clock {
		m.Seconds = [...]float64{clock, clock, clock, clock}
		return m, s.timed
	}
	m.Dotted, m.Seconds[NoOrder] = s.separator == '.', math.NaN()
	for order := YMD; order > NoOrder; order-- {
		if m.Seconds[order] = s.midnight(order) + clock; !math.IsNaN(m.Seconds[order]) {
			m.Seconds[NoOrder] = m.Seconds[order]
		}
	}
	return m, s.hour <= 24 && (s.timed || !s.zoned) && !math.IsNaN(m.Seconds[NoOrder])
}

// next takes one numeral, word or separator.
func (s *dateScanner) next() bool {
	r, size := utf8.DecodeRuneInString(s.rest)
	switch {
	case r >= '0' && r <= '9':
		return s.number()
	case unicode.IsLetter(r):
		return s.word()
	case s.timed && s.skipBeforeDigit("+"):
		return s.zoneOffset(1)
	case s.timed && s.count > 0 && (s.skipBeforeDigit(" -") || s.count == s.timedAt && s.skipBeforeDigit("-")):
		return s.zoneOffset(-1)
	}
	if s.count == 1 && s.separator == 0 {
		s.separator = byte(r)
	}
	s.rest = s.rest[size:]
	return strings.ContainsRune(" ,./-:_'", r)
}

func (s *dateScanner) numeral() (n numeral) {
	const most = 9 // fit any int
	for ; n.digits < min(len(s.rest), most) && s.rest[n.digits]-'0' <= 9; n.digits++ {
		n.value = 10*n.value + int(s.rest[n.digits]-'0')
	}
	s.rest = s.rest[n.digits:]
	return n
}

// skip passes the first of the given prefixes that comes next.
func (s *dateScanner) skip(prefixes ...string) (found bool) {
	for _, prefix := range prefixes {
		if s.rest, found = strings.CutPrefix(s.rest, prefix); found {
			break
		}
	}
	return found
}

// skipBeforeDigit is skip if a digit follows.
func (s *dateScanner) skipBeforeDigit(prefixes ...string) bool {
	before := s.rest
	if s.skip(prefixes...) && s.rest != "" && s.rest[0]-'0' <= 9 {
		return true
	}
	s.rest = before
	return false
}

func (s *dateScanner) number() bool {
	start := s.rest
	if len(start) >= 8 && s.count == 0 && !s.timed {
		if _, ok := ParseDigits(start[:8]); ok {
			return s.compact()
		}
	}
	n := s.numeral()
	switch {
	case s.timed:
	case n.digits <= 3 && s.skipBeforeDigit(":", "h", "時", "时", "点", "시 ", "시"):
		return s.clock(n.value)
	case n.digits <= 2 && (s.skip("時", "时", "点", "시") || s.beforeHalfDay()):
		s.timed, s.hour = true, n.value
		return true
	case n.digits <= 2 && s.count == len(s.numerals) && s.skipBeforeDigit("."):
		return s.clock(n.value)
	}
	if s.count == len(s.numerals) {
		return false
	}
	s.numerals[s.count], s.count = n, s.count+1
	return true
}

func (s *dateScanner) beforeHalfDay() bool {
	ahead := *s
	ahead.skip(" ")
	return ahead.skip("am", "pm", "a.m", "p.m")
}

// compact reads the basic format of ISO 8601, as in 20240131 or 20240131T235959.
func (s *dateScanner) compact() bool {
	part := func(digits int) numeral {
		v, _ := ParseDigits(s.rest[:digits])
		s.rest = s.rest[digits:]
		return numeral{int(v), digits}
	}
	s.numerals, s.count = [...]numeral{part(4), part(2), part(2)}, 3
	if s.skipBeforeDigit("t", " ", "_", "-"); len(s.rest) >= 6 {
		if _, ok := ParseDigits(s.rest[:6]); ok {
			hour, minute, second := part(2).value, part(2).value, part(2).value
			s.timed, s.hour, s.seconds = true, hour, float64(60*minute+second)
			return minute < 60 && second <= 60
		}
	}
	return true
}

// clock reads what follows the hour.
func (s *dateScanner) clock(hour int) bool {
	colon := !strings.ContainsAny(s.rest, "分분")
	minute, second := s.numeral(), numeral{digits: 2}
	if s.skipBeforeDigit(":", "分", "분 ", "분") || s.count == len(s.numerals) && s.skipBeforeDigit(".") {
		if second = s.numeral(); s.skipBeforeDigit(".", ",") {
			fraction := s.numeral()
			s.seconds = float64(fraction.value) / powersOfTen[fraction.digits]
		}
	}
	s.timed, s.hour, s.seconds = true, hour, s.seconds+float64(60*minute.value+second.value)
	return minute.value < 60 && second.value <= 60 && (!colon || minute.digits == 2 && second.digits == 2)
}

func (s *dateScanner) zoneOffset(sign float64) bool {
	hours, minutes := s.numeral(), numeral{}
	if hours.digits == 4 {
		hours.value, minutes.value = hours.value/100, hours.value%100
	} else if s.skipBeforeDigit(":") {
		minutes = s.numeral()
	}
	s.zoned, s.offset = true, sign*float64(3600*hours.value+60*minutes.value)
	return hours.value <= 14 && minutes.value < 60
}

func (s *dateScanner) word() bool {
	end := strings.IndexFunc(s.rest, func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsMark(r) })
	if end < 0 {
		end = len(s.rest)
	}
	word := s.rest[:end]
	if s.rest = s.rest[end:]; (word == "a" || word == "p") && s.skip(".m", ". m") {
		word += "m"
	}
	if half, ok := halfDays[strings.TrimPrefix(word, "日")]; ok {
		s.halved, s.half = true, half
		return true
	}
	if hours, ok := zones[word]; ok && s.timed {
		if !s.zoned {
			s.zoned, s.offset = true, 3600*hours
		}
		return true
	}
	month := months[word]
	if word == "q" && s.rest != "" && s.rest[0]-'1' < 4 {
		month, s.rest = 3*int(s.rest[0]-'1')+1, s.rest[1:]
	}
	if word == "w" && s.count == 1 && s.week == 0 {
		s.week = s.numeral().value
		return s.week > 0
	}
	if month > 0 && s.month == 0 {
		s.month, s.monthAt = month, s.count
		return true
	}
	s.yearFirst = s.yearFirst || s.count == 1 && (word == "年" || word == "년")
	return fillers[word] || isWeekday(word)
}

// midnight returns the start of the day under an order, or NaN.
func (s *dateScanner) midnight(order Order) float64 {
	a, b, c := s.numerals[0], s.numerals[1], s.numerals[2]
	named, first := numeral{s.month, 2}, numeral{1, 2}
	switch long := a.digits == 4; {
	case s.week > 0 && long && s.month == 0 && (s.count == 1 || s.count == 2 && b.value >= 1 && b.value <= 7):
		return weekMidnight(a, s.week, max(1, b.value))
	case s.week > 0:
	case s.month > 0 && s.count == 1 && (long || s.monthAt == 0 && a.digits == 2 && !s.timed): // Mar 2024, Mar-24
		return midnight(a, named, first)
	case s.month > 0 && s.count == 2 && long:
		return midnight(a, named, b)
	case s.month > 0 && s.count == 2:
		return midnight(b, named, a)
	case s.month > 0:
	case s.count == 2 && long && (s.yearFirst || b.digits == 2 && (s.separator == '-' || s.separator == '/')):
		return midnight(a, b, first)
	case s.count == 2 && b.digits == 4 && (s.separator == '/' || s.separator == '-' && a.digits == 2):
		return midnight(b, a, first)
	case s.count < 3:
	case long:
		return midnight(a, b, c)
	case c.digits != 4 && (s.yearFirst || s.separator == ' ' || s.separator == ',' || s.separator == '.' && a.digits+b.digits < 4): // 1.2.10 is a version
	case order == DMY:
		return midnight(c, b, a)
	case order == MDY:
		return midnight(c, a, b)
	default:
		return midnight(a, b, c)
	}
	return math.NaN()
}

func midnight(year, month, day numeral) float64 {
	y := year.value
	if year.digits == 2 {
		y = 1900 + firstShortYear + (y+100-firstShortYear)%100
	}
	if y < minYear || y > maxYear || year.digits > 4 || month.digits > 2 || day.digits > 2 || month.value < 1 || month.value > 12 {
		return math.NaN()
	}
	t := time.Date(y, time.Month(month.value), day.value, 0, 0, 0, 0, time.UTC)
	if t.Day() != day.value {
		return math.NaN()
	}
	return float64(t.Unix())
}

// weekMidnight is midnight for a day of a week, which ISO 8601 counts from the Monday on or
// before 4 January.
func weekMidnight(year numeral, week, day int) float64 {
	fourth := time.Date(year.value, time.January, 4, 0, 0, 0, 0, time.UTC)
	t := fourth.AddDate(0, 0, 7*(min(week, 54)-1)+day-1-int(fourth.Weekday()+6)%7)
	if y, _ := t.ISOWeek(); y != year.value || y < minYear || y > maxYear {
		return math.NaN()
	}
	return float64(t.Unix())
}
