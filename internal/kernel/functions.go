package kernel

import (
	"math"

	"github.com/lancbio/lancbio/internal/cpu"
)

// The functions below set each entry of dst from that of src, for any argument and to within
// a few units in the last place. The slices have one length, and are the same or do not
// overlap. A result depends on neither its place in the slice nor the slice's length.

// The assembly's functions, in the generator's order.
const (
	exponential = iota
	logarithm
	squareRoot
	reciprocal
	sigmoid
	bell
	softplus
	tanh
	smoothAbs
	smoothSign
	smoothSignSlope
	huber
	clip
	clipSlope
)

// expPiece is the most entries of one assembly call, which cannot be preempted.
const expPiece = 8192

// entrywise applies a function of the assembly, or else its twin.
func entrywise(function int, dst, src []float64, parameter float64, twin func(float64) float64) {
	if len(dst) != len(src) {
		panic("kernel: the slices' lengths differ")
	}
	if !cpu.SIMD {
		for i, a := range src {
			dst[i] = twin(a)
		}
		return
	}
	for ; len(src) > expPiece; dst, src = dst[expPiece:], src[expPiece:] {
		entrywise(function, dst[:expPiece], src[:expPiece], parameter, twin)
	}
	const lanes = lineBytes / 8
	whole := len(src) &^ (lanes - 1)
	if whole > 0 {
		entrywiseAsm(function, &dst[0], &src[0], whole, parameter, &constants[0][0])
	}
	if whole < len(src) {
		var tail [lanes]float64
		copy(tail[:], src[whole:])
		entrywiseAsm(function, &tail[0], &tail[0], lanes, parameter, &constants[0][0])
		copy(dst[whole:], tail[:])
	}
}

// Exp computes eᵃ, to within two units in the last place.
func Exp(dst, src []float64) { entrywise(exponential, dst, src, 0, math.Exp) }

// Log computes ln a.
func Log(dst, src []float64) { entrywise(logarithm, dst, src, 0, math.Log) }

// Sqrt computes √a, correctly rounded.
func Sqrt(dst, src []float64) { entrywise(squareRoot, dst, src, 0, math.Sqrt) }

// Reciprocal computes 1/a, correctly rounded.
func Reciprocal(dst, src []float64) {
	entrywise(reciprocal, dst, src, 0, func(a float64) float64 { return 1 / a })
}

// Sigmoid computes σ(a) = 1/(1 + e⁻ᵃ).
func Sigmoid(dst, src []float64) {
	entrywise(sigmoid, dst, src, 0, func(a float64) float64 {
		e := math.Exp(-math.Abs(a))
		return max(e, math.Copysign(1, a)) / (1 + e)
	})
}

// Bell computes rate²·σ′(rate·a): the slope of [Sigmoid] at a rate of 1, and of [Tanh] at 2.
func Bell(dst, src []float64, rate float64) {
	entrywise(bell, dst, src, rate, func(a float64) float64 {
		e := math.Exp(-rate * math.Abs(a))
		return rate * rate * e / ((1 + e) * (1 + e))
	})
}

// Softplus computes ln(1 + eᵃ).
func Softplus(dst, src []float64) {
	entrywise(softplus, dst, src, 0, func(a float64) float64 {
		excess := math.Log1p(math.Exp(-math.Abs(a)))
		return max(a, 0) + excess
	})
}

// Tanh computes tanh a.
func Tanh(dst, src []float64) { entrywise(tanh, dst, src, 0, math.Tanh) }

// SmoothAbs computes √(a² + width²). Here and below, width must be positive and finite.
func SmoothAbs(dst, src []float64, width float64) {
	entrywise(smoothAbs, dst, src, width, func(a float64) float64 { return hypot(a, width) })
}

// SmoothSign computes the slope of [SmoothAbs].
func SmoothSign(dst, src []float64, width float64) {
	entrywise(smoothSign, dst, src, width, func(a float64) float64 { return a / hypot(a, width) })
}

// SmoothSignSlope computes the slope of [SmoothSign].
func SmoothSignSlope(dst, src []float64, width float64) {
	entrywise(smoothSignSlope, dst, src, width, func(a float64) float64 {
		length := hypot(a, width)
		return width / length / length * (width / length)
	})
}

// hypot is a faster [math.Hypot].
func hypot(a, b float64) float64 {
	if s := a*a + b*b; s > 1e-290 && s < 1e290 {
		return math.Sqrt(s)
	}
	return math.Hypot(a, b)
}

// Huber computes a²/2 up to |a| = width, and goes on straight from there.
func Huber(dst, src []float64, width float64) {
	entrywise(huber, dst, src, width, func(a float64) float64 {
		slope := max(-width, min(a, width))
		return slope * (a - slope/2)
	})
}

// Clip computes the slope of [Huber], which is a held within ±width.
func Clip(dst, src []float64, width float64) {
	entrywise(clip, dst, src, width, func(a float64) float64 { return max(-width, min(a, width)) })
}

// ClipSlope computes the slope of [Clip]: 0 where |a| > width, and otherwise 1.
func ClipSlope(dst, src []float64, width float64) {
	entrywise(clipSlope, dst, src, width, func(a float64) float64 {
		if math.Abs(a) > width {
			return 0
		}
		return 1
	})
}
