package experiment

import (
	"errors"
	"math"

	"github.com/lancbio/lancbio/dataset"
)

// maxPixel is the largest value of a pixel.
const maxPixel = 255

// fashionMNIST names the data set for which the paper changes some steps.
const fashionMNIST = "Fashion-MNIST"

// moments are the mean and standard deviation of pixel/maxPixel.
type moments struct{ mean, sd float64 }

// A scaling turns a pixel into (pixel/maxPixel − mean)/sd.
type scaling struct {
	name string
	moments
}

// The three data sets share their file names and sizes, so only their pixels
// tell them apart. The paper does not scale Fashion-MNIST by its own moments.
var knownImages = []struct {
	measured moments // over the training images, to four places
	paper    scaling
}{
	{moments{0.1307, 0.3081}, scaling{"MNIST", moments{0.1307, 0.3081}}},
	{moments{0.2860, 0.3530}, scaling{fashionMNIST, moments{0.5, 0.5}}},
	{moments{0.1918, 0.3483}, scaling{"Kuzushiji-MNIST", moments{0.1918, 0.3483}}},
}

// chooseScaling returns the paper's constants for a data set that it uses, and
// the measured ones for any other.
func chooseScaling(m moments) (scaling, error) {
	const tolerance = 5e-4 // above the rounding to four places, far below the gaps between the sets
	for _, known := range knownImages {
		if math.Abs(m.mean-known.measured.mean) < tolerance && math.Abs(m.sd-known.measured.sd) < tolerance {
			return known.paper, nil
		}
	}
	// The moments of equal pixels leave only rounding error in sd.
	if m.sd > 1e-9*math.Abs(m.mean) && !math.IsInf(m.sd, 0) {
		return scaling{"IDX data scaled by its own mean and deviation", m}, nil
	}
	return scaling{}, errors.New("the pixels cannot be scaled: they are all equal, or too large to square")
}

// pixelMoments measures x in two passes, which avoids the cancellation in E[p²] − E[p]².
func pixelMoments(x dataset.Matrix) moments {
	rows, cols := x.Dims()
	n := float64(rows) * float64(cols)
	sum, zeros := 0.0, n
	for i := range rows {
		for _, p := range x.Row(i) {
			sum += p
			zeros--
		}
	}
	mean := sum / n
	squares := zeros * mean * mean
	for i := range rows {
		for _, p := range x.Row(i) {
			squares += (p - mean) * (p - mean)
		}
	}
	return moments{mean / maxPixel, math.Sqrt(squares/n) / maxPixel}
}
