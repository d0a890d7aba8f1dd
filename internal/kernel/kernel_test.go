package kernel

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/internal/testkit"
)

// arena hands out slices that end at a protected page. They hold small
// integers, so that every order of summation is exact.
type arena[T Float] struct {
	rng     *rand.Rand
	buffers [3][]T
}

func newArena[T Float](t *testing.T) *arena[T] {
	a := &arena[T]{rng: testkit.Rand(1)}
	for i := range a.buffers {
		a.buffers[i] = testkit.Fenced[T](t, 1<<14)
	}
	return a
}

func (a *arena[T]) take(buffer, n int) []T {
	s := a.buffers[buffer][len(a.buffers[buffer])-n:]
	for i := range s {
		s[i] = T(a.rng.IntN(15) - 7)
	}
	return s
}

func TestDense(t *testing.T) {
	testkit.EachKernel(t, func(t *testing.T) {
		testDense[float64](t)
		testDense[float32](t)
	})
}

func testDense[T Float](t *testing.T) {
	a, tile := newArena[T](t), TileWidth[T]()
	for k := 2; k <= 13; k++ {
		for rows := 1; rows <= 9; rows++ {
			tiles := 1 + (k+rows)%3
			b := Block[T]{StrideX: tiles*tile + rows%3, StrideZ: k + rows%2, Rows: rows, Tiles: tiles, Classes: k, Pace: 64}
			b.X, b.Z = a.take(0, (rows-1)*b.StrideX+tiles*tile), a.take(1, (rows-1)*b.StrideZ+k)
			w := a.take(2, tiles*tile*k)
			each := func(f func(x T, z, w int)) {
				for i := range rows {
					for j := range tiles * tile {
						for c := range k {
							f(b.X[i*b.StrideX+j], i*b.StrideZ+c, (j/tile*k+c)*tile+j%tile)
						}
					}
				}
			}
			wantZ, wantW := slices.Clone(b.Z), slices.Clone(w)
			each(func(x T, i, j int) { wantZ[i] += x * w[j] })
			each(func(x T, i, j int) { wantW[j] += x * wantZ[i] })
			b.Forward(w)
			b.Backward(w)
			require.Equal(t, wantZ, b.Z, "%d rows, %d classes", rows, k)
			require.Equal(t, wantW, w, "%d rows, %d classes", rows, k)
			require.Panics(t, func() { b.Forward(w[1:]) })
			b.Rows++
			require.Panics(t, func() { b.Backward(w) })
		}
	}
}

func TestSparse(t *testing.T) {
	testkit.EachKernel(t, func(t *testing.T) {
		testSparse[float64](t, 1)
		testSparse[float32](t, Lanes[float32]())
	})
}

func testSparse[T Float](t *testing.T, narrowest int) {
	a, indices := newArena[T](t), testkit.Fenced[int32](t, 1<<14)
	for k := narrowest; k <= 67; k++ {
		m := CSR[T]{Cols: 11, Ptr: []int{0}}
		lengths := []int{0, 1, 2, 3, 4, 5, 0, 6, 7, 8, 9, 13}
		if k%16 == 1 {
			lengths[3] = 2*callEntries + 3
		}
		for i, n := range lengths {
			m.Ptr = append(m.Ptr, m.Ptr[i]+n)
		}
		rows, nnz := len(lengths), m.Ptr[len(lengths)]
		m.Val, m.Idx = a.take(0, nnz), indices[len(indices)-nnz:]
		for p := range m.Idx {
			m.Idx[p] = a.rng.Int32N(11)
		}
		const lo = 1
		z, w := a.take(1, (rows-lo)*k), a.take(2, m.Cols*k)
		each := func(f func(x T, z, w int)) {
			for i := lo; i < rows; i++ {
				for p := m.Ptr[i]; p < m.Ptr[i+1]; p++ {
					for c := range k {
						f(m.Val[p], (i-lo)*k+c, int(m.Idx[p])*k+c)
					}
				}
			}
		}
		wantZ, wantW := slices.Clone(z), slices.Clone(w)
		each(func(x T, i, j int) { wantW[j] += x * z[i] })
		each(func(x T, i, j int) { wantZ[i] += x * wantW[j] })
		m.Scatter(w, z, k, lo, rows)
		m.Gather(z, w, k, lo, rows)
		require.Equal(t, wantW, w, "%d columns", k)
		require.Equal(t, wantZ, z, "%d columns", k)
		require.Panics(t, func() { m.Gather(z, w[1:], k, lo, rows) })
		require.Panics(t, func() { m.Scatter(w, z, k, 0, rows) })
	}
}

func TestExp(t *testing.T) {
	testkit.EachKernel(t, func(t *testing.T) {
		rng := testkit.Rand(1)
		x := []float64{0, -700, 700, 1e-300}
		for i := range 5001 {
			x = append(x, (2*rng.Float64()-1)*[]float64{1, 30, 700}[i%3])
		}
		got := slices.Clone(x)
		Exp(got)
		for i, v := range x {
			require.InEpsilon(t, math.Exp(v), got[i], 3*0x1p-52, "exp(%v)", v)
		}
		assert.Equal(t, 1.0, got[0])
		got = []float64{0, math.NaN(), 0, 0}
		Exp(got)
		assert.True(t, math.IsNaN(got[1]))
	})
}

func TestLongSlices(t *testing.T) {
	testkit.EachKernel(t, func(t *testing.T) {
		const n = 2*memoryPiece + 3
		x, y := testkit.Normal(testkit.Rand(1), n), Aligned[float64](n)
		assert.Zero(t, Address(y, 0)%64)
		Copy(y, x)
		Add(y, x)
		assert.True(t, slices.EqualFunc(x, y, func(a, b float64) bool { return 2*a == b }))
		Clear(y)
		assert.True(t, slices.Equal(y, make([]float64, n)))
		s := []float32{1, 2, 3, 4, 5, 6, 7, 8, 9}
		Add(s, s)
		assert.Equal(t, []float32{2, 4, 6, 8, 10, 12, 14, 16, 18}, s)
	})
}

func TestRows(t *testing.T) {
	testkit.EachKernel(t, func(t *testing.T) {
		a := newArena[float64](t)
		for k := 1; k <= 21; k++ {
			rows := k % 5
			if k == 20 {
				rows = rowsPiece/k + 2
			}
			d, x, scaled := a.take(0, rows), a.take(1, rows*k), a.take(2, rows*k)
			want := make([]float64, rows)
			for i, v := range x {
				want[i/k] += d[i/k] * v * v
			}
			ScaleRows(scaled, d, x, k)
			DotRows(d, scaled, x, k)
			require.Equal(t, want, d, "%d columns", k)
			require.Panics(t, func() { DotRows(make([]float64, rows+1), x, x, k) })
		}
	})
}
