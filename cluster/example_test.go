package cluster_test

import (
	"context"
	"fmt"
	"log"

	"github.com/lancbio/lancbio/classify"
	"github.com/lancbio/lancbio/cluster"
	"github.com/lancbio/lancbio/dataset"
)

// One program serves a single process and, built with -tags mpi, any number of
// ranks under mpirun.
func Example() {
	world, err := cluster.Join()
	if err != nil {
		log.Fatal(err)
	}
	defer func() { world.Leave(err, func(err error) { log.Print(err) }) }()

	// Every rank makes or reads the same rows, and then keeps its share.
	train := dataset.Set{
		X:       dataset.Dense{Rows: 12, Cols: 1, Stride: 1, Data: []float64{-6, -5, -4, -3, -2, -1, 1, 2, 3, 4, 5, 6}},
		Labels:  []int{0, 0, 0, 0, 0, 0, 1, 1, 1, 1, 1, 1},
		Classes: []string{"negative", "positive"},
	}
	if train, err = world.Share(train); err != nil {
		return
	}
	ctx := world.Context(context.Background())
	tuned, err := classify.Tune(ctx, train, dataset.Set{}, classify.Options{Device: world.Device(nil)})
	if err == nil && world.Rank() == 0 {
		probabilities := make([]float64, 2)
		fmt.Println(train.Classes[tuned.Model.Predict(probabilities, []float64{-2.5})])
	}
	// Output: negative
}
