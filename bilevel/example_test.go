package bilevel_test

import (
	"context"
	"fmt"
	"log"

	"github.com/lancbio/lancbio/bilevel"
)

// pricing is a seller who sets a price x, and a buyer who then picks the
// quantity y that minimises g = y² − (10 − x)·y. Each unit costs the seller 2,
// so the seller minimises f = −(x − 2)·y.
type pricing struct{}

func (pricing) Dims() (nx, ny int) { return 1, 1 }

func (pricing) Upper(gradX, gradY, x, y []float64) float64 {
	if gradX != nil {
		gradX[0] = -y[0]
	}
	if gradY != nil {
		gradY[0] = 2 - x[0]
	}
	return (2 - x[0]) * y[0]
}

func (pricing) Lower(gradY, x, y []float64) float64 {
	if gradY != nil {
		gradY[0] = 2*y[0] - (10 - x[0])
	}
	return y[0]*y[0] - (10-x[0])*y[0]
}

// The second derivatives are constant, so pricing is its own Curvature.
func (p pricing) Linearize(_, _ []float64) bilevel.Curvature { return p }
func (pricing) MulVec(dst, v []float64)                      { dst[0] = 2 * v[0] }
func (pricing) Cross(dst, v []float64)                       { dst[0] = v[0] }

func Example() {
	if _, err := bilevel.Check(pricing{}, []float64{3}, []float64{1}, bilevel.CheckOptions{}); err != nil {
		log.Fatal(err)
	}
	solver, err := bilevel.NewSolver(pricing{}, nil, nil, bilevel.Options{})
	if err != nil {
		log.Fatal(err)
	}
	result, err := solver.Run(context.Background())
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v: price %.4f, quantity %.4f\n", result.Status, result.X[0], result.Y[0])
	// Output: converged: price 6.0000, quantity 2.0000
}
