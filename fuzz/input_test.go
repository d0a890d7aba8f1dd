package fuzz

import (
	"encoding/binary"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/lancbio/lancbio/internal/testkit"
)

// An input turns the fuzzer's bytes into choices. When they run out, a seeded
// generator goes on, so that a short input can describe a large problem.
type input struct {
	data []byte
	rng  *rand.Rand
}

// fuzzInputs runs check on the given number of random seeds, and on whatever
// the fuzzer makes of them.
func fuzzInputs(f *testing.F, seeds int, check func(t *testing.T, in *input)) {
	for seed := range uint64(seeds) {
		in := input{rng: testkit.Rand(^seed)}
		f.Add(seed, in.bytes(int(seed%8)*16))
	}
	f.Fuzz(func(t *testing.T, seed uint64, data []byte) { check(t, &input{data, testkit.Rand(seed)}) })
}

func (in *input) byte() byte {
	if len(in.data) == 0 {
		return byte(in.rng.Uint32())
	}
	b := in.data[0]
	in.data = in.data[1:]
	return b
}

func (in *input) bytes(n int) []byte { return generate(n, in.byte) }

// below returns a number from 0 to n−1, for n up to 65,536.
func (in *input) below(n int) int {
	if n <= 256 {
		return int(in.byte()) % n
	}
	return (int(in.byte())<<8 | int(in.byte())) % n
}

func (in *input) oneIn(n int) bool { return in.below(n) == n-1 }

// size is mostly below small, and now and then near a multiple of the length at
// which the code under test cuts its work into pieces.
func (in *input) size(small, piece int) int {
	if in.oneIn(32) {
		return (1+in.below(2))*piece - 8 + in.below(17)
	}
	return in.below(small)
}

// integer is so small that sums of products are exact, even in float32.
func (in *input) integer() float64 { return float64(in.below(15) - 7) }

// float returns any float64, often an extreme one.
func (in *input) float() float64 {
	if in.oneIn(4) {
		return pick(in, 0, 1, -1, math.MaxFloat64, -math.MaxFloat64, math.SmallestNonzeroFloat64, 0x1p-1022, math.Inf(1), math.Inf(-1), math.NaN())
	}
	return math.Float64frombits(binary.BigEndian.Uint64(in.bytes(8)))
}

// numbers returns a source of finite numbers of one style: small integers, which
// tie and cancel; those slightly disturbed; full mantissas; or mixed magnitudes.
// All are multiplied by one power of two, whose exponent is within ±reach.
func (in *input) numbers(reach int) func() float64 {
	style, exponent := in.below(4), 0
	if in.oneIn(2) {
		exponent = in.below(2*reach+1) - reach
	}
	return func() float64 {
		v := in.integer()
		switch style {
		case 1:
			v += math.Ldexp(in.integer(), -in.below(56))
		case 2:
			v += in.rng.Float64()
		case 3:
			v = math.Ldexp(v*(1+in.rng.Float64()), -in.below(60))
		}
		return math.Ldexp(v, exponent)
	}
}

func pick[T comparable](in *input, choices ...T) T { return choices[in.below(len(choices))] }

func generate[T byte | int | float32 | float64](n int, next func() T) []T {
	s := make([]T, n)
	for i := range s {
		s[i] = next()
	}
	return s
}

func finite(v float64) bool { return math.Abs(v) <= math.MaxFloat64 }
