package experiment

import (
	"cmp"
	"errors"
	"fmt"
	"iter"
	"maps"
	"math"
	"path"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/lancbio/lancbio/cluster"
	"github.com/lancbio/lancbio/dataset"
	"github.com/lancbio/lancbio/sparse"
)

// ReadPosts reads the training and the test posts of class folders laid out as 20 Newsgroups'
// are, with the paper's features: the counts of the training posts' words, in sorted order,
// scaled to unit length. Each X is a *sparse.CSR.
func ReadPosts(name string) (train, test dataset.Set, err error) {
	// Unlabelled spares the reader the cutting of texts for an encoder. Folders still give labels.
	t, err := dataset.Read(name, dataset.Options{Role: "train", Encoding: "latin1", Unlabelled: true})
	if err != nil {
		return train, test, withoutOptions(err)
	}
	trainPosts, err := findPart(t, "train")
	if err != nil {
		return train, test, fmt.Errorf("%s: %w", name, err)
	}
	testPosts, err := findPart(t, "test")
	if err == nil {
		train, test, err = countWords(trainPosts, testPosts)
	}
	if err != nil {
		return train, test, fmt.Errorf("%s: %w", name, err)
	}
	return train, test, nil
}

// A corpus has the class of each of its texts, and those of a class are together.
type corpus struct{ texts, classes []string }

// findPart returns the class folders in the one folder whose name ends in part, as
// "20news-bydate-train" does.
func findPart(all *dataset.Table, part string) (corpus, error) {
	t, err := all.WithRole(part)
	if err != nil || t == nil || !strings.HasSuffix(strings.ToLower(path.Dir(path.Dir(t.Line(0)))), part) {
		return corpus{}, fmt.Errorf("want one folder of class folders whose name ends in %q", part)
	}
	_, rows, err := t.Cells(interval(0, t.Len()))
	return corpus{slices.Concat(rows...), t.Labels()}, err
}

// withoutOptions takes from an error the advice to set an option, which an experiment lacks.
func withoutOptions(err error) error {
	if e, ok := errors.AsType[*dataset.AmbiguityError](err); ok {
		return fmt.Errorf("%s: %s", e.Path, e.Cause)
	}
	return err
}

// countWords turns the training and test posts into rows over the training posts' vocabulary.
func countWords(trainPosts, testPosts corpus) (train, test dataset.Set, err error) {
	columns := map[string]int{}
	for _, text := range trainPosts.texts {
		for word := range words(text) {
			columns[word] = 0
		}
	}
	for j, word := range slices.Sorted(maps.Keys(columns)) {
		columns[word] = j
	}
	switch train, err = trainPosts.set(columns); {
	case err != nil:
		return train, test, err
	case len(train.Classes) < 2:
		return train, test, fmt.Errorf("want training posts of at least 2 classes, found %d", len(train.Classes))
	case len(columns) == 0:
		return train, test, errors.New("the training posts have no words")
	}
	if test, err = testPosts.set(columns); err != nil {
		return train, test, err
	}
	if test, err = test.WithClasses(train.Classes); err != nil {
		return train, test, fmt.Errorf("the test posts do not match the training posts: %w", err)
	}
	return train, test, nil
}

// words yields the tokens of scikit-learn's default pattern: the runs of two or more letters,
// numbers and underscores, in lower case.
func words(text string) iter.Seq[string] {
	isGap := func(r rune) bool { return r != '_' && !unicode.IsLetter(r) && !unicode.IsNumber(r) }
	return func(yield func(string) bool) {
		for word := range strings.FieldsFuncSeq(strings.ToLower(text), isGap) {
			if utf8.RuneCountInString(word) >= 2 && !yield(word) {
				return
			}
		}
	}
}

// set counts in each text the words that have a column.
func (c corpus) set(columns map[string]int) (s dataset.Set, err error) {
	var (
		b      sparse.Builder
		found  []int // each once
		counts = make([]float64, len(columns))
	)
	for i, text := range c.texts {
		for word := range words(text) {
			if j, ok := columns[word]; ok {
				if counts[j]++; counts[j] == 1 {
					found = append(found, j)
				}
			}
		}
		squares := 0.0
		for _, j := range found {
			squares += counts[j] * counts[j]
		}
		for _, j := range found {
			b.Add(j, counts[j]/math.Sqrt(squares))
			counts[j] = 0
		}
		b.EndRow()
		if found = found[:0]; i == 0 || c.classes[i] != c.classes[i-1] {
			s.Classes = append(s.Classes, c.classes[i])
		}
		s.Labels = append(s.Labels, len(s.Classes)-1)
	}
	s.X, err = b.Build(len(columns))
	return s, err
}

// UsedColumns returns the columns that some row of x uses, which may be a share of the ranks
// of w. The order is the fastest for a data pass, and does not depend on the number of ranks.
// Common columns come first and share the cache. Equally rare ones follow the rows that first
// use them, and so are read in sequence.
func UsedColumns(w *cluster.World, x dataset.Matrix) ([]int, error) {
	rows, cols := x.Dims()
	uses, firstHere := make([]float64, cols), slices.Repeat([]float64{float64(rows)}, cols)
	for i := range rows {
		for j := range x.Row(i) {
			uses[j]++
			firstHere[j] = min(firstHere[j], float64(i))
		}
	}
	if err := w.Sum(uses); err != nil {
		return nil, err
	}
	first := slices.Clone(firstHere)
	for rank := range w.Size() {
		// The other ranks add zeros, so all learn this one's.
		theirs := make([]float64, cols)
		if rank == w.Rank() {
			copy(theirs, firstHere)
		}
		if err := w.Sum(theirs); err != nil {
			return nil, err
		}
		for j, row := range theirs {
			first[j] = min(first[j], row)
		}
	}
	used := slices.DeleteFunc(interval(0, cols), func(j int) bool { return uses[j] == 0 })
	slices.SortFunc(used, func(a, b int) int {
		return cmp.Or(cmp.Compare(uses[b], uses[a]), cmp.Compare(first[a], first[b]), a-b)
	})
	return used, nil
}
