package tasks_test

import (
	"context"
	"fmt"
	"log"

	"github.com/lancbio/lancbio/bilevel"
	"github.com/lancbio/lancbio/dataset"
	"github.com/lancbio/lancbio/tasks"
)

// Hyper-cleaning turns down the weight σ(xᵢ) of a row whose label is wrong.
func Example() {
	set := func(values []float64, labels ...int) dataset.Set {
		x := dataset.Dense{Rows: len(values), Cols: 1, Stride: 1, Data: values}
		return dataset.Set{X: x, Labels: labels, Classes: []string{"negative", "positive"}}
	}
	train := set([]float64{-3, -2, -1, 1, 2, 3}, 0, 0, 0, 1, 0, 1)
	val := set([]float64{-2.5, -1.5, 1.5, 2.5}, 0, 0, 1, 1)
	task, err := tasks.NewHyperClean(train, val, 0.01, tasks.Config{})
	if err != nil {
		log.Fatal(err)
	}
	solver, err := bilevel.NewSolver(task, nil, nil, bilevel.Options{Stop: bilevel.Stop{Iters: 10}})
	if err != nil {
		log.Fatal(err)
	}
	result, err := solver.Run(context.Background())
	if err != nil {
		log.Fatal(err)
	}
	for i, x := range result.X {
		if x < -1 {
			fmt.Println("distrust row", i)
		}
	}
	if err := task.Close(); err != nil {
		log.Fatal(err)
	}
	// Output: distrust row 4
}
