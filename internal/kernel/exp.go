package kernel

import (
	"math"

	"github.com/lancbio/lancbio/internal/cpu"
)

// expTable holds the assembly's constants, each four times over.
var expTable = func() (table [18][4]float64) {
	const ln2Hi = 0x1.62e42feep-1 // short enough that k·ln2Hi is exact
	constants := [len(table)]float64{math.Log2E, 0x1.8p52 + 1023, ln2Hi, math.Ln2 - ln2Hi}
	// Taylor's coefficients from 1/13! down; the remainder is under 2⁻⁵⁷.
	factorial := 1.0
	for n := range 14 {
		constants[len(constants)-1-n] = 1 / factorial
		factorial *= float64(n + 1)
	}
	for i, c := range constants {
		table[i] = [4]float64{c, c, c, c}
	}
	return table
}()

// Exp replaces each element by its exponential, to within two units in the
// last place. Elements must be NaN or lie in [−700, 700].
func Exp(x []float64) {
	const piece = 4096 // keeps an assembly call, which cannot be preempted, to microseconds
	for ; len(x) > piece; x = x[piece:] {
		Exp(x[:piece])
	}
	if n := len(x) &^ 3; cpu.SIMD && n > 0 {
		expAsm(&x[0], n, &expTable[0][0])
		x = x[n:]
	}
	for i, v := range x {
		x[i] = math.Exp(v)
	}
}
