package suite

import (
	"math"
	"math/rand/v2"
)

// The independent random streams of one seed.
const (
	modelStream = iota + 1
	disguiseStream
	basinStream
)

type random struct{ *rand.Rand }

func newRandom(seed, stream uint64) random {
	// PCG's first outputs are alike for neighbouring seeds, so they only seed another.
	first := rand.NewPCG(seed, stream)
	return random{rand.New(rand.NewPCG(first.Uint64(), first.Uint64()))}
}

func (r random) oneIn(n int) bool { return r.IntN(n) == 0 }

func (r random) sign() float64 { return float64(2*r.IntN(2) - 1) }

func (r random) uniform(lo, hi float64) float64 { return lo + (hi-lo)*r.Float64() }

func (r random) logUniform(lo, hi float64) float64 { return lo * math.Pow(hi/lo, r.Float64()) }

// size returns a whole number from lo to hi, uniform in its logarithm.
func (r random) size(lo, hi int) int { return min(hi, int(r.logUniform(float64(lo), float64(hi+1)))) }

func (r random) normals(n int, deviation float64) []float64 {
	v := make([]float64, n)
	for i := range v {
		v[i] = deviation * r.NormFloat64()
	}
	return v
}
