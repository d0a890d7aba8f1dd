package literal

import "encoding/binary"

// PairBytes is how much text [ScanPair] looks at.
const PairBytes = 32

// ScanPair reads the commonest kind of LIBSVM pair, such as 17:1 or 2048:0.0125: up to seven
// digits, a colon, one digit, perhaps a point and up to 14 more, and then a space or a control
// character, which the caller must check. It returns the length without that, or 0 for anything else.
//
// Taking one digit before the point lets the processor start on the decimals without
// waiting to learn where they are.
func ScanPair(text *[PairBytes]byte) (index uint32, value float64, size int) {
	name, digits := leadingDigits(binary.LittleEndian.Uint64(text[:]))
	digits &= 7
	n, decimals := uint64(text[digits+1]-'0'), 0
	if size = digits + 2; digits == 0 || text[digits] != ':' || n > 9 {
		return 0, 0, 0
	}
	if text[size] == '.' {
		var fraction uint64
		fraction, decimals = leadingDigits(binary.LittleEndian.Uint64(text[size+1:]))
		if n = n*powersOfTen[decimals] + fraction; text[size+1+decimals]-'0' <= 9 {
			fraction, more := leadingDigits(binary.LittleEndian.Uint64(text[size+9:]))
			n, decimals = n*powersOfTen[more]+fraction, decimals+more
		}
		if size += 1 + decimals; decimals == 0 || decimals > 14 {
			return 0, 0, 0
		}
	}
	if text[size] > ' ' {
		return 0, 0, 0
	}
	return uint32(name), float64(int64(n)) / floatPowersOfTen[decimals], size // both are exact, so this rounds once
}
