package literal

import (
	"strings"
	"time"
	"unicode"
)

// A Pattern is the layout of a date in the letters of Java's SimpleDateFormat, as in
// dd/MM/yyyy 'at' HH:mm. Those for weeks, w, W and F, match nothing.
type Pattern string

// firstPatternYear starts the century of a year of two digits. Java's moves with the day on which
// a file is read, 80 years behind it, but a saved model must not change its mind.
const firstPatternYear = 1950

// cut returns the first element of p: so many of one letter, or with a count of 0 one byte
// of literal text. It keeps track of whether that is within quotation marks.
func (p Pattern) cut(quoted *bool) (c byte, count int, rest Pattern) {
	for ; p != "" && p[0] == '\''; p, *quoted = p[1:], !*quoted {
		if len(p) > 1 && p[1] == '\'' {
			return '\'', 0, p[2:]
		}
	}
	if p == "" {
		return 0, 0, ""
	}
	if *quoted || (p[0]|0x20)-'a' > 'z'-'a' {
		return p[0], 0, p[1:]
	}
	for count < len(p) && p[count] == p[0] {
		count++
	}
	return p[0], count, p[count:]
}

func isNumberField(letter byte, count int) bool {
	return count > 0 && (strings.IndexByte("yYdDuHkKhmsS", letter) >= 0 || (letter == 'M' || letter == 'L') && count < 3)
}

// Style returns that of a column with the pattern p. Other spellings have the same order.
func (p Pattern) Style() Style {
	s, quoted := Style{Syntax: Clocks, Pattern: p}, false
	for p != "" && s.Syntax == Clocks {
		letter, count, rest := p.cut(&quoted)
		if k := strings.IndexByte("dDMLyY", letter); k >= 0 && count > 0 {
			s.Syntax, s.Order = Dates, [...]Order{DMY, MDY, YMD}[k/2]
		}
		p = rest
	}
	return s
}

// Parse returns the seconds from 1970 of a text that follows p. What p lacks is that of
// midnight on 1 January 1970 in UTC.
func (p Pattern) Parse(text string) (seconds float64, ok bool) {
	s := patternScanner{dateScanner: dateScanner{rest: text, month: 1}, year: 1970, day: 1}
	for quoted := false; p != ""; {
		c, count, rest := p.cut(&quoted)
		switch p = rest; {
		case isNumberField(c, count):
			ahead := quoted
			next, nextCount, _ := p.cut(&ahead)
			ok = s.numberField(c, count, isNumberField(next, nextCount))
		case count > 0:
			ok = s.textField(c)
		default:
			if ok = c == 0 || s.rest != "" && s.rest[0] == c; ok && c != 0 {
				s.rest = s.rest[1:]
			}
		}
		if !ok {
			return 0, false
		}
	}
	if s.halved {
		s.hour += s.half
	}
	t := time.Date(s.year, time.Month(s.month), s.day, 0, 0, 0, 0, time.UTC)
	if ok = t.Day() == s.day; s.dayOfYear > 0 {
		t = time.Date(s.year, time.January, s.dayOfYear, 0, 0, 0, 0, time.UTC)
		ok = t.Year() == s.year
	}
	return float64(t.Unix()) + float64(3600*s.hour) + s.seconds - s.offset, ok && s.rest == ""
}

// A patternScanner gathers the fields of a date. Its hour is of a clock of twelve if halved is set.
type patternScanner struct {
	dateScanner
	year, day, dayOfYear int
}

// numberField reads a number. The count of its letters matters only where another abuts it.
func (s *patternScanner) numberField(letter byte, count int, abutted bool) bool {
	s.rest = strings.TrimLeft(s.rest, " \t")
	all := s.rest
	if abutted {
		s.rest = all[:min(count, len(all))]
	}
	n := s.numeral()
	v, least, most := n.value, 0, 59
	switch s.rest = all[n.digits:]; letter {
	case 'y', 'Y':
		if s.year, most = v, 9999; count <= 2 && n.digits == 2 {
			s.year = firstPatternYear + (v+100-firstPatternYear%100)%100
		}
	case 'M', 'L':
		s.month, least, most = v, 1, 12
	case 'd':
		s.day, least, most = v, 1, 31
	case 'D':
		s.dayOfYear, least, most = v, 1, 366
	case 'u':
		least, most = 1, 7
	case 'H':
		s.hour, most = v, 23
	case 'k':
		s.hour, least, most = v%24, 1, 24
	case 'K':
		s.hour, s.halved, most = v, true, 11
	case 'h':
		s.hour, s.halved, least, most = v%12, true, 1, 12
	case 'm':
		s.seconds += float64(60 * v)
	case 's':
		s.seconds += float64(v)
	case 'S':
		s.seconds, most = s.seconds+float64(v)/1000, 999
	}
	return n.digits > 0 && v >= least && v <= most
}

// textField reads a name, or a time zone.
func (s *patternScanner) textField(letter byte) (ok bool) {
	rest := strings.TrimLeftFunc(s.rest, func(r rune) bool { return unicode.IsLetter(r) || unicode.IsMark(r) })
	word := strings.ToLower(s.rest[:len(s.rest)-len(rest)])
	switch s.rest = rest; letter {
	case 'M', 'L':
		s.month, ok = months[word]
	case 'a':
		s.half, ok = halfDays[word]
	case 'E':
		ok = word != ""
	case 'G':
		ok = word == "ad"
	case 'z', 'Z', 'X':
		if s.skipBeforeDigit("+") {
			return s.zoneOffset(1)
		} else if s.skipBeforeDigit("-") {
			return s.zoneOffset(-1)
		}
		s.offset, ok = zones[word]
		s.offset *= 3600
	}
	return ok
}
