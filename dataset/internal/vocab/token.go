package vocab

import (
	"encoding/binary"
	"math/bits"
	"slices"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"github.com/lancbio/lancbio/dataset/internal/nocopy"
)

// minTokenLength is that of scikit-learn's default pattern, which gives the paper's
// 130,107 features on 20 Newsgroups.
const minTokenLength = 2

// A tokenizer cuts texts into tokens, reusing its buffers. It first writes the tokens in
// lower case with zeros between them, and then finds their edges 64 bytes at a time, so
// that the end of a word is no branch to mispredict.
type tokenizer struct {
	lower []byte  // the tokens, with zeros between them
	edges []int32 // the start and the end of each

	// The word that lowerScripts is gathering, where its characters start, and the
	// [longestRun] of its script.
	word    []byte
	starts  []int
	longest int
}

// asciiLower holds the lower case of each ASCII token character, 0 for the rest of
// ASCII, and each other byte as it is.
var asciiLower = func() (table [256]byte) {
	for r := range rune(len(table)) {
		if r >= utf8.RuneSelf {
			table[r] = byte(r)
		} else if inToken(r) {
			table[r] = byte(unicode.ToLower(r))
		}
	}
	return table
}()

func inToken(r rune) bool { return r == '_' || unicode.IsLetter(r) || unicode.IsNumber(r) }

// tokens yields the tokens of the text that was cut last, which are valid until the next is.
func (t *tokenizer) tokens(yield func(token string) bool) {
	for k := 0; k < len(t.edges) && yield(nocopy.String(t.lower[t.edges[k]:t.edges[k+1]])); {
		k += 2
	}
}

// cut finds the tokens of a text.
func (t *tokenizer) cut(text string, rules Rules) {
	const group = 64
	switch {
	case rules != Letters && t.lowerASCII(text):
	case rules == Runs:
		t.lowerUnicode(norm.NFC.String(text))
	default:
		t.lowerScripts(text, rules)
	}
	// The zeros after the text end its last token, and leave a group to look ahead to.
	t.lower = append(t.lower, make([]byte, 2*group)...)
	edges := slices.Grow(t.edges[:0], len(text)/2) // enough for most texts
	var before, keptBefore uint64
	for at, here := 0, nonzeros(t.lower); at+2*group <= len(t.lower); at += group {
		after := nonzeros(t.lower[at+group:])
		kept := here & (here<<1 | before>>63 | here>>1 | after<<63) // a token has two bytes or more
		for changes := kept ^ (kept<<1 | keptBefore>>63); changes != 0; changes &= changes - 1 {
			edges = append(edges, int32(at+bits.TrailingZeros64(changes)))
		}
		before, keptBefore, here = here, kept, after
	}
	t.edges = edges
}

// nonzeros has a bit for each of the first 64 bytes that is not zero.
func nonzeros(b []byte) (mask uint64) {
	const low, high, gather = 0x7f7f7f7f7f7f7f7f, 0x8080808080808080, 0x0002040810204081
	b = b[:64]
	for k := 0; k < 64; k += 8 {
		word := binary.LittleEndian.Uint64(b[k:])
		mask |= (word&low + low | word) & high * gather >> 56 << k
	}
	return mask
}

// lowerASCII fills t.lower, and reports whether that served, the text being ASCII.
func (t *tokenizer) lowerASCII(text string) bool {
	lower, all := slices.Grow(t.lower[:0], len(text))[:len(text)], byte(0)
	for i := range len(text) {
		c := asciiLower[text[i]]
		lower[i], all = c, all|c
	}
	t.lower = lower
	return all < utf8.RuneSelf
}

func (t *tokenizer) lowerUnicode(text string) {
	lower, start, chars := t.lower[:0], 0, 0
	for _, r := range text {
		switch {
		case r < utf8.RuneSelf && asciiLower[r] != 0:
			lower, chars = append(lower, asciiLower[r]), chars+1
		case r >= utf8.RuneSelf && inToken(r):
			lower, chars = utf8.AppendRune(lower, unicode.ToLower(r)), chars+1
		case chars >= minTokenLength:
			lower = append(lower, 0)
			start, chars = len(lower), 0
		default:
			lower, chars = lower[:start], 0
		}
	}
	if t.lower = lower; chars < minTokenLength {
		t.lower = lower[:start]
	}
}
