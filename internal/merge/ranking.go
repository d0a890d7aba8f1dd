package merge

import "math/bits"

// A ranking sorts a few numbers from a wide range, in time that hardly depends on that
// range, and with few branches that depend on the numbers.
type ranking struct {
	members []int32 // in any order, and perhaps repeated

	words   []uint64 // has a bit for each member
	summary []uint64 // and for each word that is not zero
	before  []int32  // for each such word, the members in earlier ones
}

func newRanking(n int) *ranking {
	return &ranking{words: make([]uint64, n/64+1), summary: make([]uint64, n/4096+1), before: make([]int32, n/64+1)}
}

// count readies rank, and returns the number of distinct members.
func (r *ranking) count() (n int) {
	words, summaries, before := r.words, r.summary, r.before
	for _, i := range r.members {
		words[i>>6] |= 1 << (i & 63)
		summaries[i>>12] |= 1 << (i >> 6 & 63)
	}
	for s, summary := range summaries {
		for summaries[s] = 0; summary != 0; summary &= summary - 1 {
			w := s<<6 + bits.TrailingZeros64(summary)
			before[w] = int32(n)
			n += bits.OnesCount64(words[w])
		}
	}
	return n
}

// rank returns the number of distinct members below one.
func (r *ranking) rank(i int32) int {
	return int(r.before[i>>6]) + bits.OnesCount64(r.words[i>>6]&(1<<(i&63)-1))
}

// reset must come between rank and any change to the members.
func (r *ranking) reset() {
	for _, i := range r.members {
		r.words[i>>6] = 0
	}
}
