package dataset_test

import (
	"fmt"
	"log"

	"github.com/lancbio/lancbio/dataset"
)

// Class folders of text become a labelled matrix, and then two halves.
func Example() {
	all, err := dataset.ReadCorpus("testdata/notes")
	if err != nil {
		log.Fatal(err)
	}
	notes := all[""]
	words := dataset.NewVectorizer(notes.Texts)
	set := dataset.Set{X: words.Transform(notes.Texts), Labels: notes.Labels, Classes: notes.Classes}

	terms := words.Terms()
	fmt.Println(set.Classes, terms)
	for j, v := range set.X.Row(0) {
		fmt.Printf("%s %.3f\n", terms[j], v)
	}

	first, second := dataset.Split(set.Labels, 0.5, 1)
	fmt.Println(set.Subset(first).Labels, set.Subset(second).Labels)
	// Output:
	// [food weather] [and bread cold more rain soup wind]
	// bread 0.894
	// more 0.447
	// [0 1] [0 1]
}
