package dataset

import (
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

// A spelling is the way in which a file writes numbers and their absence.
type spelling struct {
	comma   bool     // the decimal mark is a comma
	markers []string // of a missing value; empty for the usual ones
}

var usualMarkers = []string{"na", "n/a", "#n/a", "<na>", "nan", "null", "none", "?", "-", "."}

func (s spelling) missing(text string) bool {
	markers := s.markers
	if len(markers) == 0 {
		markers = usualMarkers
	}
	return text == "" || slices.ContainsFunc(markers, func(m string) bool { return strings.EqualFold(m, text) })
}

// number reads a cell of a numeric column, and gives NaN if it is missing.
func (s spelling) number(text string) (float64, bool) {
	if len(s.markers) > 0 && s.missing(text) { // a marker may be a number, such as −999
		return math.NaN(), true
	}
	if v, ok := parseNumber(text, s.comma); ok {
		return v, true
	}
	return math.NaN(), s.missing(text)
}

// parseDigits reads a whole number short enough to be exact. Most cells of a
// large file are such.
func parseDigits(text string) (float64, bool) {
	if len(text) == 0 || len(text) > 15 {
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

// parsePlain reads a finite decimal number as programs write it. ParseFloat
// alone would also take "inf", "nan" and hexadecimal.
func parsePlain(text string) (float64, bool) {
	if v, ok := parseDigits(text); ok {
		return v, true
	}
	for i := range len(text) {
		if c := text[i]; c-'0' > 9 && c != '.' && c != '-' && c != '+' && c != 'e' && c != 'E' {
			return 0, false
		}
	}
	v, err := strconv.ParseFloat(text, 64)
	return v, err == nil
}

// parseNumber reads a finite number as people write it: with either decimal
// mark, separators between thousands, a typographic minus or full-width digits.
func parseNumber(text string, comma bool) (float64, bool) {
	if !comma || !strings.Contains(text, ".") {
		if v, ok := parsePlain(text); ok {
			return v, true
		}
	}
	if first, _ := utf8.DecodeRuneInString(text); text == "" || len(text) > 400 || unicode.IsLetter(first) {
		return 0, false
	}
	mark, separators := ".", ", '"
	if comma {
		mark, separators = ",", ". '"
	}
	text = strings.Map(plainRune, text)
	whole, fraction, marked := strings.Cut(text, mark)
	if i := strings.IndexAny(whole, separators); i >= 0 {
		groups := strings.Split(strings.TrimLeft(whole, "+-"), whole[i:i+1])
		for k, group := range groups {
			if _, ok := parseDigits(group); !ok || len(group) > 3 || k > 0 && len(group) < 3 || k == 0 && group[0] == '0' {
				return 0, false
			}
		}
		whole = strings.ReplaceAll(whole, whole[i:i+1], "")
	}
	if marked {
		whole += "." + fraction
	}
	return parsePlain(whole)
}

func plainRune(r rune) rune {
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

// anyNumber reads a number with either decimal mark, the point first.
func anyNumber(text string) (float64, bool) {
	if v, ok := parseNumber(text, false); ok {
		return v, true
	}
	return parseNumber(text, true)
}

// dressedNumber reads the number in a text such as "5.1 cm", "$12" or "(3)".
func dressedNumber(text string) (float64, bool) {
	text = strings.TrimLeftFunc(text, func(r rune) bool { return r == '(' || r == ' ' || unicode.Is(unicode.Sc, r) })
	bare := strings.TrimRightFunc(text, func(r rune) bool { return !unicode.IsDigit(r) })
	if len(text)-len(bare) > 12 {
		return 0, false
	}
	return anyNumber(bare)
}

// fold removes the differences of letter case, spacing and character width.
func fold(text string) string {
	text = strings.ToLower(norm.NFKC.String(text))
	if strings.ContainsFunc(text, unicode.IsSpace) {
		text = strings.Join(strings.Fields(text), " ")
	}
	return text
}

// valueKey is the same for all spellings of one label or category.
func valueKey(text string) string {
	text = strings.TrimSpace(text)
	if v, ok := anyNumber(text); ok && math.Abs(v) < 1<<53 { // larger codes would merge
		return formatNumber(v, 64)
	}
	key := fold(text)
	if word, ok := strings.CutSuffix(key, "."); ok && word != "" { // as in "yes."
		return word
	}
	return key
}

func formatNumber(v float64, bits int) string {
	if v == 0 {
		return "0" // and so is −0
	}
	return strconv.FormatFloat(v, 'f', -1, bits)
}
