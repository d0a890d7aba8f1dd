// Package vocab is the text pipeline: a [Counter] learns a [Vocabulary] from the
// tokens of documents, and a [Bag] turns a text into a vector over it.
//
// A saved model holds tokens, so a change to how they are cut needs a new model
// format.
package vocab

import (
	"math"
	"slices"
)

// A Vocabulary numbers terms. It does not change once built, so goroutines may
// share it.
type Vocabulary struct {
	Terms []string
	IDF   []float64 // of each term; nil if terms are weighted by their counts alone
	index map[string]int
}

// New returns a vocabulary that keeps terms and idf.
func New(terms []string, idf []float64) Vocabulary {
	index := make(map[string]int, len(terms))
	for j, term := range terms {
		index[term] = j
	}
	return Vocabulary{Terms: terms, IDF: idf, index: index}
}

// Lookup returns the number of a term, and whether v has it.
func (v *Vocabulary) Lookup(term []byte) (int, bool) {
	j, ok := v.index[string(term)]
	return j, ok
}

// A Weight is a non-zero of a text's vector.
type Weight struct {
	Term  int
	Value float64
}

// A Bag turns texts into vectors, reusing its buffers. The zero value is ready
// to use.
type Bag struct {
	tokens  tokenizer
	found   []int
	weights []Weight
}

// Vector returns the weights of the terms of v in text, by rising term and scaled
// to unit Euclidean length. Before scaling, a weight is the term's count, or
// (1 + ln count)·idf if v has an idf. The result is valid until the next call.
func (b *Bag) Vector(v *Vocabulary, text string) []Weight {
	found, weights := b.found[:0], b.weights[:0]
	for b.tokens.start(text); b.tokens.next(); {
		if j, ok := v.index[string(b.tokens.token)]; ok {
			found = append(found, j)
		}
	}
	// Sorting, unlike a table of counts, costs nothing that grows with the
	// vocabulary, which matters when a call has one short text.
	slices.Sort(found)
	squares := 0.0
	for rest := found; len(rest) > 0; {
		j, count := rest[0], 1
		for count < len(rest) && rest[count] == j {
			count++
		}
		w := float64(count)
		if v.IDF != nil {
			if w = v.IDF[j]; count > 1 {
				w *= 1 + math.Log(float64(count))
			}
		}
		weights, squares, rest = append(weights, Weight{j, w}), squares+w*w, rest[count:]
	}
	length := math.Sqrt(squares)
	for p := range weights {
		weights[p].Value /= length
	}
	b.found, b.weights = found, weights
	return weights
}
