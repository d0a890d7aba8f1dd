package kernel

import "math"

// constants holds those of the assembly, each a line wide, in the generator's order and with its names.
var constants = func() (table [][8]float64) {
	const (
		ln2Hi = 0x1.62e42feep-1 // short enough that k·ln2Hi is exact
		whole = 0x1.8p52        // a sum with this is rounded to a whole number, which its low bits hold
		bias  = 1023            // of an exponent
	)
	values := []float64{
		math.Log2E,
		whole + bias, whole + 2*bias, whole + 1<<11, // magic, magicTwice, and magicSigned for k of 12 bits
		ln2Hi, math.Ln2 - ln2Hi,
		0.5, 1, 2, math.Sqrt2 / 2,
		-LogitRange,
		-746, 710, // leastExponent and mostExponent, where exp has become 0 and ∞
		-40,                                                   // flatTanh, where exp is lost beside 1
		math.Copysign(0, -1), math.Float64frombits(1<<63 - 1), // signBit, otherBits
		math.Inf(1), 0x1p-1022, math.MaxFloat64, 0x1p1022, // infinity, leastNormal, mostFinite, topPower
		0x1p52, 52, // lift, which makes any subnormal number normal, and liftBits
	}
	// The series of exp and of 2·atanh, from their last terms. Both remainders are under 2⁻⁵⁵.
	for n := 13; n >= 0; n-- {
		factorial := 1.0
		for i := range n {
			factorial *= float64(i + 1)
		}
		values = append(values, 1/factorial)
	}
	for n := 31.0; n > 0; n -= 2 {
		values = append(values, 2/n)
	}
	table = make([][8]float64, len(values))
	for i, c := range values {
		table[i] = [8]float64{c, c, c, c, c, c, c, c}
	}
	return table
}()
