package job

import (
	"image"
	"image/color"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestPixelsLandInTheirPlace(t *testing.T) {
	// One green pixel, 2 down and 5 across, in a picture that is 8 high and 9 wide.
	for index, shape := range map[int][]int{(2*9+5)*3 + 1: {8, 9, 3}, 72 + 2*9 + 5: {3, 8, 9}, (2*9+5)*4 + 1: {8, 9, 4}} {
		row := make([]float64, shape[0]*shape[1]*shape[2])
		row[0], row[index] = math.NaN(), 0.5
		r, ok := findRaster(shape, [][]float64{row})
		require.True(t, ok)
		p := r.pictures([][]float64{row})[0]
		assert.Equal(t, image.Rect(0, 0, 9, 8), p.Bounds())
		assert.Equal(t, color.RGBA{0, 255, 0, 255}, p.At(5, 2), shape)
		assert.Equal(t, color.RGBA{0, 0, 0, 255}, p.At(0, 0), shape)
	}
	large := raster{300, 200, 1, false}.pictures([][]float64{make([]float64, 60_000)})[0]
	assert.Equal(t, image.Rect(0, 0, 67, 100), large.Bounds())
}

func TestASpectrumIsNoPicture(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	rows := make([][]float64, 50)
	for i := range rows {
		level := 0.0
		for range 100 {
			level += rng.NormFloat64()
			rows[i] = append(rows[i], level)
		}
	}
	_, ok := findRaster([]int{100}, rows)
	assert.False(t, ok)
}
