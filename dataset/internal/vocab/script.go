package vocab

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

// Rules say what the tokens of a text are.
type Rules uint8

// Saved encoders hold these numbers.
const (
	// Words are runs of letters, digits and underscores with their combining marks. A script
	// without spaces gives each character and each short run of them, and an emoji is a word.
	Words Rules = iota
	// Letters is Words without digits and underscores, for strings such as SHOP_0412*77.
	Letters
	// Runs are those of letters, digits and underscores, in any script.
	Runs
	// Cased is for categories, some of which differ in letter case alone. Other categories have the zero Rules.
	Cased
	// Exact is for categories that a header declared. Some may be markers, or differ in any detail.
	Exact
)

// longestRun returns how many characters the tokens of r's script have at most, or 0 if
// spaces divide its words. Korean has spaces, but joins endings to its words.
func longestRun(r rune) int {
	const thai, firstIdeograph, lastIdeograph = 0x0e00, 0x4e00, 0x9fff
	switch {
	case r < thai:
		return 0
	case r >= firstIdeograph && r <= lastIdeograph, unicode.In(r, unicode.Han, unicode.Hangul, unicode.Yi):
		return 2
	case r == 'ー', unicode.In(r, unicode.Hiragana, unicode.Katakana, unicode.Thai, unicode.Lao, unicode.Khmer, unicode.Myanmar,
		unicode.Tibetan, unicode.Tai_Le, unicode.New_Tai_Lue, unicode.Tai_Tham, unicode.Javanese, unicode.Balinese):
		return 3
	}
	return 0
}

// Gaps estimates the number of words in a text, less one.
func Gaps(text string) int {
	const (
		word   = 6   // is shared among as many characters as the longest run has
		enough = 128 // bytes to show that a text without spaces is long
	)
	gaps, unspaced := strings.Count(text, " ")+strings.Count(text, "\n"), 0
	for _, r := range text[:min(len(text), enough)] {
		if n := longestRun(r); n > 0 && unicode.IsLetter(r) {
			unspaced += word / n
		}
	}
	return gaps + max(0, unspaced/word-1)
}

// isSilent reports whether r only shapes its neighbours: a joiner or a variation selector.
func isSilent(r rune) bool { return r == '\u200c' || r == '\u200d' || r >= '\ufe00' && r <= '\ufe0f' }

func isEmoji(r rune) bool {
	return (r >= 0x2600 && r <= 0x2bff || r >= 0x1f300) && unicode.Is(unicode.So, r)
}

// lowerScripts is lowerUnicode for the rules Words and Letters.
func (t *tokenizer) lowerScripts(text string, rules Rules) {
	form := norm.NFC
	if strings.ContainsFunc(text, func(r rune) bool { return r >= '\ufb00' && r <= '\uffef' }) {
		form = norm.NFKC // which undoes ligatures, and full and half widths
	}
	t.lower, t.word, t.starts, t.longest = t.lower[:0], t.word[:0], t.starts[:0], 0
	for _, r := range form.String(text) {
		switch {
		case r < utf8.RuneSelf && asciiLower[r] == 0:
			t.endWord()
		case isSilent(r):
		case unicode.IsLetter(r) || rules == Words && inToken(r):
			if n := longestRun(r); (n > 0) != (t.longest > 0) {
				t.endWord()
				t.longest = n
			} else {
				t.longest = max(t.longest, n)
			}
			t.starts, t.word = append(t.starts, len(t.word)), utf8.AppendRune(t.word, unicode.ToLower(r))
		case unicode.IsMark(r) && len(t.word) > 0:
			t.word = utf8.AppendRune(t.word, r)
		default:
			if t.endWord(); isEmoji(r) {
				t.lower = append(utf8.AppendRune(t.lower, r), 0)
			}
		}
	}
	t.endWord()
}

// endWord writes the tokens of the characters that have gathered.
func (t *tokenizer) endWord() {
	if t.longest == 0 && utf8.RuneCount(t.word) >= minTokenLength {
		t.lower = append(append(t.lower, t.word...), 0)
	}
	starts := append(t.starts, len(t.word))
	for n := 1; n <= t.longest; n++ {
		for k := 0; k+n < len(starts); k++ {
			t.lower = append(append(t.lower, t.word[starts[k]:starts[k+n]]...), 0)
		}
	}
	t.word, t.starts, t.longest = t.word[:0], starts[:0], 0
}
