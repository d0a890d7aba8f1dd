package pass

import (
	"fmt"
	"math"
	"slices"

	"github.com/lancbio/lancbio/dataset"
	"github.com/lancbio/lancbio/internal/watch"
	"github.com/lancbio/lancbio/vec"
)

const (
	// Training takes products of several norms of rows. They stay in range if the longest is within these.
	minNorm, maxNorm, maxNorm32 = 1e-30, 1e100, 1e18
	// Penalties and tolerances go by the rows' root mean square norm. Once a few rows make that
	// maxExcess times a typical one's, the rest are as good as zero. A typical one counts as leastTypical at
	// least, since most rows of a standardised table may lie at its mean.
	maxExcess, leastTypical = 300, 0.1
	// typicalRows are enough to place a median.
	typicalRows = 1000
)

// CheckSizes names a value of s, all of which are finite, that is too large to train beside the
// others, or the largest if they are all too small. It passes a Share, whose ranks could disagree.
func (s Spec) CheckSizes() error {
	if _, shared := s.X.(dataset.Share); shared {
		return nil
	}
	norms, limit := rowNorms(s.X), maxNorm
	if s.Float32 {
		limit = maxNorm32
	}
	longest := slices.Index(norms, slices.Max(norms))
	var flaw string
	switch norm := norms[longest]; {
	case norm == 0:
		return nil
	case norm > limit:
		flaw = fmt.Sprintf("is too large to train on, since a row's norm must be at most %g", limit)
	case norm < minNorm:
		flaw = "is too small to train on, and no row is longer"
	default:
		typical := typicalNorm(norms)
		if vec.Norm(norms) <= maxExcess*max(typical, leastTypical)*math.Sqrt(float64(len(norms))) {
			return nil
		}
		flaw = fmt.Sprintf("would drown the other rows, whose norms are about %.3g", typical)
	}
	column, value := 0, 0.0
	for j, v := range s.X.Row(longest) {
		if math.Abs(v) > math.Abs(value) {
			column, value = j, v
		}
	}
	return fmt.Errorf("row %d, column %d: the value %g %s; scale the features, as dataset.Encoder does", longest, column, value, flaw)
}

// typicalNorm returns about the median of those that are not zero, of which there is one at least.
func typicalNorm(norms []float64) float64 {
	nonzero := slices.DeleteFunc(slices.Clone(norms), func(v float64) bool { return v == 0 })
	var sample []float64
	for i := 0; i < len(nonzero); i += 1 + len(nonzero)/typicalRows {
		sample = append(sample, nonzero[i])
	}
	slices.Sort(sample)
	return sample[len(sample)/2]
}

func rowNorms(x dataset.Matrix) []float64 {
	rows, _ := x.Dims()
	norms, dense, sparse := make([]float64, rows), sliced(x), ownArrays(x)
	watched, _ := x.(watch.Matrix)
	var values []float64
	for i := range norms {
		switch {
		case watched.Stopped != nil && watched.Stopped():
			return norms
		case dense != nil:
			values = dense(i)
		case sparse != nil:
			values = sparse.Val[sparse.Ptr[i]:sparse.Ptr[i+1]]
		default:
			values = values[:0]
			for _, v := range x.Row(i) {
				values = append(values, v)
			}
		}
		norms[i] = vec.Norm(values)
	}
	return norms
}
