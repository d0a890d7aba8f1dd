package job

import (
	"image"
	"image/color"
	"math"
)

// A raster says where the pixels of a picture lie in a row of numbers.
type raster struct {
	height, width, channels int
	planar                  bool // each channel is whole before the next, as in PyTorch
}

func (r raster) at(row []float64, y, x, channel int) float64 {
	if r.planar {
		return row[(channel*r.height+y)*r.width+x]
	}
	return row[(y*r.width+x)*r.channels+channel]
}

const (
	// Under minSide pixels nothing can be recognised, and a card has room for maxSide.
	minSide, maxSide = 8, 128
	// neighbourRatio is how much less, at least, neighbouring pixels differ than distant ones.
	neighbourRatio = 0.8
)

// findRaster reports whether rows of the given shape are pictures. Flat rows are if
// they make a square in which neighbours are alike, across and down. That rules out
// a table that merely has 64 or 100 columns, and a spectrum.
func findRaster(shape []int, rows [][]float64) (r raster, ok bool) {
	switch {
	case len(shape) == 1:
		for _, r := range []raster{{channels: 1}, {channels: 3}, {channels: 3, planar: true}} {
			side := int(math.Sqrt(float64(shape[0] / r.channels)))
			if r.height, r.width = side, side; side >= minSide && side*side*r.channels == shape[0] && r.fits(rows) {
				return r, true
			}
		}
	case len(shape) == 2:
		r = raster{shape[0], shape[1], 1, false}
	case len(shape) == 3 && (shape[2] == 1 || shape[2] == 3 || shape[2] == 4):
		r = raster{shape[0], shape[1], shape[2], false}
	case len(shape) == 3 && (shape[0] == 1 || shape[0] == 3):
		r = raster{shape[1], shape[2], shape[0], true}
	}
	return r, min(r.height, r.width) >= minSide
}

func (r raster) fits(rows [][]float64) bool {
	across, down, far := r.contrast(rows, 0, 1), r.contrast(rows, 1, 0), r.contrast(rows, 0, r.width/2)
	if r.channels > 1 && !r.planar {
		// Planes that are read as interleaved look smooth too, but less so.
		if planes := (raster{r.height, r.width, r.channels, true}); planes.contrast(rows, 0, 1)+planes.contrast(rows, 1, 0) < across+down {
			return false
		}
	}
	return max(across, down) < neighbourRatio*far
}

// contrast returns the mean squared difference between pixels that lie dy down and dx across
// from each other, as far as it varies between the rows. What all have in common, such as
// columns of rising scale, is no evidence.
func (r raster) contrast(rows [][]float64, dy, dx int) float64 {
	sum, n := 0.0, 0
	for i := 1; i < len(rows); i++ {
		change := func(y, x int) float64 { return r.at(rows[i], y, x, 0) - r.at(rows[i-1], y, x, 0) }
		for y := range r.height - dy {
			for x := range r.width {
				// Wrapping around counts the same pixels at every distance.
				if d := change(y, x) - change(y+dy, (x+dx)%r.width); !math.IsNaN(d) {
					sum, n = sum+d*d, n+1
				}
			}
		}
	}
	return sum / float64(n)
}

// pictures draws the rows on one scale, from black for the least value to white for the
// greatest. A missing value is black, and a fourth channel is left out.
func (r raster) pictures(rows [][]float64) (pictures []image.Image) {
	lo, hi := math.Inf(1), math.Inf(-1)
	for _, row := range rows {
		for _, v := range row {
			if !math.IsNaN(v) {
				lo, hi = min(lo, v), max(hi, v)
			}
		}
	}
	step := (max(r.height, r.width)-1)/maxSide + 1
	for _, row := range rows {
		p := image.NewRGBA(image.Rect(0, 0, (r.width-1)/step+1, (r.height-1)/step+1))
		for y := 0; y < r.height; y += step {
			for x := 0; x < r.width; x += step {
				level := func(channel int) uint8 {
					if share := (r.at(row, y, x, channel%r.channels) - lo) / (hi - lo); share > 0 {
						return uint8(math.Round(255 * share))
					}
					return 0
				}
				p.SetRGBA(x/step, y/step, color.RGBA{level(0), level(1), level(2), 255})
			}
		}
		pictures = append(pictures, p)
	}
	return pictures
}
