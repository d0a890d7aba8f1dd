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

func newArena[T Float](t *testing.T) *arena[T] { return sizedArena[T](t, 1<<14) }

func sizedArena[T Float](t *testing.T, n int) *arena[T] {
	a := &arena[T]{rng: testkit.Rand(1)}
	for i := range a.buffers {
		a.buffers[i] = testkit.Fenced[T](t, n)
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
	const many = 1001 // columns, which take several calls
	a, line := sizedArena[T](t, many*StrideZ), Line[T]()
	for _, k := range []int{1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 17, 19, 27, many} {
		for rows := 1; rows <= 14; rows++ {
			features := line + (k*9+rows)*7%(9*line)
			if k == many {
				if features = 75; rows != 5 && rows != 7 {
					continue
				}
			}
			b := Block[T]{StrideX: features + rows%3, Rows: rows, Features: features, Columns: k, Halves: 1}
			b.X, b.Z = a.take(0, (rows-1)*b.StrideX+features), a.take(1, (k-1)*StrideZ+rows)
			w, wantZ := a.take(2, RoundUp(features, line)*k), slices.Clone(b.Z)
			drawn, wantW := slices.Clone(w), make([]T, features*k)
			clear(w)
			for i := range wantW {
				wantW[i], w[Place[T](i/k, features, k)+i%k*line] = drawn[i], drawn[i]
			}
			each := func(f func(x T, z, w int)) {
				for i := range rows {
					for j := range wantW {
						f(b.X[i*b.StrideX+j/k], j%k*StrideZ+i, j)
					}
				}
			}
			each(func(x T, i, j int) { wantZ[i] += x * wantW[j] })
			each(func(x T, i, j int) { wantW[j] += x * wantZ[i] })
			b.Forward(w)
			b.Backward(w)
			require.Equal(t, wantZ, b.Z, "%d × %d × %d", rows, features, k)
			for i := range wantW {
				drawn[i] = w[Place[T](i/k, features, k)+i%k*line]
			}
			require.Equal(t, wantW, drawn[:len(wantW)], "%d × %d × %d", rows, features, k)
			require.Panics(t, func() { b.Forward(w[1:]) })
			b.Rows++
			require.Panics(t, func() { b.Backward(w) })
		}
	}
}

func TestPick(t *testing.T) {
	testkit.EachKernel(t, func(t *testing.T) {
		testPick[float64](t)
		testPick[float32](t)
	})
}

func testPick[T Float](t *testing.T) {
	const held = 9
	a, line, indices := sizedArena[T](t, 1<<16), Line[T](), testkit.Fenced[int](t, held)
	for _, features := range []int{line, line + 1, 2*line - 1, 2 * line, 2*line + 1, 50, memoryPiece/held + 1} {
		for rows := 1; rows <= held; rows++ {
			b, stride := Block[T]{StrideX: features + rows%2, Rows: rows, Features: features}, features+rows%3
			b.X = a.take(0, (rows-1)*b.StrideX+features)
			src, want := a.take(1, (held-1)*stride+features), slices.Clone(b.X)
			copy(indices, a.rng.Perm(held))
			for i, row := range indices[:rows] {
				copy(want[i*b.StrideX:][:features], src[row*stride:])
			}
			b.Pick(src, stride, indices)
			require.True(t, slices.Equal(want, b.X), "%d × %d", rows, features)
			require.Panics(t, func() { b.Pick(src, stride, indices[:rows-1]) })
			for _, indices[rows-1] = range []int{-1, held} {
				require.Panics(t, func() { b.Pick(src, stride, indices) })
			}
		}
	}
}

func TestSparse(t *testing.T) {
	testkit.EachKernel(t, func(t *testing.T) {
		testSparse[float64](t, 1)
		testSparse[float32](t, 4)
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
		const long = 2*rowsPiece + 5
		a, shapes := sizedArena[float64](t, 2*long), [][2]int{{rowsPiece/20 + 2, 20}, {2, long}, {0, long}}
		for k := 1; k <= 21; k++ {
			shapes = append(shapes, [2]int{k % 5, k}, [2]int{k, 1})
		}
		for _, shape := range shapes {
			rows, k := shape[0], shape[1]
			d, x, scaled := a.take(0, rows), a.take(1, rows*k), a.take(2, rows*k)
			want := make([]float64, rows)
			for i, v := range x {
				want[i/k] += 2 * d[i/k] * v * v
			}
			ScaleRows(scaled, d, x, k)
			BlendRows(scaled, 3, d, x, k)
			BlendRows(scaled, 0.5, slices.Repeat([]float64{0}, rows), x, k)
			var squares float64
			for i, v := range x {
				squares += d[i/k] * (2*d[i/k]*v - v) * (2*d[i/k]*v - v)
			}
			require.Equal(t, squares, StepRows(scaled, -1, x, d, k), "%d columns", k)
			StepRows(scaled, 1, x, d, k)
			DotRows(d, scaled, x, k)
			require.Equal(t, want, d, "%d columns", k)
			require.Panics(t, func() { DotRows(make([]float64, rows+1), x, x, k) })
		}
	})
}

func TestConversions(t *testing.T) {
	testkit.EachKernel(t, func(t *testing.T) {
		doubles, singles := testkit.Fenced[float64](t, 64), testkit.Fenced[float32](t, 64)
		for n := range 40 {
			x, y := doubles[len(doubles)-n:], singles[len(singles)-n:]
			want := make([]float64, n)
			for i, v := range testkit.Normal(testkit.Rand(1), n) {
				if x[i], want[i] = v, v+float64(float32(v)); i%5 == 0 {
					x[i], want[i] = v*1e-35, v*1e-35 // which is flushed
				}
			}
			Convert(y, x)
			Accumulate(x, y)
			require.Equal(t, want, x)
		}
	})
}

func TestSoftmaxAndCurve(t *testing.T) {
	testkit.EachKernel(t, func(t *testing.T) {
		a, rng := newArena[float64](t), testkit.Rand(2)
		for rows := 1; rows <= 35; rows++ {
			k, stride := 1+rows*7%23, rows+rows%3
			p, z, loss := a.take(0, (k-1)*stride+rows), a.take(1, (k-1)*StrideZ+rows), a.take(2, rows)
			for i := range p {
				p[i] = 1e4 + rng.NormFloat64()*float64(1+rows%4*5)
			}
			copy(loss, p)
			logits, v, weights := slices.Clone(p), slices.Clone(z), testkit.Normal(rng, rows)
			Softmax(p, stride, k, loss)
			Curve(z, p, stride, k, weights)
			for i := range rows {
				var sum, mean float64
				for c := range k {
					sum += math.Exp(logits[c*stride+i] - logits[i])
					mean += p[c*stride+i] * v[c*StrideZ+i]
				}
				require.InDelta(t, math.Log(sum), loss[i], 0x1p-49*(1+loss[i]))
				for c := range k {
					require.InEpsilon(t, math.Exp(logits[c*stride+i]-logits[i])/sum, p[c*stride+i], 1e-14)
					require.InDelta(t, weights[i]*p[c*stride+i]*(v[c*StrideZ+i]-mean), z[c*StrideZ+i], 1e-13)
				}
			}
			require.Panics(t, func() { Softmax(p[1:], stride, k, loss) })
			require.Panics(t, func() { Curve(z[1:], p, stride, k, weights) })
		}
		for _, bad := range []float64{math.NaN(), math.Inf(1)} {
			for at := range 2 {
				p, loss := make([]float64, 2), []float64{0}
				p[at] = bad
				Softmax(p, 1, 2, loss)
				assert.True(t, math.IsNaN(loss[0]) && math.IsNaN(p[0]) && math.IsNaN(p[1]), "%v at %d", bad, at)
			}
		}
	})
}

func TestSoftmaxAndCurveOfManyClasses(t *testing.T) {
	testkit.EachKernel(t, func(t *testing.T) {
		const rows = 11
		for _, k := range []int{2000, maxClasses + 1} {
			p, z, loss := make([]float64, k*rows), make([]float64, k*StrideZ), make([]float64, rows)
			for i := range rows { // the first class is i + 1 times as likely as any other
				p[i], z[i] = math.Log(float64(i+1)), 1
			}
			Softmax(p, rows, k, loss)
			Curve(z, p, rows, k, slices.Repeat([]float64{1}, rows))
			for i := range rows {
				first := float64(i+1) / float64(k+i)
				require.InEpsilon(t, math.Log(float64(k+i)), loss[i], 1e-11)
				require.InEpsilon(t, first*(1-first), z[i], 1e-11)
				require.InEpsilon(t, -first/float64(k+i), z[(k-1)*StrideZ+i], 1e-11)
			}
		}
	})
}

func TestBand(t *testing.T) {
	testkit.EachKernel(t, func(t *testing.T) {
		double, single, rng := newArena[float64](t), newArena[float32](t), testkit.Rand(3)
		double.buffers[1], single.buffers[1] = testkit.Fenced[float64](t, 3*farTile), testkit.Fenced[float32](t, 3*farTile)
		for width := 1; width <= 101; width += 1 + width/50 {
			// Every tenth matrix has several far tiles. The first columns are common enough for near ones.
			stride, m := width+width%3, CSR[float64]{Cols: 30, Ptr: []int{0}}
			if width%10 == 1 {
				m.Cols = 5 * farTile / 2 / stride
			}
			for i := range 11 {
				for j := 0; j < m.Cols && i != 4; j += 1 + rng.IntN(1+j/20*i*i) {
					m.Idx, m.Val = append(m.Idx, int32(j)), append(m.Val, float64(rng.IntN(4)-width%2))
				}
				m.Ptr = append(m.Ptr, len(m.Idx))
			}
			b := NewBand(&m, 1, 11, stride)
			require.Equal(t, width%2 == 0, b.val == nil)
			if checkProduct(t, double, b.Mul, &m, stride, width); holds[float32](width) {
				checkProduct(t, single, Single(b).Mul, &m, stride, width)
			}
		}
	})
}

// checkProduct tests a product with all rows of m but the first.
func checkProduct[T Float](t *testing.T, a *arena[T], mul func(dst, src []T, width int), m *CSR[float64], stride, width int) {
	rows := m.Rows() - 1
	dst, src := a.take(0, (rows-1)*stride+width), a.take(1, (m.Cols-1)*stride+width)
	want := slices.Clone(dst)
	for i := range rows {
		for p := m.Ptr[i+1]; p < m.Ptr[i+2]; p++ {
			for c := range width {
				want[i*stride+c] += T(m.Val[p]) * src[int(m.Idx[p])*stride+c]
			}
		}
	}
	mul(dst, src, width)
	require.Equal(t, want, dst, "%d columns", width)
	require.Panics(t, func() { mul(dst[1:], src, width) })
	require.Panics(t, func() { mul(dst, src[1:], width) })
}
