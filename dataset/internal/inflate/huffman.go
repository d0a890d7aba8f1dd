package inflate

import "math/bits"

// An entry of a table says what the next bits mean. Its lowest byte is the length of the
// code, the next holds flags and a count of extra bits, and the upper half is a literal,
// the base of a length or a distance, or the place of a second table for long codes.
type entry uint32

const (
	isLiteral entry = 1 << (12 + iota)
	isEnd
	isLink
	isInvalid

	maxCodeBits = 15
	// The first tables, for literals and lengths and for distances, take this many bits.
	literalBits  = 11
	distanceBits = 8
)

func newEntry(value, extraBits int) entry { return entry(value<<16 | extraBits<<8) }

func (e entry) length() uint    { return uint(e & 63) }
func (e entry) extraBits() uint { return uint(e >> 8 & 15) }
func (e entry) value() int      { return int(e >> 16) }

// tables has room for a second table for every symbol.
type tables struct {
	literals  [1<<literalBits + literalSymbols<<(maxCodeBits-literalBits)]entry
	distances [1<<distanceBits + distanceSymbols<<(maxCodeBits-distanceBits)]entry
}

const (
	literalSymbols  = 288
	distanceSymbols = 32
	endOfBlock      = 256
	// The last two symbols of each kind only complete the fixed codes.
	usedLiterals  = literalSymbols - 2
	usedDistances = distanceSymbols - 2
)

// What each symbol means, as in section 3.2.5 of RFC 1951.
var literalMeanings, distanceMeanings = func() (literals [literalSymbols]entry, distances [distanceSymbols]entry) {
	for symbol := range endOfBlock {
		literals[symbol] = newEntry(symbol, 0) | isLiteral
	}
	literals[endOfBlock] = isEnd
	for k, base := 0, 3; endOfBlock+1+k < usedLiterals-1; k++ {
		extra := max(0, k/4-1)
		literals[endOfBlock+1+k], base = newEntry(base, extra), base+1<<extra
	}
	literals[usedLiterals-1], literals[usedLiterals], literals[usedLiterals+1] = newEntry(258, 0), isInvalid, isInvalid
	for k, base := 0, 1; k < usedDistances; k++ {
		extra := max(0, k/2-1)
		distances[k], base = newEntry(base, extra), base+1<<extra
	}
	distances[usedDistances], distances[usedDistances+1] = isInvalid, isInvalid
	return literals, distances
}()

// build fills table with the canonical code of the given lengths, and reports whether
// they make one. Only an empty code, or one of a single bit, may be incomplete.
func build(table []entry, firstBits int, lengths []uint8, meanings []entry) bool {
	var counts, next [maxCodeBits + 1]int
	for _, n := range lengths {
		counts[n]++
	}
	code, longest := 0, 0
	for n := 1; n <= maxCodeBits; n++ {
		if next[n], code = 2*code, 2*code+counts[n]; counts[n] > 0 {
			longest = n
		}
	}
	if code != 1<<maxCodeBits && longest > 0 && (longest != 1 || counts[1] != 1) {
		return false
	}
	first, free, secondBits := table[:1<<firstBits], 1<<firstBits, longest-firstBits
	for k := range first {
		first[k] = isInvalid
	}
	for symbol, length := range lengths {
		n := int(length)
		if n == 0 {
			continue
		}
		// Codes are written from their top bit, and all else from the lowest.
		at, into := int(bits.Reverse16(uint16(next[n]))>>(16-n)), first
		if next[n]++; n > firstBits {
			link := &first[at%len(first)]
			if *link&isLink == 0 {
				*link, free = newEntry(free, secondBits)|isLink, free+1<<secondBits
			}
			at, into, n = at>>firstBits, table[link.value():][:1<<secondBits], n-firstBits
		}
		for ; at < len(into); at += 1 << n {
			into[at] = meanings[symbol] | entry(length)
		}
	}
	return true
}

// follow returns the entry of a long code, whose link was found by its first bits.
func follow(table []entry, link entry, rest uint64) entry {
	return table[link.value()+int(rest&(1<<link.extraBits()-1))]
}
