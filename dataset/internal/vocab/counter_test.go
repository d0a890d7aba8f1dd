package vocab

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestManyTermsAreOrderedLikeFew(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for _, n := range []int{300, 20000} {
		var c Counts
		frequency := map[string]int{}
		for len(frequency) < n {
			term := []string{"", "é", "a long prefix"}[rng.IntN(3)] + strconv.FormatInt(rng.Int64N(1<<(1+rng.IntN(30))), 36)
			if c.terms.Add(term) == len(c.documents) {
				frequency[term] = 1 + rng.IntN(1+rng.IntN(50))
				c.documents = append(c.documents, frequency[term])
			}
		}
		terms, sorted := c.TFIDF(100).Terms, c.Sorted().Terms
		require.True(t, slices.IsSortedFunc(terms, func(a, b string) int { return cmp.Or(frequency[b]-frequency[a], strings.Compare(a, b)) }))
		require.True(t, slices.Equal(slices.Sorted(slices.Values(terms)), sorted))
		require.Equal(t, n, len(slices.Compact(sorted)))
	}
}

func TestCutTextsGiveWhatPlainOnesDo(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	var cutters [3]Cutter
	var cut []Text
	for range 300 {
		var words []string
		for range rng.IntN(60) {
			words = append(words, []string{"w", "alongprefix"}[rng.IntN(2)]+strconv.Itoa(rng.IntN(1+rng.IntN(900))))
		}
		cut = append(cut, cutters[rng.IntN(len(cutters))].Cut(strings.Join(words, " ")))
	}
	var vocabularies []*Vocabulary
	for _, learnt := range []int{0, 20, 200} { // the lexicons have more tokens than that
		var plain Counter
		counters := []*Counter{nil, {}, {}, {}}
		for _, text := range cut[:learnt] {
			plain.AddText(Text{String: text.String}, Words, 0)
			counters[1+rng.IntN(3)].AddText(text, Words, 0)
		}
		want, got := Sum([]*Counter{&plain}, nil).TFIDF(learnt), Sum(counters, nil).TFIDF(learnt)
		require.Equal(t, want.Terms, got.Terms)
		require.Equal(t, want.IDF, got.IDF)
		got.Rules, vocabularies = Words, append(vocabularies, got)
	}
	var all sync.WaitGroup
	for _, v := range slices.Concat(vocabularies, vocabularies) {
		all.Go(func() {
			var plain, bag Bag
			for _, text := range cut {
				assert.Equal(t, plain.Vector(v, Text{String: text.String}), bag.Vector(v, text))
			}
		})
	}
	all.Wait()
}
