package dataset_test

import (
	"fmt"
	"log"

	"github.com/lancbio/lancbio/dataset"
)

// Class folders of text become a labelled matrix, and then two halves.
func Example() {
	notes, err := dataset.Read("testdata/notes", dataset.Options{})
	if err != nil {
		log.Fatal(err)
	}
	encoder, err := dataset.NewEncoder(notes)
	if err != nil {
		log.Fatal(err)
	}
	set, err := notes.Set(encoder, dataset.Classes(notes))
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(set.Classes, encoder.Features())

	first, second := dataset.Split(set.Labels, 0.5, 1)
	fmt.Println(set.Subset(first).Labels, set.Subset(second).Labels)
	// Output:
	// [food weather] [cold more rain]
	// [0 1] [0 1]
}
