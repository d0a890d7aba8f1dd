package autodiff_test

import (
	"context"
	"fmt"
	"log"

	ad "github.com/lancbio/lancbio/autodiff"
	"github.com/lancbio/lancbio/bilevel"
)

// Three masses hang in a chain of equal springs, and settle where their energy g is least.
// The stiffness k is fitted to how far they have sunk.
func Example() {
	measured := ad.Vector([]float64{0.061, 0.097, 0.119})
	f := func(k, y ad.Expr) ad.Expr { return y.Sub(measured).Square().Mean() }
	g := func(k, y ad.Expr) ad.Expr {
		stretch := ad.Scalar(0).Stack(y).Diff()
		return k.Mul(stretch.Square().Sum()).Scale(0.5).Sub(y.Sum().Scale(9.81))
	}
	problem, err := ad.NewProblem(1, 3, f, g)
	if err != nil {
		log.Fatal(err)
	}
	solver, err := bilevel.NewSolver(problem, []float64{300}, nil, bilevel.Options{})
	if err != nil {
		log.Fatal(err)
	}
	result, err := solver.Run(context.Background())
	fmt.Printf("%v, %.1f N/m, %v\n", result.Status, result.X[0], err)
	// Output: converged, 496.9 N/m, <nil>
}
