// Distill condenses 2,000 labelled rows into one made-up row for each class, such that a
// classifier trained on those few does well on the real ones.
//
//	go run ./examples/distill
package main

import (
	"context"
	"fmt"
	"log"
	"math/rand/v2"

	ad "github.com/lancbio/lancbio/autodiff"
	"github.com/lancbio/lancbio/bilevel"
	"github.com/lancbio/lancbio/vec"
)

const features, classes = 12, 4

// A set is rows of features, with their labels. Its first rows are one of each class.
type set struct {
	rows   []float64
	labels []int
}

// newProblem has the made-up rows in x, and a row of weights for each class in y.
func newProblem(all set) (*ad.Problem, error) {
	loss := func(rows ad.Expr, labels []int, y ad.Expr) ad.Expr {
		return rows.Mul(y.Reshape(classes, features).T()).CrossEntropy(labels).Mean()
	}
	return ad.NewProblem(classes*features, classes*features,
		func(_, y ad.Expr) ad.Expr { return loss(ad.Matrix(len(all.labels), features, all.rows), all.labels, y) },
		func(x, y ad.Expr) ad.Expr {
			return loss(x.Reshape(classes, features), all.labels[:classes], y).Add(y.Square().Sum().Scale(0.001))
		})
}

func main() {
	train, test := generate()
	r, start, err := distill(context.Background(), train)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v after %d iterations\n", r.Status, r.Iterations)
	fmt.Printf("test accuracy: %.1f%% from %d real rows, %.1f%% from %[2]d distilled ones\n", 100*test.accuracy(start), classes, 100*test.accuracy(r.Y))
}

// distill starts from real rows, and also returns the weights that those give.
func distill(ctx context.Context, train set) (r bilevel.Result, start []float64, err error) {
	problem, err := newProblem(train)
	if err != nil {
		return r, nil, err
	}
	x, start := train.rows[:classes*features], make([]float64, classes*features)
	if err := bilevel.SolveLower(ctx, problem, x, start, 1e-8); err != nil {
		return r, nil, err
	}
	solver, err := bilevel.NewSolver(problem, x, start, bilevel.Options{})
	if err != nil {
		return r, nil, err
	}
	r, err = solver.Run(ctx)
	return r, start, err
}

// generate draws classes that differ in their means. Most of the noise is common to all
// the features of a row, so a good classifier cancels it.
func generate() (train, test set) {
	rng := rand.New(rand.NewPCG(1, 0))
	var means [classes * features]float64
	for i := range means {
		means[i] = 0.8 * rng.NormFloat64()
	}
	draw := func(n int) (s set) {
		for i := range n {
			label, common := i%classes, 2*rng.NormFloat64()
			for _, mean := range means[label*features:][:features] {
				s.rows = append(s.rows, mean+common+rng.NormFloat64())
			}
			s.labels = append(s.labels, label)
		}
		return s
	}
	return draw(2000), draw(2000)
}

func (s set) accuracy(weights []float64) float64 {
	right := 0
	for i, label := range s.labels {
		score := func(c int) float64 { return vec.Dot(s.rows[i*features:][:features], weights[c*features:][:features]) }
		best := 0
		for c := range classes {
			if score(c) > score(best) {
				best = c
			}
		}
		if best == label {
			right++
		}
	}
	return float64(right) / float64(len(s.labels))
}
