package literal

import (
	"math"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/currency"
)

// An Amount is a number with what people write around one: a currency, a percent sign
// or a unit, and the negatives of accountants.
type Amount struct {
	// Point and Comma are its values under each decimal mark, or NaN where the digits
	// do not allow that mark. A percentage is divided by 100.
	Point, Comma float64
	Unit         string // as written; empty if there is none
	Money        bool   // the unit is a known currency
	Multiple     bool   // it ends in k, M or the like, all of which have the unit k
	Prefixed     bool   // the unit stands before the number, as in a code such as K2
	Marked       bool   // the digits are divided by some mark
}

const (
	// maxAmountBytes spares a sentence the search for a number.
	maxAmountBytes = 96
	// maxUnitLength admits "kilometres", but not a phrase that starts with a number.
	maxUnitLength = 12
)

// localCurrencies are written with letters alone, and are not codes of ISO 4217.
var localCurrencies = wordSet(`kr dkr nkr skr zł zl kč kc lei leu лв руб р грн тг сом сум манат din дин fr sfr tl rs rp rm ksh tsh ush
	s/ s/. bs gs đ dh dhs lek ден euro eur euros dollar dollars yen yuan rmb 円 元 圓 块 원 บาท रु रू টাকা ريال ر.س د.إ ج.م درهم جنيه تومان ش"ח ש״ח`)

// multiples gives the power of ten of an abbreviation after money, as in $1.2M.
var multiples = map[string]int{"k": 3, "K": 3, "m": 6, "M": 6, "mn": 6, "B": 9, "bn": 9}

func wordSet(words string) map[string]bool {
	set := map[string]bool{}
	for word := range strings.FieldsSeq(words) {
		set[word] = true
	}
	return set
}

// ParseAmount reads a finite number in any script, with any unit before or after it.
func ParseAmount(text string) (a Amount, ok bool) {
	if len(text) > maxAmountBytes {
		return a, false
	}
	text = plainDigits(text)
	first, last := strings.IndexAny(text, "0123456789"), strings.LastIndexAny(text, "0123456789")
	if first < 0 { // a spreadsheet's accounting format writes zero as "$ -"
		unit, signs, _ := cutSigns(text)
		return Amount{Unit: unit, Money: true}, signs == 1 && strings.Contains(text, "-") && IsCurrency(unit)
	}
	if first > 0 && text[first-1] == '.' { // as in $.50, but not in Rs.50
		if r, _ := utf8.DecodeLastRuneInString(text[:first-1]); !unicode.IsLetter(r) && !unicode.IsMark(r) && r != '/' {
			first--
		}
	}
	body, tail := text[first:last+1], text[last+1:]
	credit := 0
	if rest, ok := strings.CutSuffix(tail, " CR"); ok {
		tail, credit = rest, 1
	}
	tail = strings.TrimSuffix(tail, " DR")
	for _, noCents := range []string{".--", ",--", ".-", ",-", ":-", "/-"} {
		tail = strings.TrimPrefix(tail, noCents)
	}
	before, signsBefore, opened := cutSigns(strings.Replace(text[:first], "+", "", 1))
	after, signsAfter, closed := cutSigns(tail)
	signs, power := signsBefore+signsAfter+opened+credit, 0
	if p, ok := multiples[after]; ok && IsCurrency(before) {
		after, power = "", p
	} else if before == "" && tail == after && (after == "k" || after == "K" || after == "M" || after == "B" && strings.Contains(body, ".")) {
		after, power, a.Multiple = "k", p, true
	}
	if before != "" && after != "" && IsCurrency(before) && IsCurrency(after) { // as in $5 USD
		after = ""
	}
	a.Unit, a.Prefixed, a.Marked = before+after, before != "", strings.ContainsAny(body, ".,' ")
	if a.Money = IsCurrency(a.Unit); a.Unit == "%" {
		power = -2
	}
	// A dash between a word and digits joins the parts of a code, as in AB-12.
	joined := !a.Money && a.Unit != "%" && (before != "" && signsBefore > 0 || after != "" && signsAfter > 0)
	if signs > 1 || opened != -closed || opened < 0 || before != "" && after != "" || joined || !a.Money && !isUnit(a.Unit) {
		return a, false
	}
	a.Point, a.Comma = readDigits(body, '.', power), readDigits(body, ',', power)
	if signs == 1 {
		a.Point, a.Comma = -a.Point, -a.Comma
	}
	return a, !math.IsNaN(a.Point) || !math.IsNaN(a.Comma)
}

// plainDigits puts the digits, signs and blanks of any script into ASCII, and removes the
// marks that set the direction of writing.
func plainDigits(text string) string {
	if isASCII(text) {
		return text
	}
	return strings.Map(func(r rune) rune {
		switch {
		case r < utf8.RuneSelf:
		case unicode.IsDigit(r):
			zero := r // every script has its digits in a run from zero, and some runs adjoin
			for unicode.IsDigit(zero - 1) {
				zero--
			}
			return '0' + (r-zero)%10
		case unicode.Is(unicode.Cf, r):
			return -1
		case unicode.IsSpace(r):
			return ' '
		case unicode.Is(unicode.Pd, r) || r == '▲' || r == '△': // the last two in Japanese accounts
			return '-'
		case r == '٫':
			return '.'
		case r == '٬':
			return '\''
		case r == '٪':
			return '%'
		case r == '،':
			return ','
		}
		return toASCII(r)
	}, text)
}

func isASCII(text string) bool {
	for i := range len(text) {
		if text[i] >= utf8.RuneSelf {
			return false
		}
	}
	return true
}

// cutSigns trims the signs and brackets from one side of a number. It counts the minus
// signs, and the brackets that open less those that close.
func cutSigns(side string) (unit string, minuses, brackets int) {
	return strings.Trim(side, " -()"), strings.Count(side, "-"), strings.Count(side, "(") - strings.Count(side, ")")
}

// IsCurrency reports whether unit is the sign, the code or a usual name of a currency.
func IsCurrency(unit string) bool {
	const codeLength = 3
	if unit == "" || len(unit) > maxUnitLength {
		return false
	}
	// A sign may come with letters for its country, as in R$, US$ and $CA.
	if sign := strings.TrimFunc(unit, func(r rune) bool { return r == ' ' || r < utf8.RuneSelf && unicode.IsLetter(r) }); sign != "" {
		if r, size := utf8.DecodeRuneInString(sign); size == len(sign) && unicode.Is(unicode.Sc, r) {
			return len(unit)-size <= codeLength+1
		}
	}
	if localCurrencies[strings.TrimSuffix(strings.ToLower(unit), ".")] || unit == "Ft" {
		return true
	}
	if len(unit) != codeLength || unit != strings.ToUpper(unit) {
		return false
	}
	_, err := currency.ParseISO(unit)
	return err == nil
}

// isUnit reports whether unit is empty, or one short word such as kg, km/h, m² or °C.
func isUnit(unit string) bool {
	first, _ := utf8.DecodeRuneInString(unit)
	return unit == "" || first != '.' && first != '/' && utf8.RuneCountInString(unit) <= maxUnitLength &&
		!strings.ContainsFunc(unit, func(r rune) bool {
			return !unicode.In(r, unicode.L, unicode.M, unicode.No, unicode.Sc) && !strings.ContainsRune("%‰°℃℉/.", r)
		})
}

// readDigits returns the number in body times a power of ten, under a decimal mark, or
// NaN. Groups have three digits, or two before the last as in India.
func readDigits(body string, mark byte, power int) float64 {
	whole, fraction, _ := strings.Cut(body, string(rune(mark)))
	b := make([]byte, 0, stackBytes)
	if i := strings.IndexAny(whole, ".,' "); i < 0 {
		b = append(b, whole...)
	} else {
		size := 0 // of the groups between the first and the last
		for separator, more := whole[i:i+1], true; more; {
			var group string
			group, whole, more = strings.Cut(whole, separator)
			_, ok := ParseDigits(group)
			switch {
			case !ok:
			case len(b) == 0:
				ok = len(group) <= 3 && group[0] != '0'
			case more:
				ok, size = len(group) == size || size == 0 && (len(group) == 3 || len(group) == 2 && len(b) <= 2), len(group)
			default:
				ok = len(group) == 3
			}
			if b = append(b, group...); !ok {
				return math.NaN()
			}
		}
	}
	if fraction != "" {
		b = append(append(b, '.'), fraction...)
	}
	if power != 0 { // in the text, so that 47.9% rounds as 0.479 does
		b = strconv.AppendInt(append(b, 'e'), int64(power), 10)
	}
	if v, ok := ParsePlain(string(b)); ok {
		return v
	}
	return math.NaN()
}

// SameUnit reports whether two units differ at most by a plural or a final period.
func SameUnit(a, b string) bool {
	stem := func(unit string) string {
		if unit = strings.TrimSuffix(unit, "."); len(unit) > 2 {
			return strings.TrimSuffix(unit, "s")
		}
		return unit
	}
	return stem(a) == stem(b)
}

// IsInfinite reports whether text is an infinity, or a number too large for a float64.
func IsInfinite(text string) bool {
	switch bare := strings.TrimLeft(text, "+-−"); {
	case strings.EqualFold(bare, "inf"), strings.EqualFold(bare, "infinity"), bare == "∞", strings.HasPrefix(bare, "1.#INF"):
		return true
	case len(text) < len("1e309") || !isDecimal(text):
		return false
	}
	v, _ := strconv.ParseFloat(text, 64)
	return math.IsInf(v, 0)
}

// HasDigit reports whether text is short enough for an amount or a date, and has a digit of any script.
func HasDigit(text string) bool {
	return len(text) <= max(maxAmountBytes, maxDateBytes) && strings.ContainsFunc(text, unicode.IsDigit)
}
