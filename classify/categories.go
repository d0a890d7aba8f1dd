package classify

import (
	"math"
	"slices"

	"github.com/lancbio/lancbio/vec"
)

// leansOnCategories reports whether a quarter of the spread of a classifier's scores comes from discrete features,
// or from added features beside those. A feature is discrete if a fifth of a sample of the rows share one value.
// Values are counted by their hashes, so that the processes which share the rows can add up their counts.
func (c *cleaner) leansOnCategories(y []float64) (bool, error) {
	const (
		sample, bucketBits = 500, 4
		sum, squares       = 1 << bucketBits, 1<<bucketBits + 1 // their places, after the counts
		width              = squares + 1
	)
	rows, cols := c.all.X.Dims()
	tallies, n := make([]float64, width*cols), 0.0
	for i := 0; i < rows; i, n = i+rows/sample+1, n+1 {
		for j, v := range c.all.X.Row(i) {
			t, bits := tallies[width*j:], math.Float64bits(v)
			t[(bits^bits>>32)*0x9e3779b97f4a7c15>>(64-bucketBits)]++
			t[sum], t[squares] = t[sum]+v, t[squares]+v*v
		}
	}
	if err := c.summer(c.all)(tallies); err != nil {
		return false, err
	}
	var discrete, all float64
	for j := range cols {
		t, w := tallies[width*j:], y[j*c.Classes:][:c.Classes]
		spread, each := (t[squares]-t[sum]*t[sum]/n)*vec.Dot(w, w), mean(t[:sum])
		// The bound on chance is for small samples.
		shared := max(slices.Max(t[:sum])-each, n-each*sum) > max(n/5, 4*math.Sqrt(each))
		if all += spread; c.basis == nil || j < c.basis.Features {
			if shared {
				discrete += spread
			}
		} else if discrete > 0 {
			discrete += spread
		}
	}
	return discrete > all/4, nil
}
