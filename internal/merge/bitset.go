package merge

import "math/bits"

// A bitset sorts a few numbers from a wide range, in time that hardly depends on that range.
type bitset struct {
	words   []uint64
	summary []uint64 // has a bit for each word that is not zero
}

func newBitset(n int) bitset { return bitset{make([]uint64, n/64+1), make([]uint64, n/4096+1)} }

func (b bitset) add(i int32) {
	b.words[i>>6] |= 1 << (i & 63)
	b.summary[i>>12] |= 1 << (i >> 6 & 63)
}

// drain empties the set, and appends its members to dst in rising order.
func (b bitset) drain(dst []int32) []int32 {
	for s, summary := range b.summary {
		for b.summary[s] = 0; summary != 0; summary &= summary - 1 {
			w := s<<6 + bits.TrailingZeros64(summary)
			for ; b.words[w] != 0; b.words[w] &= b.words[w] - 1 {
				dst = append(dst, int32(w<<6+bits.TrailingZeros64(b.words[w])))
			}
		}
	}
	return dst
}
