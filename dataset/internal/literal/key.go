package literal

import (
	"math"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// Fold removes the differences of letter case, spacing and character width.
func Fold(text string) string {
	text = strings.ToLower(norm.NFKC.String(text))
	if strings.ContainsFunc(text, unicode.IsSpace) {
		text = strings.Join(strings.Fields(text), " ")
	}
	return text
}

// Key is the same for all spellings of one label or category.
func Key(text string) string {
	text = strings.TrimSpace(text)
	if v, ok := ParseAny(text); ok && math.Abs(v) < maxExactInteger { // larger codes would merge
		return Format(v, 64)
	}
	key := Fold(text)
	if word, ok := strings.CutSuffix(key, "."); ok && word != "" { // as in "yes."
		return word
	}
	return key
}
