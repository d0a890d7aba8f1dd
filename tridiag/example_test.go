package tridiag_test

import (
	"fmt"

	"github.com/lancbio/lancbio/tridiag"
)

func ExampleThomas() {
	diag, off := []float64{2, 2, 2}, []float64{-1, -1}
	x := []float64{0, 0, 4} // the right-hand side, then the solution
	err := tridiag.Thomas(x, off, diag, off, x, make([]float64, len(off)))
	fmt.Printf("%.1f %v\n", x, err)
	// Output: [1.0 2.0 3.0] <nil>
}

func ExampleExtremes() {
	lo, hi := tridiag.Extremes([]float64{2, 2}, []float64{1})
	fmt.Printf("%.3f %.3f\n", lo, hi)
	// Output: 1.000 3.000
}
