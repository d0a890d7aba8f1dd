package kernel

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/internal/testkit"
)

func TestGatherAndScatterRows(t *testing.T) {
	const held, many = 3, 2*callEntries + 1
	testkit.EachKernel(t, func(t *testing.T) {
		a, indices := sizedArena[float64](t, 4*rowsPiece), testkit.Fenced[int](t, many)
		shapes := [][2]int{{many, 3}, {2, rowsPiece}, {2, rowsPiece + 1}}
		for k := 1; k <= 35; k++ {
			shapes = append(shapes, [2]int{7, k}, [2]int{k % 3, k})
		}
		for _, shape := range shapes {
			rows, k := shape[0], shape[1]
			listed, table, index := a.take(0, rows*k), a.take(1, held*k), indices[len(indices)-rows:]
			wantTable, wantListed := slices.Clone(table), []float64{}
			for i := range index {
				index[i] = a.rng.IntN(held)
			}
			for i, v := range listed {
				wantTable[index[i/k]*k+i%k] += v
			}
			for _, row := range index {
				wantListed = append(wantListed, wantTable[row*k:][:k]...)
			}
			ScatterRows(table, listed, index, k)
			GatherRows(listed, table, index, k)
			require.True(t, slices.Equal(wantTable, table) && slices.Equal(wantListed, listed), "%d × %d", rows, k)
			if rows == 0 {
				continue
			}
			require.Panics(t, func() { GatherRows(listed[1:], table, index, k) })
			require.Panics(t, func() { ScatterRows(table, listed[1:], index, k) })
			for _, index[rows-1] = range []int{-1, held} {
				require.Panics(t, func() { GatherRows(listed, table, index, k) })
				require.Panics(t, func() { ScatterRows(table, listed, index, k) })
			}
		}
	})
}
