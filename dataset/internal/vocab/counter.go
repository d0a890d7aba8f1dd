package vocab

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"strings"
)

// A Counter counts the documents that hold each term. The zero value is ready
// to use. Counting ends with one call of Sorted or TFIDF.
type Counter struct {
	index       map[string]int // into frequencies
	frequencies []frequency    // in order of first use, so the common ones share the cache
	tokens      tokenizer
}

// A frequency is the document frequency of a term.
type frequency struct {
	documents int
	last      int // the latest of them
}

// AddText counts the tokens of a text. The numbers of documents must not fall.
func (c *Counter) AddText(document int, text string) {
	for c.tokens.start(text); c.tokens.next(); {
		c.AddTerm(document, c.tokens.token)
	}
}

// AddTerm counts a term as it is.
func (c *Counter) AddTerm(document int, term []byte) {
	// A lookup by string(bytes) does not allocate; an assignment does.
	j, ok := c.index[string(term)]
	if !ok {
		if c.index == nil {
			c.index = map[string]int{}
		}
		c.index[string(term)] = len(c.frequencies)
		c.frequencies = append(c.frequencies, frequency{documents: 1, last: document})
	} else if f := &c.frequencies[j]; f.last != document {
		f.documents, f.last = f.documents+1, document
	}
}

// Nonzeros returns the sum of the document frequencies.
func (c *Counter) Nonzeros() (n int) {
	for _, f := range c.frequencies {
		n += f.documents
	}
	return n
}

// Sorted returns the terms in sorted order, to be weighted by their counts.
func (c *Counter) Sorted() Vocabulary { return c.finish(slices.Sorted(maps.Keys(c.index)), nil) }

// TFIDF returns the terms by falling document frequency df, to be weighted with
// the idf 1 + ln((1+documents)/(1+df)). With the common words together, a
// model's weights for them stay in the cache.
func (c *Counter) TFIDF(documents int) Vocabulary {
	df := func(term string) int { return c.frequencies[c.index[term]].documents }
	terms := slices.SortedFunc(maps.Keys(c.index), func(a, b string) int {
		return cmp.Or(cmp.Compare(df(b), df(a)), strings.Compare(a, b))
	})
	var idf []float64
	for _, term := range terms {
		idf = append(idf, math.Log(float64(1+documents)/float64(1+df(term)))+1)
	}
	return c.finish(terms, idf)
}

// finish hands the index over to a vocabulary, which spares building a second.
func (c *Counter) finish(terms []string, idf []float64) Vocabulary {
	v := Vocabulary{Terms: terms, IDF: idf, index: c.index}
	for j, term := range terms {
		v.index[term] = j
	}
	c.index = nil
	return v
}
