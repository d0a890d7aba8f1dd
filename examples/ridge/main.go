// Ridge shows how to solve a bilevel problem of one's own. It tunes one ridge
// penalty for each feature on a validation set. Only the first few features of
// its random data carry signal, and tuning should penalise the rest.
//
//	go run ./examples/ridge
package main

import (
	"context"
	"fmt"
	"log"
	"math"
	"math/rand/v2"

	"github.com/lancbio/lancbio/bilevel"
)

const (
	features = 20
	useful   = 4
)

func main() {
	problem, test := generate()
	result, err := tune(context.Background(), problem)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v after %d iterations and %d Hessian-vector products\n", result.Status, result.Iterations, result.HVPs)
	fmt.Printf("validation loss %.4f, test loss %.4f (the noise alone gives 0.125)\n",
		problem.val.loss(nil, result.Y), test.loss(nil, result.Y))
	fmt.Println("feature  penalty   weight")
	for j := range features {
		fmt.Printf("%7d %8.4f %8.4f\n", j, math.Exp(result.X[j]), result.Y[j])
	}
}

func tune(ctx context.Context, problem *ridge) (bilevel.Result, error) {
	// Check the derivatives first, away from zero, where mistakes can hide.
	rng := rand.New(rand.NewPCG(1, 0))
	if _, err := bilevel.Check(problem, normal(rng), normal(rng), bilevel.CheckOptions{}); err != nil {
		return bilevel.Result{}, err
	}
	// Start with every penalty at exp(0) = 1 and every weight at 0.
	solver, err := bilevel.NewSolver(problem, nil, nil, bilevel.Options{
		// No step sizes are needed. Going on for long would only fit the noise of
		// the validation rows.
		Stop: bilevel.Stop{Iters: 10},
	})
	if err != nil {
		return bilevel.Result{}, err
	}
	return solver.Run(ctx)
}

// generate draws data whose target is the sum of the useful features plus noise.
func generate() (problem *ridge, test samples) {
	rng := rand.New(rand.NewPCG(2, 0))
	draw := func(n int) (s samples) {
		for range n {
			row, target := normal(rng), 0.5*rng.NormFloat64()
			for _, v := range row[:useful] {
				target += v
			}
			s.rows, s.targets = append(s.rows, row), append(s.targets, target)
		}
		return s
	}
	return &ridge{train: draw(40), val: draw(200)}, draw(1000)
}

func normal(rng *rand.Rand) []float64 {
	v := make([]float64, features)
	for j := range v {
		v[j] = rng.NormFloat64()
	}
	return v
}
