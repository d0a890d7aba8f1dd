package literal

import (
	"math"
	"slices"
	"strconv"
	"strings"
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

	// maxDecimals is the highest power of ten that a float64 holds exactly.
	maxDecimals = 22
)

// Pack gives [NotPacked] for a text that is no plain number, that is too long, or whose
// spelling would be lost, as that of 007, +1 or 5. would.
func Pack(text string) (p Packed) {
	text, minus := strings.CutPrefix(text, "-")
	if minus {
		p = signBit
	}
	digits, whole := Packed(0), len(text)
	for i := range len(text) {
		switch c := text[i]; {
		case c-'0' <= 9 && digits>>(64-TagBits) == 0:
			digits = 10*digits + Packed(c-'0')
		case c == '.' && whole == len(text):
			whole = i
		case c == ',' && whole == len(text):
			whole, p = i, p|commaBit
		default:
			return NotPacked
		}
	}
	decimals := max(len(text)-whole-1, 0)
	lost := whole == 0 || whole == len(text)-1 || whole > 1 && text[0] == '0'
	if lost || decimals > maxDecimals || digits>>(64-TagBits) != 0 {
		return NotPacked
	}
	return digits<<TagBits | p | Packed(decimals)
}

// IsNumber reports whether p holds a number.
func (p Packed) IsNumber() bool { return p&NotPacked != NotPacked }

// Decimals returns the number of digits after the mark.
func (p Packed) Decimals() int { return int(p & NotPacked) }

// HasComma reports whether the mark is a comma.
func (p Packed) HasComma() bool { return p&commaBit != 0 }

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
	return p.signed(float64(int64(p>>TagBits)) / powersOfTen[p&NotPacked])
}

var powersOfTen = func() (powers [NotPacked + 1]float64) {
	for n := range powers {
		powers[n] = math.Pow10(n)
	}
	return powers
}()

func (p Packed) signed(v float64) float64 {
	return math.Float64frombits(math.Float64bits(v) | uint64(p&signBit)<<58)
}

// Value returns the nearest float64, with the mark taken for the decimal one.
func (p Packed) Value() float64 {
	if p.IsShort() {
		return p.ShortValue()
	}
	text := strconv.AppendUint(make([]byte, 0, stackBytes), uint64(p>>TagBits), 10)
	text = strconv.AppendUint(append(text, "e-"...), uint64(p.Decimals()), 10)
	v, _ := strconv.ParseFloat(string(text), 64) // which is a number within range
	return p.signed(v)
}

// Append appends the spelling to dst.
func (p Packed) Append(dst []byte) []byte {
	start, mark := len(dst), byte('.')
	if p.HasComma() {
		mark = ','
	}
	for n, place := p>>TagBits, -p.Decimals(); n > 0 || place <= 0; n, place = n/10, place+1 {
		if dst = append(dst, '0'+byte(n%10)); place == -1 {
			dst = append(dst, mark)
		}
	}
	if p&signBit != 0 {
		dst = append(dst, '-')
	}
	slices.Reverse(dst[start:])
	return dst
}
