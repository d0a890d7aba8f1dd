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
			sweep := func(e *Engine, dst, numbers []float64) func() {
				v, x, y := e.Wrap(dst), e.Wrap(x), e.Wrap(y)
				return func() {
					v.Clear()
					v.Axpy(0.3, x)
					v.Combine(0.7, v, -1.1, y)
					numbers[0], numbers[1] = v.CombineNorm(0.1, x, 3, v), v.Dot(y)
					v.Scale(1e200, v)
					numbers[2], numbers[3] = v.Norm(), x.Norm()
				}
			}
			e := New(workers, n)
			want, got := make([]float64, n+4), slices.Repeat([]float64{1}, n+4)
			sweep(New(nil, n), want[:n], want[n:])()
			assert.Empty(t, testkit.Allocations(1, sweep(e, got[:n], got[n:])))
			assert.True(t, slices.Equal(want, got))
			sweep(New(nil, 1), want[:n], want[n:])()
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

func TestCompoundSweepsAreTheirDefinitions(t *testing.T) {
	workers := pool.New(3)
	defer workers.Close()
	for _, n := range []int{5, 100, minLength + 77} {
		for _, count := range []int{0, group + 3} {
			var results [][]float64
			for _, e := range []*Engine{New(nil, n), New(workers, n)} {
				rng := testkit.Rand(1)
				random := func() *Slice { return e.Wrap(testkit.Normal(rng, n)) }
				near := func(want, got []float64) {
					assert.LessOrEqual(t, vec.CombineNorm(slices.Clone(want), 1, want, -1, got), 1e-12*vec.Norm(want))
				}
				v, y, p, z, grad := random(), random(), random(), random(), random()
				basis, dots, c := make([]Vector, count), make([]float64, count), make([]float64, count)
				want := slices.Clone(y.Data)
				for j := range basis {
					basis[j] = random()
					c[j] = vec.Dot(basis[j].Read(), y.Data)
					vec.Axpy(want, c[j], basis[j].Read())
				}
				assert.Empty(t, testkit.Allocations(1, func() {
					y.Dots(dots, basis)
					v.Expand(y, dots, basis)
				}))
				near(c, dots)
				near(want, v.Data)

				vec.Axpy(want, -0.5, p.Data)
				dot := vec.Dot(want, z.Data)
				vec.Axpy(want, -dot, grad.Data)
				alpha, norm := v.Orthogonalize(0.5, p, z, grad)
				near([]float64{dot, vec.Norm(want)}, []float64{alpha, norm})
				near(want, v.Data)

				for i := range want {
					want[i] = y.Data[i] + 0.9*(0.9*p.Data[i]-0.2*z.Data[i]) - 0.2*z.Data[i]
				}
				slope := v.Accelerate(y, 0.9, p, 0.2, z, grad)
				near(want, v.Data)
				assert.InDelta(t, vec.Dot(grad.Data, want)-vec.Dot(grad.Data, y.Data), slope, 1e-9)
				results = append(results, slices.Concat(dots, v.Data, p.Data, []float64{alpha, norm, slope}))
			}
			assert.True(t, slices.Equal(results[0], results[1]))
		}
	}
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
