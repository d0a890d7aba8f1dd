package vocab

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"strings"
)

// A Counter counts the documents that hold each term. The zero value is ready
// to use.
type Counter struct {
	terms  map[string]*frequency
	tokens tokenizer
}

// A frequency is the document frequency of a term.
type frequency struct {
	documents int
	last      int // the latest of them
}

// AddText counts the tokens of a text. Documents come by rising number.
func (c *Counter) AddText(document int, text string) {
	for c.tokens.start(text); c.tokens.next(); {
		c.AddTerm(document, c.tokens.token)
	}
}

// AddTerm counts a term as it is.
func (c *Counter) AddTerm(document int, term []byte) {
	// A lookup by string(bytes) does not allocate; an assignment does.
	switch f := c.terms[string(term)]; {
	case f == nil:
		if c.terms == nil {
			c.terms = map[string]*frequency{}
		}
		c.terms[string(term)] = &frequency{documents: 1, last: document}
	case f.last != document:
		f.documents, f.last = f.documents+1, document
	}
}

// Nonzeros returns the sum of the document frequencies.
func (c *Counter) Nonzeros() (n int) {
	for _, f := range c.terms {
		n += f.documents
	}
	return n
}

// Sorted returns the terms in sorted order, to be weighted by their counts.
func (c *Counter) Sorted() Vocabulary { return New(slices.Sorted(maps.Keys(c.terms)), nil) }

// TFIDF returns the terms by falling document frequency df, to be weighted with
// the idf 1 + ln((1+documents)/(1+df)). With the common words together, a
// model's weights for them stay in the cache.
func (c *Counter) TFIDF(documents int) Vocabulary {
	terms := slices.SortedFunc(maps.Keys(c.terms), func(a, b string) int {
		return cmp.Or(cmp.Compare(c.terms[b].documents, c.terms[a].documents), strings.Compare(a, b))
	})
	var idf []float64
	for _, term := range terms {
		idf = append(idf, math.Log(float64(1+documents)/float64(1+c.terms[term].documents))+1)
	}
	return New(terms, idf)
}
