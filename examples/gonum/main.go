// Gonum learns a penalty for each column of a mat.Dense, without copying it.
//
//	go -C examples/gonum run .
//
// A learning task reads dense float64 data in place, but for the few last
// columns that do not fill a vector tile. It makes a copy under Config.Float32,
// or if the data has so many zeros that sparse storage is faster. Package
// classify takes the same sets, and copies the rows that it splits.
//
// This is a module of its own, so that the library does not depend on gonum.
package main

import (
	"context"
	"errors"
	"fmt"
	"log"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/lancbio/lancbio/bilevel"
	"github.com/lancbio/lancbio/dataset"
	"github.com/lancbio/lancbio/tasks"
)

var classes = []string{"a", "b", "c"}

// asSet is the whole bridge: dataset.Dense has the fields of gonum's raw matrix,
// so a conversion shares the array. Views made by Slice work too.
func asSet(m *mat.Dense, labels []int) dataset.Set {
	return dataset.Set{X: dataset.Dense(m.RawMatrix()), Labels: labels, Classes: classes}
}

// sample returns rows of noise in which class c adds 2 to column c.
func sample(rows, cols int) (*mat.Dense, []int) {
	rng := rand.New(rand.NewPCG(1, 0))
	m, labels := mat.NewDense(rows, cols, nil), make([]int, rows)
	m.Apply(func(_, _ int, _ float64) float64 { return rng.NormFloat64() }, m)
	for i := range labels {
		c := rng.IntN(len(classes))
		labels[i] = c
		m.Set(i, c, m.At(i, c)+2)
	}
	return m, labels
}

// newTask trains on the top half of m and validates on the bottom half.
func newTask(m *mat.Dense, labels []int) (*tasks.FeatureReg, error) {
	rows, cols := m.Dims()
	train := asSet(m.Slice(0, rows/2, 0, cols).(*mat.Dense), labels[:rows/2])
	val := asSet(m.Slice(rows/2, rows, 0, cols).(*mat.Dense), labels[rows/2:])
	return tasks.NewFeatureReg(train, val, tasks.Penalty{Exp: true}, tasks.Config{})
}

// fit returns the weights, with a row for each feature and a column for each class.
func fit(ctx context.Context, m *mat.Dense, labels []int) (_ *mat.Dense, err error) {
	task, err := newTask(m, labels)
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, task.Close()) }()
	features, _ := task.Dims()
	solver, err := bilevel.NewSolver(task, nil, nil, bilevel.Options{Stop: bilevel.Stop{Iters: 20}})
	if err != nil {
		return nil, err
	}
	result, err := solver.Run(ctx)
	if err != nil {
		return nil, err
	}
	// The way back needs no copy either: y is row-major.
	return mat.NewDense(features, len(classes), result.Y), nil
}

func main() {
	m, labels := sample(1000, 16)
	weights, err := fit(context.Background(), m, labels)
	if err != nil {
		log.Fatal(err)
	}
	for c, name := range classes {
		column := mat.Col(nil, c, weights)
		fmt.Printf("class %s leans most on column %d\n", name, slices.Index(column, slices.Max(column)))
	}
}
