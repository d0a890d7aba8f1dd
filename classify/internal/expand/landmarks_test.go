package expand

import (
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/internal/testkit"
	"github.com/lancbio/lancbio/vec"
)

func TestCellsAreDisjointAndFull(t *testing.T) {
	for _, n := range []int{10, 19, 20, 437} {
		rows := random(n, 3, 1)
		cells := divide(nil, slices.Clone(rows), cellRows)
		assert.Len(t, cells, n/cellRows)
		for _, cell := range cells {
			assert.GreaterOrEqual(t, len(cell), cellRows)
		}
		assert.ElementsMatch(t, rows, slices.Concat(cells...))
	}
}

func TestLandmarksShowNoRow(t *testing.T) {
	rows := random(200, 4, 1)
	rows[3][2] = 1e9
	for name, given := range map[string][][]float64{"once": rows, "copied": slices.Repeat(rows, 12), "too few": slices.Repeat(rows[:9], 20)} {
		points := landmarks(given, 150, testkit.Rand(1))
		require.Len(t, distinct(points), 150, name)
		for _, p := range points {
			require.Less(t, vec.Norm(p), 6.0, "%s: the outlier shows", name)
			for _, row := range rows {
				for j, v := range row {
					require.Greater(t, math.Abs(v-p[j]), 1e-9, name)
				}
			}
		}
	}
}
