package literal

import (
	"math"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

// Fold removes the differences of letter case, spacing and character width.
func Fold(text string) string {
	return reuse(text, appendFold(make([]byte, 0, stackBytes), text, true))
}

// Key is the same for all spellings of one label or category.
func Key(text string) string { return reuse(text, AppendKey(make([]byte, 0, stackBytes), text)) }

// Spelling is the same only for labels that nobody would use for two things: those that look
// alike, and a whole number with a plus sign or with zeros after its point.
func Spelling(text string) string {
	whole, fraction, _ := strings.Cut(strings.TrimPrefix(text, "+"), ".")
	if _, ok := ParseDigits(strings.TrimPrefix(whole, "-")); ok && strings.Trim(fraction, "0") == "" {
		return whole
	}
	return strings.Join(strings.Fields(norm.NFC.String(text)), " ")
}

// reuse returns b as a string, which is text itself if they are equal.
func reuse(text string, b []byte) string {
	if string(b) == text {
		return text
	}
	return string(b)
}

// AppendKey appends the [Key] of text to dst.
func AppendKey(dst []byte, text string) []byte { return appendKey(dst, text, true) }

// AppendCasedKey is [AppendKey], but keeps the letter case.
func AppendCasedKey(dst []byte, text string) []byte { return appendKey(dst, text, false) }

func appendKey(dst []byte, text string, lower bool) []byte {
	text = strings.TrimSpace(text)
	if v, ok := ParseAny(text); ok && v == 0 { // −0 too
		return append(dst, '0')
	} else if ok && math.Abs(v) < maxExactInteger { // larger codes would merge
		return strconv.AppendFloat(dst, v, 'f', -1, 64)
	}
	key := appendFold(dst, text, lower)
	if last := len(key) - 1; last > len(dst) && key[last] == '.' { // as in "yes."
		return key[:last]
	}
	return key
}

func appendFold(dst []byte, text string, lower bool) []byte {
	start, gap := len(dst), false
	for _, r := range norm.NFKC.String(text) {
		if unicode.IsSpace(r) {
			gap = len(dst) > start
			continue
		}
		if gap {
			dst, gap = append(dst, ' '), false
		}
		if lower {
			r = unicode.ToLower(r)
		}
		dst = utf8.AppendRune(dst, r)
	}
	return dst
}
