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
	// maxSpellings is more labels than any respelling of the most classes would explain.
	maxSpellings = 4 * limit.Classes
)

// IsLabelName reports whether name is among [LabelNames], however it is spelt.
func IsLabelName(name string) bool {
	return len(name) < maxLabelNameBytes && slices.ContainsFunc(LabelNames, func(group []string) bool { return slices.Contains(group, literal.Fold(name)) })
}

// CheckLabels returns the first reason why labels are not classes, with its row.
// If their column is only a guess, being unlikely is reason enough. Missing labels are
// passed over.
func (t *Table) CheckLabels(labels *Labels, guessed bool) (int, *diag.Ambiguity) {
	wrongColumn := func(cause string) *diag.Ambiguity {
		return &diag.Ambiguity{Cause: cause, Option: "Label", Hint: "if the labels are in another column"}
	}
	distinct, rows := labels.Distinct, len(labels.Codes)
	blanks, classes, fraction, words := t.blanks(distinct), map[string]bool{}, -1, false
	for k, label := range distinct {
		if blanks[label] {
			continue
		}
		classes[literal.Key(label)] = true
		if v, ok := literal.ParseAny(label); !ok {
			words = true
		} else if v != math.Trunc(v) && fraction < 0 {
			fraction = k
		}
	}
	if len(distinct) > maxSpellings || len(classes) > limit.Classes {
		return labels.firstRow(len(distinct) - 1), wrongColumn(fmt.Sprintf("there are more than the limit of %d classes", limit.Classes))
	}
	n, labelled := len(classes), rows-len(labels.rowsOf(blanks))
	mostlyDistinct := 2*n > labelled
	switch {
	case guessed && 2*labelled < rows:
		return 0, wrongColumn(fmt.Sprintf("only %d of %d rows have a label", labelled, rows))
	case fraction >= 0 && (n > maxRatingLevels && !words || n >= MinDistinctFractions && mostlyDistinct):
		return labels.firstRow(fraction), wrongColumn(fmt.Sprintf("the labels look continuous, not like classes: %s is one of %d values", diag.Quote(distinct[fraction]), n))
	case guessed && n > MinDistinctRows && mostlyDistinct:
		return 0, wrongColumn(fmt.Sprintf("the labels do not look like classes: %d rows have %d values", labelled, n))
	case guessed && n == 1 && labelled > MinDistinctRows && len(labels.commonSpellings()) == 0 && !t.isExact(distinct[0]):
		return 0, wrongColumn("every row has the label " + diag.Quote(distinct[0]))
	}
	if k := findList(distinct); k >= 0 && !t.isExact(distinct[k]) {
		return labels.firstRow(k), &diag.Ambiguity{Cause: "the row has several labels, " + diag.Quote(distinct[k]) + ", and multi-label data is not supported",
			Option: "ExactLabels", Hint: "if each such list is a class of its own"}
	}
	return 0, nil
}

// blanks returns those of the distinct labels that stand for none. Among words, "none"
// and "-" are classes like any other.
func (t *Table) blanks(distinct []string) map[string]bool {
	words := slices.ContainsFunc(distinct, func(label string) bool { return !t.Notation.IsMissing(label) && !literal.IsNumber(label) })
	numbers := slices.ContainsFunc(distinct, literal.IsNumber)
	blanks, exact := map[string]bool{}, t.Declared[t.LabelColumn].Exact && len(t.Notation.Markers) == 0
	for _, label := range distinct {
		if exact && label != "" {
			continue
		}
		if t.Notation.IsMissing(label) && (len(t.Notation.Markers) > 0 || numbers && !words || label != "-" && !strings.EqualFold(label, "none")) {
			blanks[label] = true
		}
	}
	return blanks
}

// SetLabels takes labels that come from no column, so that no other column can put them right.
func (t *Table) SetLabels(written []string, place func(row int) string) error {
	if written == nil {
		return nil
	}
	labels := numberLabels(slices.Values(written), len(written))
	if row, problem := t.CheckLabels(labels, false); problem != nil && problem.Option == "Label" {
		return fmt.Errorf("%s: %s", place(row), problem.Cause)
	} else if problem != nil {
		problem.Place = place(row)
		return problem
	}
	t.Labels = labels
	return nil
}

// SettleLabels leaves out the rows that have no label, and notes those that differ only
// in spelling, unless *merges says that such a note was made before. Rows to predict all
// stay, and have labels only if each has one.
func (t *Table) SettleLabels(o Options, merges *bool) {
	if t.Labels == nil {
		return
	}
	distinct := t.Labels.Distinct
	blanks := t.blanks(distinct)
	if t.TextOnly { // a folder may have any name
		clear(blanks)
	}
	if rows := t.Labels.rowsOf(blanks); len(rows) > 0 && o.Unlabelled {
		t.Note(fmt.Sprintf("No labels were read, since the row on %s has none.", t.Place(rows[0])))
		t.Labels = nil
		return
	} else if len(rows) > 0 {
		advice := ""
		if k := slices.IndexFunc(distinct, func(label string) bool { return blanks[label] && label != "" }); k >= 0 {
			other := "?"
			if distinct[k] == other {
				other = "NA"
			}
			advice = fmt.Sprintf("; if %s is a class, set Options.Missing to %q or the true markers", diag.Quote(distinct[k]), other)
		}
		t.Note(fmt.Sprintf("Rows without a label were left out: %d, the first on %s%s.", len(rows), t.Place(rows[0]), advice))
		t.LeaveOut(rows)
	}
	if !o.Unlabelled && o.UsualLabel == "" && !*merges { // in a later file, training has decided
		*merges = t.noteSpellings()
	}
}

// noteSpellings says which labels differ only in spelling, and reports whether any do.
func (t *Table) noteSpellings() bool {
	var (
		classes       Classes
		merged, apart []string
	)
	classes.AddLabels(t)
	for _, label := range t.Labels.Distinct {
		if name := classes.Names[classes.Find(t, label)]; name != label {
			merged = append(merged, diag.Quote(label)+" as "+diag.Quote(name))
		} else if len(classes.byKey[literal.Key(label)]) > 1 && !t.isExact(label) {
			apart = append(apart, label)
		}
	}
	if merged != nil {
		t.Note(fmt.Sprintf("Labels that differ only in spelling are one class: %s; set Options.ExactLabels if they are distinct.", diag.Shorten(strings.Join(merged, ", "), diag.ListLength)))
	}
	if apart != nil {
		slices.SortStableFunc(apart, func(a, b string) int { return strings.Compare(literal.Key(a), literal.Key(b)) })
		t.Note(fmt.Sprintf("Spellings of a label that are each common are distinct classes: %s; spell them alike if they are one.", diag.List(apart)))
	}
	return merged != nil || apart != nil
}
