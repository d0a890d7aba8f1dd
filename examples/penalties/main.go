// Penalties tunes a ridge penalty for each feature, from two formulas. Only the first
// two features of its random data matter, and tuning should penalise the rest.
//
//	go run ./examples/penalties
package main

import (
	"context"
	"fmt"
	"log"
	"math/rand/v2"

	ad "github.com/lancbio/lancbio/autodiff"
	"github.com/lancbio/lancbio/bilevel"
)

const features = 8

func main() {
	train, val := squaredError(20, 1), squaredError(500, 2)
	f := func(x, y ad.Expr) ad.Expr { return val(y) }
	g := func(x, y ad.Expr) ad.Expr { return train(y).Add(x.Exp().Dot(y.Square())) }
	problem, err := ad.NewProblem(features, features, f, g)
	if err != nil {
		log.Fatal(err)
	}
	solver, err := bilevel.NewSolver(problem, nil, nil, bilevel.Options{})
	if err != nil {
		log.Fatal(err)
	}
	result, err := solver.Run(context.Background())
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v: validation error %.3f, first weights %.1f\n", result.Status, result.Upper, result.Y[:2])
}

// squaredError draws rows of data, and returns the formula for the error of weights on them.
func squaredError(rows int, seed uint64) func(w ad.Expr) ad.Expr {
	rng := rand.New(rand.NewPCG(seed, 0))
	data, targets := make([]float64, rows*features), make([]float64, rows)
	for i := range data {
		data[i] = rng.NormFloat64()
	}
	for i := range targets {
		targets[i] = 2*data[i*features] - data[i*features+1] + 0.5*rng.NormFloat64()
	}
	return func(w ad.Expr) ad.Expr {
		return ad.Matrix(rows, features, data).Mul(w).Sub(ad.Vector(targets)).Square().Mean()
	}
}
