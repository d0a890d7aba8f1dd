package bilevel_test

import (
	"context"
	"fmt"
	"log"

	"github.com/lancbio/lancbio/bilevel"
)

// The buyer of the package's example takes y = (10 − x)/2, so the seller's
// objective is φ(x) = −(x − 2)(10 − x)/2, whose derivative is x − 6.
func ExampleHypergradient() {
	x, y, grad := []float64{3}, []float64{0}, []float64{0}
	phi, err := bilevel.Hypergradient(context.Background(), pricing{}, grad, x, y, 0)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("y* = %.4f, φ = %.4f, ∇φ = %.4f\n", y[0], phi, grad[0])
	// Output: y* = 3.5000, φ = -3.5000, ∇φ = -3.0000
}

// shrinkage pulls an estimate y from the observation 4 towards zero, by
// g = (y − 4)² + x²y². The best x lands it on a second observation: f = (y − 2)².
// It has first derivatives only.
type shrinkage struct{}

func (shrinkage) Dims() (nx, ny int) { return 1, 1 }

func (shrinkage) Upper(gradX, gradY, _, y []float64) float64 {
	clear(gradX)
	if gradY != nil {
		gradY[0] = 2 * (y[0] - 2)
	}
	return (y[0] - 2) * (y[0] - 2)
}

func (shrinkage) Lower(gradY, x, y []float64) float64 {
	if gradY != nil {
		gradY[0] = 2*(y[0]-4) + 2*x[0]*x[0]*y[0]
	}
	return (y[0]-4)*(y[0]-4) + x[0]*x[0]*y[0]*y[0]
}

func (shrinkage) LowerGradX(gradX, x, y []float64) { gradX[0] = 2 * x[0] * y[0] * y[0] }

func ExampleFromGradients() {
	solver, err := bilevel.NewSolver(bilevel.FromGradients(shrinkage{}), []float64{0.5}, nil, bilevel.Options{})
	if err != nil {
		log.Fatal(err)
	}
	result, err := solver.Run(context.Background())
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("penalty %.4f, estimate %.4f\n", result.X[0]*result.X[0], result.Y[0])
	// Output: penalty 1.0000, estimate 2.0000
}
