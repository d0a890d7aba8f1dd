package tridiag

import (
	"math"
	"math/big"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/internal/testkit"
)

// uniform returns n multiples of 1/16 within 1 of centre, which keeps exact
// arithmetic on them quick.
func uniform(rng *rand.Rand, n int, centre float64) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = centre + float64(2*rng.IntN(16)-15)/16
	}
	return x
}

func times(s float64, x []float64) (y []float64) {
	for _, v := range x {
		y = append(y, s*v)
	}
	return y
}

// columns returns the columns of a tridiagonal matrix, then b.
func columns(sub, diag, super, b []float64) (cols [][]float64) {
	for j, d := range diag {
		col := make([]float64, len(b))
		col[j] = d
		if j > 0 {
			col[j-1] = super[j-1]
		}
		if j < len(sub) {
			col[j+1] = sub[j]
		}
		cols = append(cols, col)
	}
	return append(cols, b)
}

// exact fits the last column by the others, solving the normal equations in
// rational arithmetic.
func exact(cols [][]float64) []float64 {
	n := len(cols) - 1
	m := make([][]big.Rat, n)
	var f, g big.Rat
	for i := range m {
		m[i] = make([]big.Rat, n+1)
		for j := range cols {
			for k, v := range cols[j] {
				m[i][j].Add(&m[i][j], f.Mul(f.SetFloat64(v), g.SetFloat64(cols[i][k])))
			}
		}
	}
	for p := range m {
		for i := range m {
			f.Quo(&m[i][p], &m[p][p])
			for j := p; j <= n && i != p; j++ {
				m[i][j].Sub(&m[i][j], g.Mul(&f, &m[p][j]))
			}
		}
	}
	x := make([]float64, n)
	for i := range x {
		x[i], _ = f.Quo(&m[i][n], &m[i][i]).Float64()
	}
	return x
}

var scales = []float64{1, 0x1p-900, 0x1p900}

func TestThomasAndLDLMatchExactSolutions(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for n := 1; n <= 10; n++ {
		sub, diag, super, b := uniform(rng, n-1, 0), uniform(rng, n, 3), uniform(rng, n-1, 0), uniform(rng, n, 0)
		general, symmetric := exact(columns(sub, diag, super, b)), exact(columns(sub, diag, sub, b))
		f := NewLDL(n)
		for _, s := range scales {
			x, work := times(s, b), times(s, super)
			require.NoError(t, Thomas(x, times(s, sub), times(s, diag), work, x, work))
			assert.InDeltaSlice(t, general, x, 1e-15)

			f.Reset()
			for i, off := range append([]float64{math.NaN()}, sub...) {
				_, ok := f.Append(s*off, s*diag[i])
				require.True(t, ok)
			}
			f.Solve(x, times(s, b))
			assert.InDeltaSlice(t, symmetric, x, 1e-15)
		}
	}
	assert.NoError(t, Thomas(nil, nil, nil, nil, nil, nil))
}

func TestThomasNamesTheBadPivot(t *testing.T) {
	ones, x, work := []float64{1, 1, 1}, make([]float64, 3), make([]float64, 2)
	for diag, index := range map[[3]float64]int{
		{0, 1, 1}: 0, {1e-20, 1, 1}: 0, {1, 1, 1}: 1, {1, 2, 1}: 2,
		{math.NaN(), 4, 4}: 0, {4, math.NaN(), 4}: 1, {4, math.Inf(1), 4}: 1, {4, 4, math.Inf(-1)}: 2,
	} {
		var bad *PivotError
		require.ErrorAs(t, Thomas(x, ones[1:], diag[:], ones[1:], ones, work), &bad, "%g", diag)
		assert.Equal(t, index, bad.Index, "%g", diag)
	}
	assert.ErrorIs(t, Thomas(x, ones[1:], times(4, ones), ones[1:], []float64{1, 1, math.NaN()}, work), ErrNotFinite)
	assert.EqualError(t, &PivotError{2, 0}, "tridiag: pivot 0 in row 2 is too small or not finite")
}

func TestLDLRefusesBadRows(t *testing.T) {
	f := NewLDL(2)
	f.Append(0, 1)
	for _, diag := range []float64{1, 1 + 1e-15, 0.5, math.NaN(), math.Inf(1)} {
		_, ok := f.Append(1, diag)
		assert.False(t, ok, "%g", diag)
		assert.Equal(t, 1, f.Dim())
	}
}

func TestExchangeMatrix(t *testing.T) {
	pivot, ok := NewLDL(2).Append(0, 0)
	assert.False(t, ok)
	assert.Zero(t, pivot)

	// In the Lanczos basis (1,2)/√5, (2,−1)/√5, the system
	// [[0,1],[1,0]]·x = [1,2] becomes [[.8,.6],[.6,−.8]]·c = √5·e₁.
	p, c, root5 := NewLeastSquares(2), make([]float64, 2), math.Sqrt(5)
	p.Append(0.8, 0.6)
	p.Append(-0.8, 0)
	assert.Zero(t, p.Solve(c, root5))
	assert.InDeltaSlice(t, []float64{2, 1}, []float64{(c[0] + 2*c[1]) / root5, (2*c[0] - c[1]) / root5}, 1e-15)

	// The matrix itself, zero pivot and all.
	p.Reset()
	p.Append(0, 1)
	p.Append(0, 0)
	assert.Zero(t, p.Solve(c, 1))
	assert.Equal(t, []float64{0, 1}, c)
}

func TestLeastSquaresMatchesExactSolutions(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 1))
	for n := 1; n <= 10; n++ {
		diag, off, b := uniform(rng, n, 0), uniform(rng, n, 0), make([]float64, n+1)
		b[0] = -3
		cols := columns(off, diag, off, b)
		want, residual := exact(cols), 0.0
		for i, r := range b {
			for j, c := range want {
				r -= cols[j][i] * c
			}
			residual = math.Hypot(residual, r)
		}
		for _, s := range scales {
			p, c := NewLeastSquares(n), make([]float64, n)
			for j := range n {
				p.Append(s*diag[j], s*off[j])
			}
			assert.InDelta(t, residual, p.Solve(c, s*b[0])/s, 1e-13)
			assert.InDeltaSlice(t, want, c, 1e-12)
		}
	}
}

func TestLeastSquaresSurvivesLostRank(t *testing.T) {
	p, c := NewLeastSquares(3), []float64{7, 7, 7}
	p.Append(1, 1)
	p.Append(1, 0)
	p.Append(5, 2)
	assert.InDelta(t, math.Sqrt2, p.Solve(c, 2), 1e-15)
	assert.InDeltaSlice(t, []float64{1, 0, 0}, c, 1e-15)

	p.Reset()
	p.Append(0, 0)
	assert.Equal(t, 2.0, p.Solve(c[:1], 2))
	assert.Zero(t, c[0])
}

func TestExtremesMatchClosedForms(t *testing.T) {
	for n := 1; n <= 40; n++ {
		// Clement's matrix has the eigenvalues −(n−1), −(n−3), …, n−1.
		clement := make([]float64, n-1)
		for i := range clement {
			clement[i] = math.Sqrt(float64((i + 1) * (n - 1 - i)))
		}
		for _, s := range []float64{1, 1e-300, 1e300, 1e-310, 4e306} {
			tol := max(2e-15, 2e-323/s)
			lo, hi := Extremes(make([]float64, n), times(s, clement))
			assert.InDeltaSlice(t, []float64{float64(1 - n), float64(n - 1)}, []float64{lo / s, hi / s}, tol*float64(n))

			lo, hi = Extremes(slices.Repeat([]float64{2 * s}, n), slices.Repeat([]float64{-s}, n-1))
			c := 2 * math.Cos(math.Pi/float64(n+1))
			assert.InDeltaSlice(t, []float64{2 - c, 2 + c}, []float64{lo / s, hi / s}, 2*tol)
		}
	}
	lo, hi := Extremes([]float64{5, 0, 0, 1}, []float64{0, 2, 0})
	assert.InDeltaSlice(t, []float64{-2, 5}, []float64{lo, hi}, 1e-15)
	for _, diag := range [][]float64{nil, {math.NaN()}, {math.Inf(-1)}} {
		lo, hi := Extremes(diag, nil)
		assert.True(t, math.IsNaN(lo) && math.IsNaN(hi))
	}
}

func TestNothingAllocates(t *testing.T) {
	const n = 8
	rng := rand.New(rand.NewPCG(3, 1))
	diag, off, x, work := uniform(rng, n, 3), uniform(rng, n, 0), make([]float64, n), make([]float64, n-1)
	f, p := NewLDL(n), NewLeastSquares(n)
	var err error
	assert.Empty(t, testkit.Allocations(5, func() {
		f.Reset()
		p.Reset()
		for i := range n {
			f.Append(off[i], diag[i])
			p.Append(diag[i], off[i])
		}
		p.Solve(x, 1)
		f.Solve(x, x)
		Extremes(diag, off[1:])
		err = Thomas(x, off[1:], diag, off[1:], x, work)
	}))
	assert.NoError(t, err)
}

func TestWrongLengthsPanic(t *testing.T) {
	one := []float64{1}
	assert.Panics(t, func() { _ = Thomas(one, one, one, one, one, one) })
	assert.Panics(t, func() { NewLDL(1).Solve(one, one) })
	assert.Panics(t, func() { NewLeastSquares(1).Solve(one, 1) })
	assert.Panics(t, func() { Extremes(one, one) })
}
