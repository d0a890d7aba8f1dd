package kernel

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/internal/testkit"
)

func TestThin(t *testing.T) {
	testkit.EachKernel(t, func(t *testing.T) {
		a := newArena[float64](t)
		for k := 1; k <= 105; k++ {
			for _, transposed := range []bool{false, true} {
				rows, cols := a.rng.IntN(11), a.rng.IntN(11)
				m := Thin{Data: a.take(0, rows*cols), Rows: rows, Cols: cols, Across: cols, Along: 1}
				entry := func(i, j int) float64 { return m.Data[i*cols+j] }
				if transposed {
					m, entry = m.T(), func(i, j int) float64 { return m.Data[j*cols+i] }
				}
				dst, src := a.take(1, m.Rows*k), a.take(2, m.Cols*k)
				want := slices.Clone(dst)
				for at := range want {
					for j := range m.Cols {
						want[at] += entry(at/k, j) * src[j*k+at%k]
					}
				}
				m.Mul(dst, src, k)
				require.Equal(t, want, dst, "%d × %d by %d columns", m.Rows, m.Cols, k)
				if rows*cols > 0 {
					require.Panics(t, func() { m.Mul(dst[1:], src, k) })
					require.Panics(t, func() { m.Mul(dst, src[1:], k) })
					m.Data = m.Data[1:]
					require.Panics(t, func() { m.Mul(dst, src, k) })
				}
			}
		}
	})
}

func TestTransposes(t *testing.T) {
	testkit.EachKernel(t, func(t *testing.T) {
		testTransposes[float64](t)
		testTransposes[float32](t)
	})
}

func testTransposes[T Float](t *testing.T) {
	blocks, columnar := newArena[T](t), sizedArena[float64](t, 1<<15)
	for columns := 1; columns <= 70; columns++ {
		for _, rows := range []int{1 + columns%3, 4, 5 + columns%13} {
			stride := columns + (columns-1)%3
			block, z := blocks.take(0, (rows-1)*stride+columns), columnar.take(0, (columns-1)*StrideZ+rows)
			offsets, wantZ, wantBlock := columnar.take(1, columns), slices.Clone(z), slices.Clone(block)
			for c, offset := range offsets {
				for i := range rows {
					wantZ[c*StrideZ+i] = float64(block[i*stride+c]) + offset
					wantBlock[i*stride+c] += T(offset)
				}
			}
			ToColumns(z, block, rows, stride, offsets)
			require.True(t, slices.Equal(wantZ, z), "%d × %d", rows, columns)
			z[0], wantBlock[0] = 1e-35, Round[T](1e-35)
			ToRows(block, z, rows, columns, stride)
			require.Equal(t, wantBlock, block, "%d × %d", rows, columns)
			require.Panics(t, func() { ToColumns(z[1:], block, rows, stride, offsets) })
			require.Panics(t, func() { ToRows(block[1:], z, rows, columns, stride) })
		}
	}
}
