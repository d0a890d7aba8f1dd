package classify

import (
	"github.com/lancbio/lancbio/vec"
)

// leansOnCategories reports whether a quarter of the spread of a classifier's scores comes from features with
// two values, or from added features beside those. A feature has two values when its kurtosis is one
// more than its squared skewness, which sums over a sample of the rows, and over processes, can show.
func (c *cleaner) leansOnCategories(y []float64) (bool, error) {
	const sample, rounding = 500, 1e-7
	rows, cols := c.all.X.Dims()
	powers, n := make([]float64, 4*cols), 0.0
	for i := 0; i < rows; i, n = i+rows/sample+1, n+1 {
		for j, v := range c.all.X.Row(i) {
			p := powers[4*j:][:4]
			p[0], p[1], p[2], p[3] = p[0]+v, p[1]+v*v, p[2]+v*v*v, p[3]+v*v*v*v
		}
	}
	if err := c.summer(c.all)(powers); err != nil {
		return false, err
	}
	vec.Scale(powers, 1/n, powers)
	var categorical, all float64
	for j := range cols {
		p := powers[4*j:]
		m, w := p[0], y[j*c.Classes:][:c.Classes]
		second, third, fourth := p[1]-m*m, p[2]-3*m*p[1]+2*m*m*m, p[3]-4*m*p[2]+6*m*m*p[1]-3*m*m*m*m
		two := second > rounding*m*m && fourth*(1-rounding) < third*third/second+second*second
		if all += second * vec.Dot(w, w); two || c.basis != nil && j >= c.basis.Features && categorical > 0 {
			categorical += second * vec.Dot(w, w)
		}
	}
	return categorical > all/4, nil
}
