package vocab

import (
	"cmp"
	"encoding/binary"
	"hash/maphash"
	"math"
	"slices"
	"strings"

	"github.com/lancbio/lancbio/dataset/internal/nocopy"
	"github.com/lancbio/lancbio/internal/kernel"
)

// A Counter counts the documents that hold each term. The zero value is ready to use.
// Workers count apart, and [Sum] joins their counts.
type Counter struct {
	cutter  Cutter
	tallies []tally // one for each lexicon that the texts came with
}

type tally struct {
	lexicon     *lexicon
	frequencies []frequency // in order of first use, so the common ones share the cache
	sources     []Source    // of the same
	documents   uint32
}

// A frequency is the document frequency of a term.
type frequency struct {
	documents uint32
	last      uint32 // the latest of them, from 1
	hash      uint64 // of the term
}

var termSeed = maphash.MakeSeed()

// AddText counts the tokens of a document of a group. Its content is the set of those.
func (c *Counter) AddText(text Text, rules Rules, group int32) {
	if text.lexicon == nil || rules != Words {
		text = c.cutter.borrow(text.String, rules)
	}
	t, content := c.add(text.lexicon, text.tokens)
	source := NewSource(group, content)
	for _, j := range text.tokens {
		if s := &t.sources[j]; s.seen != once|inTwoGroups|inTwoContents {
			s.Join(source)
		}
	}
}

// AddTerm counts a document that is one term.
func (c *Counter) AddTerm(term string, source Source) {
	if c.cutter.lexicon == nil {
		c.cutter.lexicon = new(lexicon)
	}
	j := c.cutter.lexicon.Add(term)
	t, _ := c.add(c.cutter.lexicon, []uint32{uint32(j)})
	t.sources[j].Join(source)
}

// add counts a document, and returns a hash of the set of its terms.
func (c *Counter) add(lexicon *lexicon, terms []uint32) (t *tally, set uint64) {
	k := slices.IndexFunc(c.tallies, func(t tally) bool { return t.lexicon == lexicon })
	if k < 0 {
		k, c.tallies = len(c.tallies), append(c.tallies, tally{lexicon: lexicon})
	}
	t = &c.tallies[k]
	if known, all := len(t.frequencies), len(lexicon.All); known < all {
		t.frequencies, t.sources = append(t.frequencies, make([]frequency, all-known)...), append(t.sources, make([]Source, all-known)...)
		for j := known; j < all; j++ {
			t.frequencies[j].hash = maphash.String(termSeed, lexicon.All[j])
		}
	}
	t.documents++
	for _, j := range terms {
		f := &t.frequencies[j]
		fresh := min(t.documents-f.last, 1)
		f.documents, f.last, set = f.documents+fresh, t.documents, set+f.hash*uint64(fresh)
	}
	return t, set
}

// Counts holds the document frequency of each term.
type Counts struct {
	terms     Numbering
	documents []int // 0 for a term that is left out of a vocabulary
	sources   []Source
	total     int // the number of documents
}

// Sum joins counters, of which any may be nil, and uses up those of texts. If key is not nil,
// it appends the term that a counted one stands for, and several may stand for the same.
func Sum(counters []*Counter, key func(dst []byte, term string) []byte) *Counts {
	var all Counter // with one tally for each lexicon, which takes no hashing
	for _, c := range counters {
		for k := 0; c != nil && k < len(c.tallies); k++ {
			all.join(c.tallies[k])
		}
	}
	sum := new(Counts)
	for _, t := range all.tallies {
		sum.add(t, key)
	}
	return sum
}

// join adds t to the tally of its lexicon, and may keep its array.
func (c *Counter) join(t tally) {
	k := slices.IndexFunc(c.tallies, func(own tally) bool { return own.lexicon == t.lexicon })
	if k < 0 {
		c.tallies = append(c.tallies, t)
		return
	}
	c.tallies[k].documents += t.documents
	// Counters share only lexicons that no longer grow, so the lengths are equal.
	for j, f := range t.frequencies {
		c.tallies[k].frequencies[j].documents += f.documents
		c.tallies[k].sources[j].Join(t.sources[j])
	}
}

// add counts the terms that t has met.
func (c *Counts) add(t tally, key func(dst []byte, term string) []byte) {
	c.total += int(t.documents)
	var buffer []byte
	for k, f := range t.frequencies {
		if f.documents == 0 {
			continue
		}
		term := t.lexicon.All[k]
		if key != nil {
			buffer = key(buffer[:0], term)
			term = nocopy.String(buffer)
		}
		j := c.terms.Add(term)
		if j == len(c.documents) {
			c.documents, c.sources = append(c.documents, 0), append(c.sources, Source{})
		}
		c.sources[j].Join(t.sources[k])
		c.documents[j] += int(f.documents)
	}
}

// Len returns the number of terms that were counted, which is 0 for nil.
func (c *Counts) Len() int {
	if c == nil {
		return 0
	}
	return len(c.documents)
}

// Documents returns the number of documents.
func (c *Counts) Documents() int { return c.total }

// Prune has the methods below leave out the terms that are [Source.Private].
func (c *Counts) Prune(common int) {
	for j, source := range c.sources {
		if source.Private(c.documents[j], common) {
			c.documents[j] = 0
		}
	}
}

// Nonzeros returns the sum of the document frequencies.
func (c *Counts) Nonzeros() (n int) {
	for _, df := range c.documents {
		n += df
	}
	return n
}

// Sorted returns the terms in sorted order, as categories.
func (c *Counts) Sorted() *Vocabulary {
	terms, _ := c.sort(func(int) uint32 { return 0 })
	return New(terms, nil)
}

// TFIDF returns the terms by falling document frequency df, to be weighted with
// the idf 1 + ln((1+documents)/(1+df)). With the common words together, a
// model's weights for them stay in the cache.
func (c *Counts) TFIDF(documents int) *Vocabulary {
	terms, order := c.sort(func(j int) uint32 { return uint32(c.documents[j]) })
	idf := make([]float64, len(terms))
	for k, e := range order {
		if k > 0 && e.weight == order[k-1].weight {
			idf[k] = idf[k-1]
		} else {
			idf[k] = math.Log(float64(1+documents)/float64(1+int(e.weight))) + 1
		}
	}
	v := New(terms, idf)
	v.Repeats = repeats
	return v
}

// repeats is the [Vocabulary.Repeats] that is learnt. At the textbook's 1, a word that a
// long text keeps using crowds out the others.
const repeats = 0.5

// A spelling is common from minSpelt documents, if those are one in spellingShare.
const minSpelt, spellingShare = 5, 10

// IsCommon reports whether a spelling with n of all the documents of its term is common.
func IsCommon(n, all int) bool { return n >= minSpelt && n*spellingShare >= all }

// Apart returns the spellings among the terms of c that are to stay apart from the term that
// they fold to: the common ones, but for the one that stands for that term.
func (c *Counts) Apart(fold func(spelling string) string) map[string]bool {
	all, common := map[string]int{}, map[string][]int{}
	for j, n := range c.documents {
		term := fold(c.terms.All[j])
		if all[term] += n; n >= minSpelt {
			common[term] = append(common[term], j)
		}
	}
	apart := map[string]bool{}
	for term, spellings := range common {
		spellings = slices.DeleteFunc(spellings, func(j int) bool { return !IsCommon(c.documents[j], all[term]) })
		if len(spellings) < 2 {
			continue
		}
		main, ok := c.terms.numbers[term]
		if !ok || !slices.Contains(spellings, main) {
			main = slices.MaxFunc(spellings, func(a, b int) int {
				return cmp.Or(cmp.Compare(c.documents[a], c.documents[b]), strings.Compare(c.terms.All[a], c.terms.All[b]))
			})
		}
		for _, j := range spellings {
			if j != main {
				apart[c.terms.All[j]] = true
			}
		}
	}
	return apart
}

// A sortKey settles nearly every comparison without a look at the term.
type sortKey struct {
	start        uint64 // the first bytes
	weight, term uint32
}

// sort orders the terms by falling weight, and then by their bytes.
func (c *Counts) sort(weight func(term int) uint32) (terms []string, order []sortKey) {
	order = make([]sortKey, 0, c.Len())
	for j, df := range c.documents {
		if df > 0 {
			var start [8]byte
			copy(start[:], c.terms.All[j])
			order = append(order, sortKey{binary.BigEndian.Uint64(start[:]), weight(j), uint32(j)})
		}
	}
	// Two counting sorts leave only short runs to compare, where there are terms enough to repay them.
	const prefixes = 1 << 16
	run := func(sortKey) uint64 { return 0 }
	if len(order) > prefixes/4 {
		run = func(e sortKey) uint64 { return uint64(e.weight)<<16 | e.start>>48 }
		spare := make([]sortKey, len(order))
		heaviest := slices.MaxFunc(order, func(a, b sortKey) int { return cmp.Compare(a.weight, b.weight) }).weight
		kernel.CountingSort(spare, order, prefixes, func(e sortKey) int { return int(e.start >> 48) })
		kernel.CountingSort(order, spare, int(heaviest)+1, func(e sortKey) int { return int(heaviest - e.weight) })
	}
	for rest := order; len(rest) > 0; {
		n := 1
		for n < len(rest) && run(rest[n]) == run(rest[0]) {
			n++
		}
		slices.SortFunc(rest[:n], c.compare)
		rest = rest[n:]
	}
	terms = make([]string, len(order))
	for k, e := range order {
		terms[k] = c.terms.All[e.term]
	}
	return terms, order
}

func (c *Counts) compare(a, b sortKey) int {
	switch {
	case a.weight != b.weight:
		return cmp.Compare(b.weight, a.weight)
	case a.start != b.start:
		return cmp.Compare(a.start, b.start)
	}
	return strings.Compare(c.terms.All[a.term], c.terms.All[b.term])
}
