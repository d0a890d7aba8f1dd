package autodiff_test

import (
	"context"
	"fmt"
	"log"
	"math"

	ad "github.com/lancbio/lancbio/autodiff"
	"github.com/lancbio/lancbio/bilevel"
)

// chain is a hanging chain of two kinds of spring, which take turns. x holds the logarithms
// of their stiffnesses k. The Hessian of g is Dᵀ diag(k) D, where D takes differences.
type chain struct {
	*ad.Problem
	k [2]float64
}

func (c *chain) Linearize(x, y []float64) bilevel.Curvature {
	c.k = [2]float64{math.Exp(x[0]), math.Exp(x[1])}
	return c.Problem.Linearize(x, y)
}

// Precondition inverts the Hessian by two running sums.
func (c *chain) Precondition(dst, r []float64) {
	var force, sag float64
	for i := len(r) - 1; i >= 0; i-- {
		force += r[i]
		dst[i] = force / c.k[i%2]
	}
	for i := range dst {
		sag += dst[i]
		dst[i] = sag
	}
}

// A type that embeds a Problem and adds the method Precondition is a [bilevel.Preconditioner].
func Example_preconditioner() {
	const n = 2000
	kinds, stretches := make([]int, n), make([]float64, n)
	for i := range n {
		kinds[i] = i % 2
		stretches[i] = float64(n-i) / n / []float64{2, 5}[i%2] // the weight below, over k
	}
	stretch := func(y ad.Expr) ad.Expr { return ad.Scalar(0).Stack(y).Diff() }
	f := func(_, y ad.Expr) ad.Expr { return stretch(y).Sub(ad.Vector(stretches)).Square().Mean() }
	g := func(x, y ad.Expr) ad.Expr {
		return x.Exp().Gather(kinds).Dot(stretch(y).Square()).Scale(0.5).Sub(y.Mean())
	}
	problem, err := ad.NewProblem(2, n, f, g)
	if err != nil {
		log.Fatal(err)
	}
	solver, err := bilevel.NewSolver(&chain{Problem: problem}, nil, nil, bilevel.Options{})
	if err != nil {
		log.Fatal(err)
	}
	result, err := solver.Run(context.Background())
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v: k = %.3f and %.3f\n", result.Status, math.Exp(result.X[0]), math.Exp(result.X[1]))
	fmt.Println("fewer products than y has entries:", result.HVPs < n)
	// Output:
	// converged: k = 2.000 and 5.000
	// fewer products than y has entries: true
}
