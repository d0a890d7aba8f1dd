package vec

// cached is a length of which two vectors fit the first-level cache.
const cached = 2048

// Dots computes dst[j] = basis[j]·x, reading x from memory once.
func Dots(dst []float64, basis [][]float64, x []float64) {
	checkBasis(basis, len(dst), len(x))
	clear(dst)
	for i, j := range pieces(len(x), cached) {
		for k, q := range basis {
			dst[k] += Dot(q[i:j], x[i:j])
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
		for k, q := range basis {
			Axpy(dst[i:j], c[k], q[i:j])
		}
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
