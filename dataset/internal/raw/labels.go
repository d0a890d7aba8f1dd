package raw

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/lancbio/lancbio/dataset/internal/diag"
	"github.com/lancbio/lancbio/dataset/internal/limit"
	"github.com/lancbio/lancbio/dataset/internal/literal"
)

// LabelNames lists the names of a label column. Those of the second group are
// common names of features too, and count only without one of the first.
var LabelNames = [][]string{{"label", "labels", "class", "target"}, {"y", "category"}}

const (
	// maxLabelNameBytes spares long cells the cost of folding. The longest name
	// takes 24 bytes in full-width letters.
	maxLabelNameBytes = 32
	// maxRatingLevels lets half-star ratings, 0.5 to 5, pass as classes.
	maxRatingLevels = 10
)

// IsLabelName reports whether name is among [LabelNames], however it is spelt.
func IsLabelName(name string) bool {
	return len(name) < maxLabelNameBytes && slices.ContainsFunc(LabelNames, func(group []string) bool { return slices.Contains(group, literal.Fold(name)) })
}

// CheckLabels returns the first reason why labels are not classes, with its row.
// If their column is only a guess, being unlikely is reason enough.
func (t *Table) CheckLabels(labels []string, guessed bool) (int, *diag.Ambiguity) {
	wrongColumn := func(cause string) *diag.Ambiguity {
		return &diag.Ambiguity{Cause: cause, Option: "Label", Hint: "if the labels are in another column"}
	}
	seen, classes := map[string]bool{}, map[string]bool{}
	fraction, marker, words := -1, -1, false
	for i, label := range labels {
		if seen[label] {
			continue
		}
		seen[label] = true
		if classes[literal.Key(label)] = true; len(classes) > limit.Classes {
			return i, wrongColumn(fmt.Sprintf("there are more than the limit of %d classes", limit.Classes))
		}
		v, number := literal.ParseAny(label)
		switch {
		case label == "":
			return i, wrongColumn("the label is empty")
		case t.Notation.IsMissing(label):
			// Among words, "none" and "-" are classes like any other.
			if len(t.Notation.Markers) > 0 || label != "-" && !strings.EqualFold(label, "none") {
				return i, missingLabel(label)
			}
			marker = i
		case !number:
			words = true
		case v != math.Trunc(v) && fraction < 0:
			fraction = i
		}
	}
	n, mostlyDistinct := len(classes), 2*len(classes) > len(labels)
	switch {
	case marker >= 0 && !words && n > 1:
		return marker, missingLabel(labels[marker])
	case fraction >= 0 && (n > maxRatingLevels && !words || n >= MinDistinctFractions && mostlyDistinct):
		return fraction, wrongColumn(fmt.Sprintf("the labels look continuous, not like classes: %s is one of %d values", diag.Quote(labels[fraction]), n))
	case guessed && n > MinDistinctRows && mostlyDistinct:
		return 0, wrongColumn(fmt.Sprintf("the labels do not look like classes: %d rows have %d values", len(labels), n))
	case guessed && n == 1 && len(labels) > MinDistinctRows:
		return 0, wrongColumn("every row has the label " + diag.Quote(labels[0]))
	}
	return 0, nil
}

func missingLabel(label string) *diag.Ambiguity {
	return &diag.Ambiguity{Cause: "the label " + diag.Quote(label) + " marks a missing value", Option: "Missing", Hint: "to the true markers if it is a class"}
}

// SetLabels takes labels that come from no column, so that no option can put
// them right but the markers of a missing value.
func (t *Table) SetLabels(labels []string, place func(row int) string) error {
	row, problem := t.CheckLabels(labels, false)
	switch {
	case problem == nil:
		t.Labels = labels
		return nil
	case problem.Option == "Missing":
		problem.Place = place(row)
		return problem
	}
	return fmt.Errorf("%s: %s", place(row), problem.Cause)
}
