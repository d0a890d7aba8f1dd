// Decay tunes the weight decay of each layer of a small network, which fits a noisy sine.
// Training a network is not convex, so the answer depends on the first weights.
//
//	go run ./examples/decay
package main

import (
	"context"
	"fmt"
	"log"
	"math"
	"math/rand/v2"

	ad "github.com/lancbio/lancbio/autodiff"
	"github.com/lancbio/lancbio/bilevel"
)

const (
	hidden = 8
	noise  = 0.2
)

// A curve is a column of inputs and one of targets.
type curve struct{ inputs, targets ad.Expr }

// newProblem has the logarithms of the two decays in x. y has three rows: the hidden
// units' slopes, their biases, and their weights in the output.
func newProblem(train, val curve) (*ad.Problem, error) {
	loss := func(c curve, y ad.Expr) ad.Expr {
		w := y.Reshape(3, hidden)
		units := c.inputs.Mul(w.Slice(0, 1)).Add(w.Slice(1, 2)).Tanh()
		return units.Mul(w.Slice(2, 3).T()).Sub(c.targets).Square().Mean()
	}
	return ad.NewProblem(2, 3*hidden,
		func(_, y ad.Expr) ad.Expr { return loss(val, y) },
		func(x, y ad.Expr) ad.Expr {
			decays := x.Exp().Gather([]int{0, 0, 1})
			return loss(train, y).Add(decays.Dot(y.Reshape(3, hidden).Square().Sum(ad.PerRow)))
		})
}

func main() {
	r, before, err := tune(context.Background())
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v after %d iterations: the decays are %.2g and %.2g\n", r.Status, r.Iterations, math.Exp(r.X[0]), math.Exp(r.X[1]))
	fmt.Printf("the validation error fell from %.4f to %.4f (the noise alone gives %.4f)\n", before, r.Upper, noise*noise)
}

// tune also returns the validation error with the first decays.
func tune(ctx context.Context) (r bilevel.Result, before float64, err error) {
	rng := rand.New(rand.NewPCG(1, 0))
	problem, err := newProblem(draw(rng, 40), draw(rng, 400))
	if err != nil {
		return r, 0, err
	}
	// Zero weights are a stationary point of training, so start from random ones.
	x, y := []float64{math.Log(0.01), math.Log(0.01)}, make([]float64, 3*hidden)
	for i := range y {
		y[i] = rng.NormFloat64()
	}
	if err := bilevel.SolveLower(ctx, problem, x, y, 1e-8); err != nil {
		return r, 0, err
	}
	before = problem.Upper(nil, nil, x, y)
	solver, err := bilevel.NewSolver(problem, x, y, bilevel.Options{})
	if err != nil {
		return r, 0, err
	}
	r, err = solver.Run(ctx)
	return r, before, err
}

func draw(rng *rand.Rand, n int) curve {
	var inputs, targets []float64
	for range n {
		t := 4*rng.Float64() - 2
		inputs, targets = append(inputs, t), append(targets, math.Sin(2*t)+noise*rng.NormFloat64())
	}
	return curve{ad.Vector(inputs), ad.Vector(targets)}
}
