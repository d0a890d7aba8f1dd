package literal

import (
	"encoding/binary"
	"math/bits"
)

// MaxShortBytes is the longest number, without its sign, that [PackShort] reads.
const MaxShortBytes = 15

// lastBytes[n] masks the last n bytes of a word, or all. For a number of n digits with one
// before its mark, leadingBytes[n] masks those that come before the last eight.
var lastBytes, leadingBytes = func() (last, leading [MaxShortBytes + 1]uint64) {
	for n := range last {
		last[n] = ^uint64(0) << (8 * max(8-n, 0))
		if n > 8 {
			leading[n] = ^uint64(0) >> (8 * (MaxShortBytes - n)) &^ 0xff00
		}
	}
	return last, leading
}()

// PackShort is [ScanPacked] for the field text[i:end], in fewer steps. It reads most numbers
// with up to eight significant digits, and gives NotPacked for all else.
func PackShort(text []byte, i, end int, otherMark byte) Packed {
	const ones = 0x0101010101010101
	if end < 9 || i+9 > len(text) {
		return NotPacked
	}
	head, tail, minus := (*[9]byte)(text[i:]), (*[9]byte)(text[end-9:]), 0
	if head[0] == '-' {
		minus = 1
	}
	length := end - i - minus
	first := binary.LittleEndian.Uint64(head[minus:]) ^ '0'*ones
	stops := aboveNine(first)
	whole, leadingZero := bits.TrailingZeros64(stops)/8, first&0xff|stops&0x8000 == 0
	if uint(length-1) >= MaxShortBytes || uint(whole-1) >= 7 || leadingZero {
		return NotPacked
	}
	p, digits, word := Packed(minus)*signBit, length, binary.LittleEndian.Uint64(tail[1:])
	if whole != length {
		decimals, mark := length-whole-1, head[minus+whole]
		if decimals < 1 || mark != '.' && mark != otherMark {
			return NotPacked
		}
		if mark == ',' {
			p |= commaBit
		}
		// The digits before the mark move up to those after it.
		after := lastBytes[decimals]
		p, digits, word = p|Packed(decimals), length-1, word&after|binary.LittleEndian.Uint64(tail[:])&^after
	}
	word = (word ^ '0'*ones) & lastBytes[digits]
	if aboveNine(word)|first&leadingBytes[digits] != 0 {
		return NotPacked
	}
	return p | Packed(joinDigits(word))<<TagBits
}
