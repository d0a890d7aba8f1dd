package vocab

import (
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

// minTokenLength is that of scikit-learn's default pattern, which gives the paper's
// 130,107 features on 20 Newsgroups.
const minTokenLength = 2

// A tokenizer cuts a text into tokens, reusing one buffer.
type tokenizer struct {
	rest  string // what is left of the text
	token []byte // valid until the next call of next
}

// asciiLower holds the lower case of each ASCII token character, and 0 for the rest.
var asciiLower = func() (table [utf8.RuneSelf]byte) {
	for r := range rune(utf8.RuneSelf) {
		if inToken(r) {
			table[r] = byte(unicode.ToLower(r))
		}
	}
	return table
}()

func inToken(r rune) bool { return r == '_' || unicode.IsLetter(r) || unicode.IsNumber(r) }

// start begins a text. One that is composed already is not copied.
func (t *tokenizer) start(text string) { t.rest = norm.NFC.String(text) }

// next advances to the next token and reports whether there is one.
func (t *tokenizer) next() bool {
	text, token := t.rest, t.token[:0]
	i, chars := 0, 0
	for i < len(text) {
		if c := text[i]; c < utf8.RuneSelf {
			i++
			if c = asciiLower[c]; c != 0 {
				token, chars = append(token, c), chars+1
				continue
			}
		} else {
			r, size := utf8.DecodeRuneInString(text[i:])
			i += size
			if inToken(r) {
				token, chars = utf8.AppendRune(token, unicode.ToLower(r)), chars+1
				continue
			}
		}
		if chars >= minTokenLength {
			break
		}
		token, chars = token[:0], 0
	}
	t.rest, t.token = text[i:], token
	return chars >= minTokenLength
}
