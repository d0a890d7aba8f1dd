package suite

import "math"

// A cholesky holds L of A = L·Lᵀ. It skips the zeros that begin each row of A, which
// makes banded matrices cheap.
type cholesky struct {
	l     [][]float64
	first []int // the first column of each row that is not zero
	order int   // of the leading block that is factorised

	leastDiagonal float64
}

func newCholesky(n int) *cholesky { return &cholesky{l: squareMatrix(n), first: make([]int, n)} }

// leastPivot is the share of its diagonal entry under which a pivot has too few
// right digits for Newton's method to converge.
const leastPivot = 1e-14

// factorise reports whether a + shift·D is positive definite. D is the size of the
// diagonal of a, but at least leastDiagonal, and 1 in place of 0.
func (c *cholesky) factorise(a [][]float64, shift float64) bool {
	for i, l := range c.l {
		first := 0
		for first < i && a[i][first] == 0 {
			first++
		}
		c.order, c.first[i] = i, first
		for j := first; j < i; j++ {
			from := max(first, c.first[j])
			l[j] = (a[i][j] - dot(l[from:j], c.l[j][from:j])) / c.l[j][j]
		}
		size := max(math.Abs(a[i][i]), c.leastDiagonal)
		if size == 0 {
			size = 1
		}
		pivot := a[i][i] + shift*size - dot(l[first:i], l[first:i])
		if !(pivot > leastPivot*math.Abs(a[i][i]) && finite(pivot)) {
			return false
		}
		l[i] = math.Sqrt(pivot)
	}
	c.order = len(c.l)
	return true
}

// solve overwrites b with A⁻¹b.
func (c *cholesky) solve(b []float64) {
	for i, l := range c.l {
		b[i] = (b[i] - dot(l[c.first[i]:i], b[c.first[i]:i])) / l[i]
	}
	c.backSubstitute(b)
}

func (c *cholesky) backSubstitute(b []float64) {
	for i := c.order - 1; i >= 0; i-- {
		b[i] /= c.l[i][i]
		for j := c.first[i]; j < i; j++ {
			b[j] -= c.l[i][j] * b[i]
		}
	}
}

// breakdown writes, after factorise has failed, the z for which zᵀAz is the pivot
// that was refused.
func (c *cholesky) breakdown(z []float64) {
	clear(z)
	k := c.order
	for j := c.first[k]; j < k; j++ {
		z[j] = -c.l[k][j]
	}
	c.backSubstitute(z)
	z[k] = 1
}

func dot(a, b []float64) (sum float64) {
	b = b[:len(a)]
	for i, v := range a {
		sum += v * b[i]
	}
	return sum
}

func largest(v []float64) (size float64) {
	for _, e := range v {
		size = max(size, math.Abs(e))
	}
	return size
}
