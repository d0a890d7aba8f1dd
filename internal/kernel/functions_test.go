package kernel

import (
	"math"
	"math/big"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/internal/cpu"
	"github.com/lancbio/lancbio/internal/testkit"
)

func wide(a float64) *big.Float { return big.NewFloat(a).SetPrec(128) }

func rounded(a *big.Float) float64 { v, _ := a.Float64(); return v }

// wideExpm1 takes Taylor's series at a/2²⁴, and doubles the argument 24 times. It suits a ≥ 0.
func wideExpm1(a float64) *big.Float {
	m, small := wide(0), wide(min(a, 2000))
	small.SetMantExp(small, -24)
	for k := 6.0; k > 0; k-- {
		m.Quo(m.Mul(m.Add(m, wide(1)), small), wide(k))
	}
	for range 24 {
		m.Mul(m, wide(0).Add(m, wide(2)))
	}
	return m
}

func wideExp(a float64) *big.Float {
	e := wideExpm1(math.Abs(a))
	if e.Add(e, wide(1)); a < 0 {
		e.Quo(wide(1), e)
	}
	return e
}

func wideSigmoid(a float64) *big.Float {
	return wide(0).Quo(wide(1), wide(0).Add(wide(1), wideExp(-a)))
}

func wideHypot(a, b float64) *big.Float {
	return wide(0).Sqrt(wide(0).Add(wide(0).Mul(wide(a), wide(a)), wide(0).Mul(wide(b), wide(b))))
}

// A functionCase holds a function to a reference, which need not take a NaN.
type functionCase struct {
	name string
	f    func(dst, src []float64)
	want func(a float64) float64
	ulps float64
}

func with(f func(dst, src []float64, p float64), p float64) func(dst, src []float64) {
	return func(dst, src []float64) { f(dst, src, p) }
}

var widths = []float64{0.01, 3, 1e-200, 1e200, 0x1p-1022}

func functionCases(widths ...float64) []functionCase {
	bell := func(rate float64) func(float64) float64 {
		return func(a float64) float64 {
			return rounded(wide(0).Mul(wide(rate*rate), wide(0).Mul(wideSigmoid(rate*a), wideSigmoid(-rate*a))))
		}
	}
	cases := []functionCase{
		{"Exp", Exp, func(a float64) float64 { return rounded(wideExp(a)) }, 2},
		{"Log", Log, func(a float64) float64 {
			if a > 0 && a < 0x1p-1022 {
				return math.Log(a*0x1p60) - 60*math.Ln2
			}
			return math.Log(a)
		}, 3},
		{"Sqrt", Sqrt, math.Sqrt, 0},
		{"Reciprocal", Reciprocal, func(a float64) float64 { return 1 / a }, 0},
		{"Sigmoid", Sigmoid, func(a float64) float64 { return rounded(wideSigmoid(a)) }, 3},
		{"Bell at 1", with(Bell, 1), bell(1), 4},
		{"Bell at 2", with(Bell, 2), bell(2), 4},
		{"Softplus", Softplus, func(a float64) float64 { return max(a, 0) + math.Log1p(rounded(wideExp(-math.Abs(a)))) }, 3},
		{"Tanh", Tanh, func(a float64) float64 {
			m := wideExpm1(2 * math.Abs(a))
			return math.Copysign(rounded(m.Quo(m, wide(0).Add(m, wide(2)))), a)
		}, 3},
	}
	for _, w := range widths {
		cases = append(cases, widthCases(w)...)
	}
	return cases
}

func widthCases(w float64) []functionCase {
	return []functionCase{
		{"SmoothAbs", with(SmoothAbs, w), func(a float64) float64 { return rounded(wideHypot(a, w)) }, 2},
		{"SmoothSign", with(SmoothSign, w), func(a float64) float64 {
			if math.IsInf(a, 0) {
				return math.NaN()
			}
			return rounded(wide(0).Quo(wide(a), wideHypot(a, w)))
		}, 2},
		{"SmoothSignSlope", with(SmoothSignSlope, w), func(a float64) float64 {
			v, length := wide(0).Mul(wide(w), wide(w)), wideHypot(a, w)
			return rounded(v.Quo(v.Quo(v.Quo(v, length), length), length))
		}, 8},
		{"Huber", with(Huber, w), func(a float64) float64 {
			if math.Abs(a) > w {
				return w * (math.Abs(a) - w/2)
			}
			return a * (a - a/2) // which is −0 at −0
		}, 1},
		{"Clip", with(Clip, w), func(a float64) float64 { return math.Copysign(min(math.Abs(a), w), a) }, 0},
		{"ClipSlope", with(ClipSlope, w), func(a float64) float64 { return map[bool]float64{true: 1}[math.Abs(a) <= w] }, 0},
	}
}

// arguments returns the edges of every function's range, and numbers of every size.
func arguments() []float64 {
	rng := testkit.Rand(1)
	x := []float64{0, math.Inf(1), 1, 3, 0.01, 1e-200, 1e200, 20, 709.78, 709.79, 745.13, 745.14, 1e4,
		math.MaxFloat64, 0x1p1023, 0x1p-1022, 0x1p-1022 - 0x1p-1074, 0x1p-1074, 0x3p-1074, 1 - 0x1p-53, 1 + 0x1p-52}
	for range 150 {
		x = append(x, rng.Float64(), 2*rng.Float64(), 40*rng.Float64(), 750*rng.Float64(), 700+50*rng.Float64(),
			float64(rng.IntN(40))*math.Ln2/4, math.Ldexp(rng.Float64(), -rng.IntN(60)), math.Ldexp(rng.Float64(), rng.IntN(2098)-1074))
	}
	for _, a := range x {
		x = append(x, -a)
	}
	return x
}

func TestFunctionsAreAccurate(t *testing.T) {
	x := arguments()
	for _, c := range functionCases(widths...) {
		want, got := make([]float64, len(x)), make([]float64, len(x))
		for i, a := range x {
			want[i] = c.want(a)
		}
		testkit.WithEachKernel(func() {
			c.f(got, x)
			for i, a := range x {
				// On amd64, package math overflows early in Exp, and misreads a subnormal number in Log.
				if !cpu.SIMD && (c.name == "Exp" && a > 709.4 || c.name == "Log" && a < 0x1p-1022) {
					continue
				}
				if !within(want[i], got[i], c.ulps) {
					t.Errorf("%s: %s(%v) = %v, want %v", cpu.Kernel(), c.name, a, got[i], want[i])
				}
			}
			for _, sign := range []float64{1, -1} {
				c.f(got[:1], []float64{math.Copysign(math.NaN(), sign)})
				require.Equal(t, c.name != "ClipSlope", math.IsNaN(got[0]), c.name)
			}
		})
	}
}

// within reports whether two numbers have one sign and are at most so many steps apart. ∞ and NaN must match.
func within(want, got, ulps float64) bool {
	if math.IsNaN(want) || math.IsNaN(got) {
		return math.IsNaN(want) && math.IsNaN(got)
	}
	a, b := math.Float64bits(want), math.Float64bits(got)
	return math.IsInf(want, 0) == math.IsInf(got, 0) && float64(max(a, b)-min(a, b)) <= ulps
}

func TestFunctionsAreExactAtTheEnds(t *testing.T) {
	x := []float64{0, math.Copysign(0, -1), math.Inf(1), math.Inf(-1), 1e4, -1e4}
	testkit.EachKernel(t, func(t *testing.T) {
		for _, c := range functionCases(widths...) {
			got := make([]float64, len(x))
			c.f(got, x)
			for i, a := range x {
				if want := c.want(a); want == math.Round(4*want)/4 && math.Abs(want) <= 1 {
					require.True(t, within(want, got[i], 0), "%s(%v) = %v", c.name, a, got[i])
				}
			}
		}
	})
}

func TestFunctionsIgnorePlaceAndLength(t *testing.T) {
	const long = 2*expPiece + 3
	x := slices.Repeat(arguments(), 8)[:long]
	dsts, srcs, want := testkit.Fenced[float64](t, long), testkit.Fenced[float64](t, long), make([]float64, long)
	testkit.EachKernel(t, func(t *testing.T) {
		for _, c := range functionCases(widths[0]) {
			for i := range x {
				c.f(want[i:i+1], x[i:i+1])
			}
			for n := range 36 {
				from := n / 2
				if n == 35 {
					n, from = long, 0
				}
				dst, src := dsts[len(dsts)-n:], srcs[len(srcs)-n:]
				copy(src, x[from:])
				c.f(dst, src)
				require.True(t, Equal(dst, want[from:][:n]) && Equal(src, x[from:][:n]), "%s of %d", c.name, n)
				c.f(src, src)
				require.True(t, Equal(src, dst), "%s of %d in place", c.name, n)
			}
			require.Panics(t, func() { c.f(dsts[1:], srcs) })
			require.Empty(t, testkit.Allocations(1, func() { c.f(dsts[:11], srcs[:11]) }))
		}
	})
}
