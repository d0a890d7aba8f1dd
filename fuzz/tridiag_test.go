package fuzz

import (
	"math"
	"math/big"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/tridiag"
)

// FuzzTridiag requires each answer to be exact for a nearby problem.
func FuzzTridiag(f *testing.F) {
	fuzzInputs(f, 80, func(t *testing.T, in *input) {
		routine, n, dominant, next := in.below(4), 1+in.below(16), in.oneIn(4), in.numbers(600)
		diag, sub, super := generate(n, next), generate(n, next), generate(n, next)
		if routine != 0 {
			super = sub
		}
		// The last row lies below the square matrix, for least squares.
		h := newMatrix(n+1, n)
		for i := range n {
			if dominant {
				diag[i] = math.Abs(diag[i]) + 2*(math.Abs(sub[max(i-1, 0)])+math.Abs(super[i]))
				dominant = diag[i] > 0
			}
			h[i][i], h[i+1][i] = diag[i], sub[i]
			if i > 0 {
				h[i-1][i] = super[i-1]
			}
		}
		b, x := generate(n, in.numbers(100)), make([]float64, n)
		switch routine {
		case 0:
			err := tridiag.Thomas(x, sub[:n-1], diag, super[:n-1], b, make([]float64, n-1))
			if dominant {
				require.NoError(t, err)
				checkBackward(t, h[:n], x, b, 8*epsilon)
			} else if err == nil {
				checkBackward(t, h[:n], x, b, 0x1p26*8*epsilon)
			}
		case 1:
			ldl := tridiag.NewLDL(n)
			for i, d := range diag {
				if _, ok := ldl.Append(sub[max(i-1, 0)], d); !ok {
					require.False(t, dominant)
					require.False(t, definite(diag[:i+1], sub, 1, 256*epsilon*h.norm()), "row %d was refused", i)
					return
				}
			}
			ldl.Solve(x, b)
			checkBackward(t, h[:n], x, b, 8*epsilon)
		case 2:
			checkLeastSquares(t, h, b[0])
		default:
			lo, hi := tridiag.Extremes(diag, sub[:n-1])
			slack := 8*epsilon*h[:n].norm() + math.SmallestNonzeroFloat64
			require.True(t, definite(diag, sub, 1, lo-slack) && !definite(diag, sub, 1, lo+slack), "the least eigenvalue is not %v", lo)
			require.True(t, definite(diag, sub, -1, hi+slack) && !definite(diag, sub, -1, hi-slack), "the greatest eigenvalue is not %v", hi)
		}
	})
}

func checkBackward(t *testing.T, a matrix, x, b []float64, limit float64) {
	require.True(t, finite(exactNorm(x)), "x is %v", x)
	r, _ := a.residual(x, b)
	atMost(t, "the residual", exactNorm(r), limit*(a.norm()*exactNorm(x)+exactNorm(b)))
}

// definite reports whether sign·(T − shift·I) is positive definite.
func definite(diag, off []float64, sign, shift float64) bool {
	fill := precise(0)
	for i, d := range diag {
		pivot := precise(sign * d)
		if pivot.Sub(pivot.Sub(pivot, precise(sign*shift)), fill).Sign() <= 0 {
			return false
		}
		fill.Quo(fill.Mul(precise(off[i]), precise(off[i])), pivot)
	}
	return true
}

// checkLeastSquares requires the reported residual to be the true one, and no
// larger than what a c of moderate length can reach.
func checkLeastSquares(t *testing.T, h matrix, rhs float64) {
	n := len(h) - 1
	p, c, b := tridiag.NewLeastSquares(n), make([]float64, n), make([]float64, n+1)
	for j := range n {
		p.Append(h[j][j], h[j+1][j])
	}
	b[0] = rhs
	reported := p.Solve(c, rhs)
	require.True(t, finite(exactNorm(c)), "c is %v", c)
	r, _ := h.residual(c, b)
	size := h.norm()
	slack := 1024 * epsilon * (size*exactNorm(c) + math.Abs(rhs))
	atMost(t, "the error of the reported residual", math.Abs(exactNorm(r)-reported), slack)
	atMost(t, "the reported residual", reported, math.Abs(rhs))
	if size > 0 {
		atMost(t, "the residual", reported, (1+1e-6)*math.Abs(rhs)*dampedResidual(h, 0x1p-26*size)+slack)
	}
}

// dampedResidual returns the root of the minimum of ‖e₁ − H·c‖² + ‖damping·c‖².
// That minimum is the last pivot of the damped Gram matrix of [H e₁].
func dampedResidual(h matrix, damping float64) float64 {
	n, product := len(h)-1, precise(0)
	gram := make([][]*big.Float, n+1)
	for i := range gram {
		for range n + 1 {
			gram[i] = append(gram[i], precise(0))
		}
		gram[i][i].Mul(precise(damping), precise(damping))
	}
	gram[n][n] = precise(1)
	for k, row := range h {
		for i := max(k-1, 0); i <= min(k+1, n-1); i++ {
			for j := i; j <= min(k+1, n-1); j++ {
				gram[i][j].Add(gram[i][j], product.Mul(precise(row[i]), precise(row[j])))
			}
			gram[i][n] = precise(h[0][i])
		}
	}
	for k, row := range gram {
		for i := k + 1; i <= n; i++ {
			for j := i; j <= n && row[i].Sign() != 0; j++ {
				gram[i][j].Sub(gram[i][j], product.Quo(product.Mul(row[i], row[j]), row[k]))
			}
		}
	}
	least, _ := gram[n][n].Float64()
	return math.Sqrt(least)
}
