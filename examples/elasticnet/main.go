// Elasticnet tunes the two penalties of a smoothed elastic net. Its regression has more
// features than training rows, and only five of them matter. Those are nearly alike,
// so both penalties help: one drops the rest, and the other shares the weight evenly.
//
//	go run ./examples/elasticnet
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
	features = 100
	useful   = 5
	noise    = 1.0
)

// A sample is rows of features, with their targets.
type sample struct{ rows, targets ad.Expr }

// newProblem has the logarithms of the two penalties in x, and the weights in y.
func newProblem(train, val sample) (*ad.Problem, error) {
	loss := func(s sample, w ad.Expr) ad.Expr { return s.rows.Mul(w).Sub(s.targets).Square().Mean() }
	return ad.NewProblem(2, features,
		func(_, w ad.Expr) ad.Expr { return loss(val, w) },
		func(x, w ad.Expr) ad.Expr {
			penalties := w.SmoothAbs(0.003).Sum().Stack(w.Square().Sum())
			return loss(train, w).Add(x.Exp().Dot(penalties))
		})
}

func main() {
	r, err := tune(context.Background())
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v after %d iterations\n", r.Status, r.Iterations)
	fmt.Printf("penalties: %.3g on |w|, %.3g on w²\n", math.Exp(r.X[0]), math.Exp(r.X[1]))
	fmt.Printf("validation error %.3f (the noise alone gives %.3f)\n", r.Upper, noise*noise)
	fmt.Printf("the first weights, of which %d are truly 1: %.2f\n", useful, r.Y[:2*useful])
}

func tune(ctx context.Context) (bilevel.Result, error) {
	rng := rand.New(rand.NewPCG(1, 0))
	problem, err := newProblem(draw(rng, 60), draw(rng, 200))
	if err != nil {
		return bilevel.Result{}, err
	}
	solver, err := bilevel.NewSolver(problem, nil, nil, bilevel.Options{})
	if err != nil {
		return bilevel.Result{}, err
	}
	return solver.Run(ctx)
}

// draw returns n rows whose target is the sum of the useful features, plus noise.
func draw(rng *rand.Rand, n int) sample {
	rows, targets := make([]float64, n*features), make([]float64, n)
	for i := range targets {
		row, common := rows[i*features:][:features], rng.NormFloat64()
		for j := range row {
			if row[j] = rng.NormFloat64(); j < useful {
				row[j] = common + 0.2*row[j]
				targets[i] += row[j]
			}
		}
		targets[i] += noise * rng.NormFloat64()
	}
	return sample{ad.Matrix(n, features, rows), ad.Vector(targets)}
}
