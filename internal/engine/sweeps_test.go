package engine

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/internal/pool"
	"github.com/lancbio/lancbio/internal/testkit"
	"github.com/lancbio/lancbio/vec"
)

func TestSharingChangesNoBit(t *testing.T) {
	workers := pool.New(3)
	defer workers.Close()
	testkit.EachKernel(t, func(t *testing.T) {
		for _, n := range []int{minLength, minLength + 3*piece + 5, minLength + 77, 21 * 2000} {
			x, y := testkit.Normal(testkit.Rand(1), n), testkit.Normal(testkit.Rand(2), n)
			sweep := func(e *Engine, dst, numbers []float64) {
				e.Clear(dst)
				e.Axpy(dst, 0.3, x)
				e.Combine(dst, 0.7, dst, -1.1, y)
				numbers[0], numbers[1] = e.CombineNorm(dst, 0.1, x, 3, dst), e.Dot(dst, y)
				e.Scale(dst, 1e200, dst)
				numbers[2], numbers[3] = e.Norm(dst), e.Norm(x)
			}
			e := New(workers, n)
			want, got := make([]float64, n+4), slices.Repeat([]float64{1}, n+4)
			sweep(New(nil, n), want[:n], want[n:])
			assert.Empty(t, testkit.Allocations(1, func() { sweep(e, got[:n], got[n:]) }))
			assert.True(t, slices.Equal(want, got))
			sweep(New(nil, 1), want[:n], want[n:])
			whole := n &^ 7 // package vec does not fuse the products of a last piece that is shorter
			assert.True(t, slices.Equal(want[:whole], got[:whole]))
			assert.InEpsilonSlice(t, want[whole:], got[whole:], 1e-12)

			for _, k := range []int{1, 3, 7, n} { // rows straddle the pieces, or span several
				if n%k == 0 {
					dots := make([]float64, n/k)
					e.DotRows(dots, x, y)
					for i, dot := range dots {
						require.InDelta(t, vec.Dot(x[i*k:][:k], y[i*k:][:k]), dot, 1e-10)
					}
				}
			}

			e.Copy(y, x)
			assert.True(t, e.Equal(x, y))
			y[n-1]++
			assert.False(t, e.Equal(x, y))
		}
	})
}

type visits []int

func (v *visits) Over(lo, hi int) {
	for i := lo; i < hi; i++ {
		(*v)[i]++
	}
}

func TestALoopVisitsEachEntryOnce(t *testing.T) {
	workers := pool.New(3)
	defer workers.Close()
	for _, e := range []*Engine{New(nil, 1), New(workers, minLength)} {
		for _, n := range []int{0, 1, 2*piece - 1, 2 * piece, 11*piece + 1} {
			v := make(visits, n)
			e.Share(n, &v)
			assert.True(t, slices.Equal(slices.Repeat(visits{1}, n), v), n)
			assert.Empty(t, testkit.Allocations(1, func() { e.Share(n, &v) }))
		}
	}
}
