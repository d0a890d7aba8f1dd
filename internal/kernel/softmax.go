package kernel

import (
	"math"

	"github.com/lancbio/lancbio/internal/cpu"
)

// LogitRange bounds how far a logit lies below the largest of its row. e⁻¹⁰⁰ is far
// below rounding error, and the bound keeps the products clear of slow subnormal numbers.
const LogitRange = 100

// maxClasses is the most that the assembly takes, since a call cannot stop within a row.
const maxClasses = 8192

// firstHalf returns where to cut so many rows, which is after a whole line, or 0 if they fit one.
func firstHalf(rows int) int { return (rows + 7) / 16 * 8 }

// Softmax replaces the logits in p by probabilities. p is stored by classes, stride
// apart, and has a row for each entry of loss. That holds the logit of the row's
// label, and gets its cross-entropy.
func Softmax(p []float64, stride, classes int, loss []float64) {
	if len(loss) == 0 {
		return
	}
	if classes < 1 || !fits(len(p), classes, len(loss), stride) {
		panic(badShape)
	}
	if n := firstHalf(len(loss)); n > 0 && classes*len(loss) > expPiece {
		Softmax(p, stride, classes, loss[:n])
		Softmax(p[n:], stride, classes, loss[n:])
		return
	}
	if cpu.SIMD && classes <= maxClasses {
		softmaxAsm(&p[0], 8*stride, &loss[0], len(loss), classes, &constants[0][0])
		return
	}
	for i := range loss {
		top, sum := p[i], 0.0
		for c := range classes {
			top = max(top, p[c*stride+i])
		}
		for c := range classes {
			p[c*stride+i] = math.Exp(max(p[c*stride+i]-top, -LogitRange))
			sum += p[c*stride+i]
		}
		for c := range classes {
			p[c*stride+i] /= sum
		}
		loss[i] = top - loss[i] + math.Log(sum)
	}
}

// Curve multiplies each row of z by the Hessian of its weighted cross-entropy:
// z ← weight·p∘(z − p·z). z is stored as in a [Block], and p as for [Softmax].
func Curve(z, p []float64, stride, classes int, weights []float64) {
	if len(weights) == 0 {
		return
	}
	if classes < 1 || !fits(len(p), classes, len(weights), stride) || !fits(len(z), classes, len(weights), StrideZ) {
		panic(badShape)
	}
	if n := firstHalf(len(weights)); n > 0 && classes*len(weights) > rowsPiece {
		Curve(z, p, stride, classes, weights[:n])
		Curve(z[n:], p[n:], stride, classes, weights[n:])
		return
	}
	if cpu.SIMD && classes <= maxClasses {
		curveAsm(&z[0], &p[0], 8*stride, &weights[0], len(weights), classes)
		return
	}
	for i, weight := range weights {
		var mean float64
		for c := range classes {
			mean += z[c*StrideZ+i] * p[c*stride+i]
		}
		for c := range classes {
			z[c*StrideZ+i] = (z[c*StrideZ+i] - mean) * (p[c*stride+i] * weight)
		}
	}
}
