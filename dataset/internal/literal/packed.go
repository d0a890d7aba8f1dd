package literal

import (
	"encoding/binary"
	"math"
	"math/bits"
	"slices"
)

// A Packed is a plain number as it was written, such as 7, −0.50 or 1,25, so that both
// its value and its spelling can be had from it. From the lowest bit it holds how many
// digits follow the mark, the sign, whether the mark is a comma, and all the digits as
// one integer. Short numbers therefore fit narrower types.
type Packed uint64

const (
	// TagBits is the number of bits below the digits.
	TagBits = 7
	// NotPacked is a count of decimals that no number has. A value with it is free
	// for other uses.
	NotPacked Packed = 1<<5 - 1

	signBit  Packed = 1 << 5
	commaBit Packed = 1 << 6

	maxPackedDigits = 19 // cannot overflow a uint64
)

var powersOfTen, floatPowersOfTen = func() (whole [NotPacked + 1]uint64, float [NotPacked + 1]float64) {
	for i, p := 0, uint64(1); i <= maxPackedDigits; i, p = i+1, 10*p {
		whole[i], float[i] = p, float64(p)
	}
	return whole, float
}()

// ScanPacked reads the number that starts at text[i], and returns where it ends. The
// mark is a point or otherMark, which is a comma or a point. It gives [NotPacked] for
// anything whose spelling a Packed would lose, such as 007, +1 or 5., or that is too long.
func ScanPacked(text []byte, i int, otherMark byte) (p Packed, end int) {
	var from *[scanBytes]byte
	if len(text)-i >= scanBytes {
		from = (*[scanBytes]byte)(text[i:])
	} else {
		var padded [scanBytes]byte
		copy(padded[:], text[i:])
		from = &padded
	}
	// Lengths vary from cell to cell, so up to eight digits on each side take no branch.
	minus := 0
	if from[0] == '-' {
		minus = 1
	}
	n, whole := leadingDigits(binary.LittleEndian.Uint64(from[minus:]))
	if whole == 8 {
		n, whole = moreDigits(from[minus:], n)
	}
	p, end = Packed(minus)*signBit, minus+whole
	counted, zero := whole, 0
	if from[minus] == '0' {
		zero = 1 // which must stand alone, and then cannot overflow
	}
	if whole*zero > 1 || whole == 0 {
		return NotPacked, i
	}
	if mark := from[end]; mark == '.' || mark == otherMark {
		fraction, decimals := leadingDigits(binary.LittleEndian.Uint64(from[end+1:]))
		if n = n*powersOfTen[decimals] + fraction; from[end+1+decimals]-'0' <= 9 {
			n, decimals = moreDigits(from[end+1:], n)
		}
		if decimals == 0 {
			return NotPacked, i
		}
		if mark == ',' {
			p |= commaBit
		}
		p, end, counted = p|Packed(decimals), end+1+decimals, counted+decimals-zero
	}
	if counted > maxPackedDigits || n>>(64-TagBits) != 0 {
		return NotPacked, i
	}
	return p | Packed(n)<<TagBits, i + end
}

const (
	// maxRun is the most digits that are looked at on each side of the mark.
	maxRun    = 24
	scanBytes = 1 + maxRun + 1 + maxRun
)

// moreDigits goes on with n after the first eight digits of text, and counts them all.
func moreDigits(text []byte, n uint64) (_ uint64, count int) {
	for count = 8; count < maxRun; {
		value, digits := leadingDigits(binary.LittleEndian.Uint64(text[count:]))
		if n, count = n*powersOfTen[digits]+value, count+digits; digits < 8 {
			break
		}
	}
	return n, count
}

// leadingDigits reads the digits with which eight bytes start, without a branch.
func leadingDigits(word uint64) (value uint64, digits int) {
	const ones = 0x0101010101010101
	word ^= '0' * ones
	digits = bits.TrailingZeros64(aboveNine(word)) / 8
	return joinDigits(word << uint(64-8*digits)), digits
}

// aboveNine sets the top bit of each byte that is above 9. One can carry only into the bytes after it.
func aboveNine(word uint64) uint64 {
	const ones = 0x0101010101010101
	return (word + 0x76*ones | word) & (0x80 * ones)
}

// joinDigits returns the number whose eight digits are the bytes of word.
func joinDigits(word uint64) uint64 {
	// Neighbours join into 2, then 4, then 8 digits.
	word = (10*word + word>>8) & 0x00ff00ff00ff00ff
	word = (100*word + word>>16) & 0x0000ffff0000ffff
	return (10000*word + word>>32) & 0xffffffff
}

// Pack is [ScanPacked] for a whole text, with either mark.
func Pack(text []byte) Packed {
	if p, end := ScanPacked(text, 0, ','); end == len(text) {
		return p
	}
	return NotPacked
}

// IsNumber reports whether p holds a number.
func (p Packed) IsNumber() bool { return p&NotPacked != NotPacked }

// Decimals returns the number of digits after the mark.
func (p Packed) Decimals() int { return int(p & NotPacked) }

// HasComma reports whether the mark is a comma.
func (p Packed) HasComma() bool { return p&commaBit != 0 }

// HasPoint reports whether p is a number whose mark is a point.
func (p Packed) HasPoint() bool {
	tag := p & (commaBit | NotPacked)
	return 0 < tag && tag < NotPacked
}

// IsDigits reports whether [ParseDigits] reads the spelling.
func (p Packed) IsDigits() bool { return p&(1<<TagBits-1) == 0 && p>>TagBits < 1e15 }

// CouldDivideThousands reports whether the mark has a second reading, as in 12.345.
func (p Packed) CouldDivideThousands() bool {
	return p>>TagBits-1e3 < 1e6-1e3 && p.Decimals() == 3 // a lesser number wraps round
}

// IsShort reports whether [Packed.ShortValue] serves.
func (p Packed) IsShort() bool { return p>>TagBits < maxExactInteger }

// ShortValue is [Packed.Value] in a form that is inlined. Both operands are exact, so
// their quotient is rounded once.
func (p Packed) ShortValue() float64 {
	v := float64(int64(p>>TagBits)) / floatPowersOfTen[p&NotPacked]
	return math.Float64frombits(math.Float64bits(v) | uint64(p&signBit)<<58)
}

// Value returns the nearest float64, with the mark taken for the decimal one.
func (p Packed) Value() float64 {
	if p.IsShort() {
		return p.ShortValue()
	}
	v := nearest(uint64(p>>TagBits), -p.Decimals())
	return math.Float64frombits(math.Float64bits(v) | uint64(p&signBit)<<58)
}

// Append appends the spelling to dst.
func (p Packed) Append(dst []byte) []byte {
	mark := byte('.')
	if p.HasComma() {
		mark = ','
	}
	return appendDecimal(dst, p&signBit != 0, uint64(p>>TagBits), p.Decimals(), mark)
}

func appendDecimal(dst []byte, minus bool, n uint64, decimals int, mark byte) []byte {
	start := len(dst)
	for place := -decimals; n > 0 || place <= 0; n, place = n/10, place+1 {
		if dst = append(dst, '0'+byte(n%10)); place == -1 {
			dst = append(dst, mark)
		}
	}
	if minus {
		dst = append(dst, '-')
	}
	slices.Reverse(dst[start:])
	return dst
}
