package lanczos_test

import (
	"fmt"

	"github.com/lancbio/lancbio/lanczos"
)

// laplacian has 2 on the diagonal and −1 beside it. Its n eigenvalues are
// 2 − 2cos(kπ/(n+1)).
type laplacian struct{}

func (laplacian) MulVec(dst, v []float64) {
	for i := range v {
		dst[i] = 2 * v[i]
		if i > 0 {
			dst[i] -= v[i-1]
			dst[i-1] -= v[i]
		}
	}
}

func ExampleCG() {
	b := []float64{1, 1, 1, 1, 1}
	x := make([]float64, len(b)) // the start, then the answer
	res, err := lanczos.NewCG(len(b)).Solve(x, laplacian{}, b, lanczos.Settings{Tol: 1e-12})
	if err != nil {
		fmt.Println(err)
		return
	}
	fmt.Printf("%v after %d iterations: %.1f\n", res.Status, res.Iterations, x)
	// Output: converged after 3 iterations: [2.5 4.0 4.5 4.0 2.5]
}

func ExampleDynamic() {
	b := []float64{1, 0, 0}
	v := make([]float64, len(b))
	d := lanczos.NewDynamic(len(b), 10)
	d.Start(b)
	for !d.Exhausted() {
		d.Step(laplacian{}) // the operator may differ from step to step
	}
	ok := d.Galerkin(v, v, b)
	lo, hi := d.Ritz()
	fmt.Printf("%v %.2f, eigenvalues from %.3f to %.3f\n", ok, v, lo, hi)
	// Output: true [0.75 0.50 0.25], eigenvalues from 0.586 to 3.414
}
