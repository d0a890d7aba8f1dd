// Package vocab is the text pipeline: a [Counter] learns a [Vocabulary] from the
// tokens of documents, and a [Bag] turns a text into a vector over it.
//
// A saved model holds tokens, so a change to how they are cut needs new [Rules].
package vocab

import (
	"math"
	"slices"
)

// A Vocabulary numbers terms. It does not change once built, so goroutines may
// share it.
type Vocabulary struct {
	Terms []string
	IDF   []float64 // of each term; nil for categories
	Rules Rules     // by which texts are cut, or categories are matched
	// Repeats is the weight of the logarithm of a count, if there is an idf.
	Repeats float64
	index   map[string]int32
}

// New returns a vocabulary that keeps terms and idf.
func New(terms []string, idf []float64) *Vocabulary {
	index := make(map[string]int32, len(terms))
	for j, term := range terms {
		index[term] = int32(j)
	}
	return &Vocabulary{Terms: terms, IDF: idf, index: index}
}

// Distinct reports whether no term is repeated, as Lookup needs.
func (v *Vocabulary) Distinct() bool { return len(v.index) == len(v.Terms) }

// Lookup returns the number of a term, or −1.
func (v *Vocabulary) Lookup(term string) int {
	if j, ok := v.index[term]; ok {
		return int(j)
	}
	return -1
}

// A Weight is a non-zero of a text's vector.
type Weight struct {
	Term  int
	Value float64
}

// A Bag turns texts into vectors, reusing its buffers. The zero value is ready
// to use.
type Bag struct {
	tokenizer
	found, spare []uint32
	weights      []Weight
	translations []translation
}

// logarithms holds those of the usual counts.
var logarithms = func() (table [64]float64) {
	for count := range table {
		table[count] = math.Log(float64(count))
	}
	return table
}()

// Vector returns the weights of the terms of v in text, by rising term and scaled
// to unit Euclidean length. Before scaling, a weight is (1 + v.Repeats·ln count)·idf.
// The result is valid until the next call.
func (b *Bag) Vector(v *Vocabulary, text Text) []Weight {
	b.find(v, text)
	// Sorting, unlike a table of counts, costs nothing that grows with the
	// vocabulary, which matters when a call has one short text.
	b.sort(len(v.Terms))
	// Each run of a term becomes the term and the place after the run.
	found, ends, n := b.found, slices.Grow(b.spare[:0], len(b.found))[:len(b.found)], 0
	for p, j := range found {
		n += int(min(j-found[n], 1))
		found[n], ends[n] = j, uint32(p+1)
	}
	n = min(n+1, len(found))
	weights, squares, start := slices.Grow(b.weights[:0], n)[:n], 0.0, uint32(0)
	for p, j := range found[:n] {
		count := int(ends[p] - start)
		var logarithm float64
		if count < len(logarithms) {
			logarithm = logarithms[count]
		} else {
			logarithm = math.Log(float64(count))
		}
		w := v.IDF[j] * (1 + v.Repeats*logarithm)
		weights[p], squares, start = Weight{int(j), w}, squares+w*w, ends[p]
	}
	length := math.Sqrt(squares)
	for p := range weights {
		weights[p].Value /= length
	}
	b.spare, b.weights = ends, weights
	return weights
}

// find sets b.found to the term of each token of text that v has.
func (b *Bag) find(v *Vocabulary, text Text) {
	found := b.found[:0]
	if text.lexicon == nil || v.Rules != Words {
		b.cut(text.String, v.Rules)
		for token := range b.tokens {
			if j, ok := v.index[token]; ok {
				found = append(found, uint32(j))
			}
		}
		b.found = found
		return
	}
	k := slices.IndexFunc(b.translations, func(t translation) bool { return t.from == text.lexicon && t.to == v })
	if k < 0 {
		k, b.translations = len(b.translations), append(b.translations, text.lexicon.translate(v))
	}
	terms := b.translations[k].terms
	for _, token := range text.tokens {
		if j := terms[token]; j >= 0 {
			found = append(found, uint32(j))
		}
	}
	b.found = found
}

const (
	// radixBits sorts the terms of a large vocabulary in two or three passes.
	radixBits = 9
	// minRadixSort is the length from which those passes beat comparisons.
	minRadixSort = 40
)

// sort sorts b.found, which are below terms, by their digits from the lowest.
func (b *Bag) sort(terms int) {
	if len(b.found) < minRadixSort {
		slices.Sort(b.found)
		return
	}
	const mask = 1<<radixBits - 1
	from, to := b.found, slices.Grow(b.spare[:0], len(b.found))[:len(b.found)]
	for shift := uint(0); (terms-1)>>shift > 0; shift += radixBits {
		var next [mask + 1]uint32
		for _, j := range from {
			next[j>>(shift&31)&mask]++
		}
		place := uint32(0)
		for digit, n := range next[:min(len(next), (terms-1)>>shift+1)] {
			next[digit], place = place, place+n
		}
		for _, j := range from {
			p := &next[j>>(shift&31)&mask]
			to[*p] = j
			*p++
		}
		from, to = to, from
	}
	b.found, b.spare = from, to
}
