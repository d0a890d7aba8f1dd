package literal

import (
	"bytes"
	"encoding/binary"
	"math"
	"math/bits"
)

// A Long is a [Packed] for the numbers with a decimal point that have more digits or an
// exponent, as NumPy writes them.
type Long struct {
	digits   uint64
	decimals uint8
	minus    bool
	power    int8    // of ten, by which the digits are multiplied
	exponent [5]byte // as written, such as e-05
}

// maxPower is the highest power of five that a uint64 holds.
const maxPower = 27

var powersOfFive = func() (powers [maxPower + 1]uint64) {
	for i, p := 0, uint64(1); i <= maxPower; i, p = i+1, 5*p {
		powers[i] = p
	}
	return powers
}()

// ScanLong is [ScanPacked] for a Long.
func ScanLong(text []byte, i int) (l Long, end int, ok bool) {
	if l.minus = i < len(text) && text[i] == '-'; l.minus {
		i++
	}
	first := i
	if l.digits, i = digitRun(text, i, 0); i == first || text[first] == '0' && i > first+1 {
		return l, i, false
	}
	count, decimals, power := i-first, 0, 0
	if i < len(text) && text[i] == '.' {
		point := i
		if l.digits, i = digitRun(text, i+1, l.digits); i == point+1 {
			return l, i, false
		}
		decimals = i - point - 1
		count += decimals
		if text[first] == '0' { // leading zeros cannot overflow
			count = len(bytes.TrimLeft(text[point+1:i], "0"))
		}
	}
	if start := i; i+1 < len(text) && text[i]|0x20 == 'e' {
		if i++; text[i] == '+' || text[i] == '-' {
			i++
		}
		n, end := digitRun(text, i, 0)
		if end == i || end-start > len(l.exponent) {
			return l, i, false
		}
		if power, i = int(n), end; text[start+1] == '-' {
			power = -power
		}
		copy(l.exponent[:], text[start:i])
	}
	power -= decimals
	l.decimals, l.power = uint8(decimals), int8(power)
	return l, i, count <= maxPackedDigits && decimals <= maxPower && -maxPower <= power && power <= maxPower
}

// digitRun appends the digits from text[i] on to n, and returns where they end.
func digitRun(text []byte, i int, n uint64) (_ uint64, end int) {
	for len(text)-i >= 8 {
		value, digits := leadingDigits(binary.LittleEndian.Uint64(text[i:]))
		if n, i = n*powersOfTen[digits]+value, i+digits; digits < 8 {
			return n, i
		}
	}
	for ; i < len(text) && text[i]-'0' <= 9; i++ {
		n = 10*n + uint64(text[i]-'0')
	}
	return n, i
}

// HasPoint reports whether the spelling has a decimal point.
func (l *Long) HasPoint() bool { return l.decimals > 0 }

// Value returns the nearest float64.
func (l *Long) Value() float64 {
	var sign uint64
	if l.minus {
		sign = 1 << 63
	}
	return math.Float64frombits(math.Float64bits(nearest(l.digits, int(l.power))) | sign)
}

// nearest returns the float64 nearest to n·10^power, for a power within ±maxPower.
//
// The power of two is exact. Of the product or quotient with the power of five, it takes 61
// bits or more, and sets the last if any were dropped. That rounds as the whole would.
func nearest(n uint64, power int) float64 {
	if n == 0 {
		return 0
	}
	five := powersOfFive[max(power, -power)]
	nShift, fiveShift := bits.LeadingZeros64(n), bits.LeadingZeros64(five)
	n, five = n<<nShift, five<<fiveShift
	var top, rest uint64
	if power >= 0 {
		top, rest = bits.Mul64(n, five)
		power += 64 - nShift - fiveShift
	} else {
		top, rest = bits.Div64(n>>1, n<<63, five)
		power += -63 - nShift + fiveShift
	}
	return float64(int64(top>>1|top&1|min(rest, 1))) * math.Float64frombits(uint64(1023+power+1)<<52)
}

// Append appends the spelling to dst.
func (l *Long) Append(dst []byte) []byte {
	return append(appendDecimal(dst, l.minus, l.digits, int(l.decimals), '.'), bytes.TrimRight(l.exponent[:], "\x00")...)
}
