package dataset

import (
	"maps"
	"math"
	"slices"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"github.com/lancbio/lancbio/sparse"
)

// A Vectorizer turns texts into rows of token counts. A token is a run of two
// or more Unicode letters, numbers or underscores, with each character put in
// lower case. Texts are composed first (NFC), so an accent gives the same token
// however it was typed. A Vectorizer does not change once built, so goroutines
// may share it.
type Vectorizer struct {
	terms  []string
	column map[string]int
}

// NewVectorizer returns a Vectorizer with a column for each distinct token of
// texts, in sorted order.
func NewVectorizer(texts []string) *Vectorizer {
	column := map[string]int{}
	var t tokenizer
	for _, text := range texts {
		t.start(text)
		for t.next() {
			// A lookup by string(bytes) does not allocate; an assignment does.
			if _, ok := column[string(t.token)]; !ok {
				column[string(t.token)] = 0
			}
		}
	}
	terms := slices.Sorted(maps.Keys(column))
	for j, term := range terms {
		column[term] = j
	}
	return &Vectorizer{terms: terms, column: column}
}

// Terms returns a copy of the vocabulary: the token of each column.
func (v *Vectorizer) Terms() []string { return slices.Clone(v.terms) }

// Transform returns a row for each text: the counts of its tokens, scaled to
// unit Euclidean length. Tokens outside the vocabulary are left out, and a text
// with none inside it gives a row of zeros.
func (v *Vectorizer) Transform(texts []string) *sparse.CSR {
	var (
		b      sparse.Builder
		t      tokenizer
		found  []int
		counts []float64
	)
	for _, text := range texts {
		t.start(text)
		found, counts = found[:0], counts[:0]
		for t.next() {
			if j, ok := v.column[string(t.token)]; ok {
				found = append(found, j)
			}
		}
		// Sorting, unlike a table of counts, costs nothing that grows with the
		// vocabulary, which matters when a call has one short text.
		slices.Sort(found)
		for p, j := range found {
			if p == 0 || j != found[p-1] {
				counts = append(counts, 0)
			}
			counts[len(counts)-1]++
		}
		var squares float64
		for _, n := range counts {
			squares += n * n
		}
		length := math.Sqrt(squares)
		for p, j := range slices.Compact(found) {
			b.Add(j, counts[p]/length)
		}
		b.EndRow()
	}
	x, err := b.Build(len(v.terms))
	if err != nil {
		panic("dataset: " + err.Error()) // over 2³¹ texts or terms
	}
	return x
}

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
		if chars >= 2 {
			break
		}
		token, chars = token[:0], 0
	}
	t.rest, t.token = text[i:], token
	return chars >= 2
}
