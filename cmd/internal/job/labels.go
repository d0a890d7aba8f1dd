package job

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/lancbio/lancbio/dataset"
)

// checkSharedLabels refuses validation rows, if there are any, that spell every class otherwise.
func checkSharedLabels(train, val *dataset.Table) error {
	if val == nil {
		return nil
	}
	classes := dataset.Classes(train)
	if labels := val.LabelIndices(classes); len(labels) == 0 || len(classes) == 0 || slices.Max(labels) >= 0 {
		return nil
	}
	return fmt.Errorf("the files share no label: the training rows have %s, and the trusted or validation rows %s; spell them alike",
		someNames(classes), someNames(dataset.Classes(val)))
}

func someNames(classes []string) string {
	const shown = 3
	var names []string
	for _, class := range classes[:min(len(classes), shown)] {
		names = append(names, strconv.Quote(name(class)))
	}
	if len(classes) > shown {
		names = append(names, "…")
	}
	return strings.Join(names, ", ")
}

// A guess sets always answering the commonest training class against the model, on the
// test rows if there are any and otherwise on the held-out ones.
type guess struct {
	class           string
	accuracy, model float64
	rows            int
	which           string
}

func (r *Result) guess() guess {
	j := r.job
	counts := make([]int, len(j.train.Classes))
	for _, label := range j.train.Labels {
		counts[label]++
	}
	class, labels := slices.Index(counts, slices.Max(counts)), j.train.Labels
	g := guess{class: j.train.Classes[class], model: r.Candidates[r.Chosen].Accuracy, rows: r.HeldOut, which: "training"}
	switch {
	case r.Test != nil:
		labels, g.model, g.rows, g.which = j.test.Labels, r.Test.Accuracy, len(j.test.Labels), "test"
	case r.Verdicts != nil && r.trusted == 0:
	case j.val.X != nil && r.Verdicts != nil:
		labels, g.which = j.val.Labels, "trusted"
	case j.val.X != nil:
		labels, g.which = j.val.Labels, "validation"
	}
	hits := 0
	for _, label := range labels {
		if label == class {
			hits++
		}
	}
	g.accuracy = float64(hits) / float64(len(labels))
	return g
}

// Commonest returns the accuracy of always answering the commonest class.
func (r *Result) Commonest() float64 { return r.guess().accuracy }

func (r *Result) commonestLine() string {
	g := r.guess()
	return fmt.Sprintf("Always answering the commonest class, %q, is right on %.2f%% of the %s rows.", name(g.class), 100*g.accuracy, g.which)
}

// Warning says so if the model leads the commonest class by no more than a standard
// error, and is otherwise empty.
func (r *Result) Warning() string {
	g := r.guess()
	if g.model > g.accuracy+math.Sqrt(g.model*(1-g.model)/float64(max(1, g.rows))) {
		return ""
	}
	return fmt.Sprintf("Warning: the model is no better than always answering %q, within chance: %.2f%% against %.2f%%. Check which column holds the labels, and how the others were read.",
		name(g.class), 100*g.model, 100*g.accuracy)
}
