package gpu_test

import (
	"context"
	"errors"
	"fmt"
	"log"

	"github.com/lancbio/lancbio/classify"
	"github.com/lancbio/lancbio/dataset"
	"github.com/lancbio/lancbio/gpu"
)

// Train on an OpenCL device if there is one, and otherwise on the CPU.
func Example() {
	options := classify.Options{Float32: true} // which every device has
	device, err := gpu.Open(-1)
	switch {
	case err == nil:
		options.Device = device
		defer func() {
			if err := device.Close(); err != nil {
				log.Print(err)
			}
		}()
	case !errors.Is(err, gpu.ErrUnavailable):
		log.Fatal(err)
	}

	x := dataset.Dense{Rows: 40, Cols: 1, Stride: 1}
	train := dataset.Set{Classes: []string{"negative", "positive"}}
	for i := range x.Rows {
		x.Data = append(x.Data, (float64(i)-19.5)/10)
		train.Labels = append(train.Labels, i/20)
	}
	train.X = x
	tuned, err := classify.Tune(context.Background(), train, dataset.Set{}, options)
	if err != nil {
		log.Fatal(err)
	}
	probabilities := make([]float64, 2)
	fmt.Println(train.Classes[tuned.Model.Predict(probabilities, []float64{1.5})])
	// Output: positive
}
