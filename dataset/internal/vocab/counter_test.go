package vocab

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestManyTermsAreOrderedLikeFew(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for _, n := range []int{300, 20000} {
		var c Counts
		frequency := map[string]int{}
		for len(frequency) < n {
			term := []string{"", "é", "a long prefix"}[rng.IntN(3)] + strconv.FormatInt(rng.Int64N(1<<(1+rng.IntN(30))), 36)
			if c.terms.Add([]byte(term)) == len(c.documents) {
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
