package classify_test

import (
	"context"
	"fmt"
	"log"
	"math/rand/v2"

	"github.com/lancbio/lancbio/classify"
	"github.com/lancbio/lancbio/dataset"
)

// clouds returns points around (−2, 0) and (2, 0), which take turns.
func clouds(rows int, seed uint64) dataset.Set {
	rng := rand.New(rand.NewPCG(seed, 0))
	x := dataset.Dense{Rows: rows, Cols: 2, Stride: 2}
	labels := make([]int, rows)
	for i := range labels {
		labels[i] = i % 2
		x.Data = append(x.Data, float64(4*labels[i]-2)+0.3*rng.NormFloat64(), rng.NormFloat64())
	}
	return dataset.Set{X: x, Labels: labels, Classes: []string{"left", "right"}}
}

func ExampleClean() {
	noisy, trusted := clouds(200, 1), clouds(20, 2)
	for i := 0; i < 200; i += 9 { // 23 wrong labels
		noisy.Labels[i] = 1 - noisy.Labels[i]
	}

	cleaning, err := classify.Clean(context.Background(), noisy, trusted, classify.Options{})
	if err != nil {
		log.Fatal(err)
	}
	var flagged []int
	for i, verdict := range cleaning.Rows {
		if verdict.Issue {
			flagged = append(flagged, i)
		}
	}
	fmt.Println(len(flagged), "rows flagged, starting with", flagged[:4])
	// Output: 23 rows flagged, starting with [0 9 18 27]
}

func ExampleTune() {
	// Given no validation set, Tune takes one from the training rows.
	tuning, err := classify.Tune(context.Background(), clouds(200, 1), dataset.Set{}, classify.Options{})
	if err != nil {
		log.Fatal(err)
	}
	classes := tuning.Model.Classes()
	probabilities := make([]float64, len(classes))
	best := tuning.Model.Predict(probabilities, []float64{1.8, -0.3})
	fmt.Println(classes[best], probabilities[best] > 0.9)
	// Output: right true
}
