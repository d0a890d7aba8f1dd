package vec

import "github.com/lancbio/lancbio/internal/cpu"

// cached is a length of which two vectors fit the first-level cache.
const cached = 2048

// Dots computes dst[j] = basis[j]·x, reading x from memory once.
func Dots(dst []float64, basis [][]float64, x []float64) {
	checkBasis(basis, len(dst), len(x))
	clear(dst)
	for i, j := range pieces(len(x), cached) {
		for k := byFours(dst, basis, x, i, j, false); k < len(basis); k++ {
			dst[k] += Dot(basis[k][i:j], x[i:j])
		}
	}
}

// Expand computes dst = base + Σ c[j]·basis[j], writing dst to memory once.
// dst may be base, but no vector of the basis.
func Expand(dst, base, c []float64, basis [][]float64) {
	if len(base) != len(dst) {
		panic(badLength)
	}
	checkBasis(basis, len(c), len(dst))
	for i, j := range pieces(len(dst), cached) {
		copy(dst[i:j], base[i:j])
		for k := byFours(c, basis, dst, i, j, true); k < len(basis); k++ {
			Axpy(dst[i:j], c[k], basis[k][i:j])
		}
	}
}

// byFours does Dots or Expand on a whole piece for most of the basis, and returns for how many vectors.
func byFours(c []float64, basis [][]float64, x []float64, i, j int, expand bool) (done int) {
	for ; cpu.SIMD && j-i == cached && done+4 <= len(basis); done += 4 {
		four(&c[done], &x[i], basis[done:], i, expand)
	}
	return done
}

// four is one assembly call. Its prologue is the preemption point.
//
//go:noinline
func four(c, x *float64, q [][]float64, i int, expand bool) {
	if expand {
		expandAsm(c, x, &q[0][i], &q[1][i], &q[2][i], &q[3][i], cached)
	} else {
		dotsAsm(c, x, &q[0][i], &q[1][i], &q[2][i], &q[3][i], cached)
	}
}

func checkBasis(basis [][]float64, count, n int) {
	if len(basis) != count {
		panic(badLength)
	}
	for _, q := range basis {
		if len(q) != n {
			panic(badLength)
		}
	}
}
