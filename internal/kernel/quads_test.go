package kernel

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/internal/testkit"
)

// alike returns rows that each follow one of two patterns, but for one column in strays. Row 3 is empty.
func alike(rng *rand.Rand, rows, cols, strays int) *CSR[float64] {
	m, patterns := &CSR[float64]{Cols: cols, Ptr: []int{0}}, testkit.Normal(rng, 2*cols)
	for i := range rows {
		for j := 0; j < cols && i != 3; j++ {
			if in := patterns[i%2*cols+j] > 0.5 || j == cols-1 || j/quadTile == 1; in != (rng.IntN(strays) == 0) && j/quadTile != 2 {
				m.Idx, m.Val = append(m.Idx, int32(j)), append(m.Val, float64(rng.IntN(9)-4)/2)
			}
		}
		m.Ptr = append(m.Ptr, len(m.Idx))
	}
	return m
}

func TestQuads(t *testing.T) {
	testkit.EachKernel(t, func(t *testing.T) {
		double, single, rng := newArena[float64](t), newArena[float32](t), testkit.Rand(3)
		double.buffers[1], single.buffers[1] = testkit.Fenced[float64](t, farTile), testkit.Fenced[float32](t, farTile)
		// The last slice has from one row to four. Some tiles are full, and some empty.
		for rows := 42; rows < 46; rows++ {
			for _, cols := range []int{1, 63, 256, 1100} {
				m, stride := alike(rng, rows, cols, 100), QuadColumns+rows%2*7
				q := NewQuads(m, 1, rows, stride)
				require.NotNil(t, q, "%d × %d", rows, cols)
				checkProduct(t, double, q.Mul, m, stride, QuadColumns)
				checkProduct(t, single, SingleQuads(q).Mul, m, stride, QuadColumns)
			}
		}
	})
}

func TestQuadsAreForRowsThatAreAlike(t *testing.T) {
	rng := testkit.Rand(4)
	assert.Nil(t, NewQuads(alike(rng, 200, 256, 2), 0, 200, 16), "unlike rows")
	m := alike(rng, 200, 256, 100)
	assert.NotNil(t, NewQuads(m, 0, 200, 16))
	assert.Nil(t, NewQuads(m, 3, 4, 16), "no entries")
	assert.Nil(t, NewQuads(m, 0, 200, 257), "an index would not fit")
	m.Val[7] = 0.1
	assert.Nil(t, NewQuads(m, 0, 200, 16), "a value would be rounded")
}
