// Springs finds the stiffnesses in a hanging chain from the measured depths of its masses.
// The chain settles where its energy is least, which is the lower problem.
//
//	go run ./examples/springs
package main

import (
	"context"
	"fmt"
	"log"
	"math"
	"math/rand/v2"
	"os"

	ad "github.com/lancbio/lancbio/autodiff"
	"github.com/lancbio/lancbio/bilevel"
)

const (
	masses    = 30
	weight    = 9.81 // of each mass, in N
	rest      = 0.1  // the length of a spring without load, in m
	hardening = 200  // in 1/m²: a stretch e takes the force k·(e + hardening·e³)
	precision = 1e-3 // of the measurements, in m
)

// truth has the stiffness k of each kind of spring, in N/m. The kinds take turns along the chain.
var truth = []float64{2000, 5000, 3000}

// newProblem has the logarithms of the stiffnesses in x, and the depths of the masses in y.
func newProblem(kinds []int, measured []float64) (*ad.Problem, error) {
	return ad.NewProblem(len(truth), masses,
		func(_, y ad.Expr) ad.Expr { return y.Sub(ad.Vector(measured)).Scale(1 / precision).Square().Mean() },
		func(x, y ad.Expr) ad.Expr {
			stretch := ad.Scalar(0).Stack(y).Diff().Sub(ad.Scalar(rest))
			energies := stretch.Square().Scale(0.5).Add(stretch.Pow(4).Scale(hardening / 4))
			return x.Exp().Gather(kinds).Dot(energies).Sub(y.Sum().Scale(weight))
		})
}

func main() {
	r, err := fit(context.Background(), bilevel.Options{Log: os.Stdout})
	if err != nil {
		log.Fatal(err)
	}
	for i, k := range truth {
		fmt.Printf("kind %d: %.0f N/m, where the truth is %.0f\n", i, math.Exp(r.X[i]), k)
	}
}

func fit(ctx context.Context, o bilevel.Options) (bilevel.Result, error) {
	kinds, measured := measure()
	problem, err := newProblem(kinds, measured)
	if err != nil {
		return bilevel.Result{}, err
	}
	guess := math.Log(1000)
	solver, err := bilevel.NewSolver(problem, []float64{guess, guess, guess}, measured, o)
	if err != nil {
		return bilevel.Result{}, err
	}
	return solver.Run(ctx)
}

// measure hangs the true chain, in which each spring carries all the masses below it.
func measure() (kinds []int, depths []float64) {
	rng, depth := rand.New(rand.NewPCG(1, 0)), 0.0
	for i := range masses {
		kind, stretch := i%len(truth), 0.0
		load := weight * float64(masses-i) / truth[kind]
		for range 30 { // Newton's method
			h := hardening * stretch * stretch
			stretch -= (stretch*(1+h) - load) / (1 + 3*h)
		}
		depth += rest + stretch
		kinds, depths = append(kinds, kind), append(depths, depth+precision*rng.NormFloat64())
	}
	return kinds, depths
}
