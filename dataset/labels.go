package dataset

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
)

// Classes returns the distinct labels of the tables. Labels that differ only in
// letter case, spacing, a final period or the spelling of a number (1, 1.0, +1)
// are one class, named as it is first written. The order is numeric if all are
// numbers, and otherwise that of their lower case.
func Classes(tables ...*Table) []string {
	names, seen := map[string]string{}, map[string]bool{}
	numeric := true
	for _, t := range tables {
		for _, label := range t.labels {
			if seen[label] {
				continue
			}
			seen[label] = true
			if key := valueKey(label); names[key] == "" {
				names[key], numeric = strings.Clone(label), numeric && isNumber(key)
			}
		}
	}
	classes := slices.Sorted(maps.Keys(names))
	if numeric {
		slices.SortStableFunc(classes, func(a, b string) int {
			v, _ := anyNumber(a)
			w, _ := anyNumber(b)
			return cmp.Compare(v, w)
		})
	}
	for c, key := range classes {
		classes[c] = names[key]
	}
	return classes
}

// labelNames lists the names of a label column. Those of the second group are
// common names of features too, and count only without one of the first.
var labelNames = [][]string{{"label", "labels", "class", "target"}, {"y", "category"}}

func isLabelName(name string) bool {
	return len(name) < 32 && slices.ContainsFunc(labelNames, func(group []string) bool { return slices.Contains(group, fold(name)) })
}

// chooseLabels finds the labels of a CSV file, in a column or another file.
func (t *Table) chooseLabels(c *csvStore, header []string, o Options) (err error) {
	if o.LabelFile != "" {
		return t.readLabelFile(o.LabelFile, o)
	}
	if o.Label != "" {
		if t.label = t.findColumn(o.Label); t.label < 0 && !o.Unlabelled {
			return t.noColumn(o.Label)
		}
	} else if t.label, err = t.namedLabel(header); err != nil && !o.Unlabelled {
		return err
	}
	guessed := t.label < 0
	if guessed && o.Unlabelled {
		return nil
	}
	if guessed {
		if found, err := t.readSiblingLabels(o); found || err != nil {
			return err
		}
		for t.label = len(t.names) - 1; t.label > 0 && t.profiles[t.label].kind != 0; {
			t.label-- // an option has said what that column is
		}
	}
	name := quote(t.names[t.label])
	if len(t.names) == 1 && !o.Unlabelled {
		return ambiguous("", "there is only one column, "+name+", so there are no features beside the labels", "Delimiter", "if the rows have more")
	}
	labels := c.column(t.label)
	if row, problem := t.checkLabels(labels, guessed); problem != nil {
		if o.Unlabelled {
			t.note(fmt.Sprintf("Column %s was not read as labels: on %s %s.", name, t.Line(row), problem.Cause))
			return nil
		}
		problem.Place, problem.Cause = t.Line(row), "column "+name+": "+problem.Cause
		return problem
	}
	t.labels = labels
	if guessed {
		t.note(fmt.Sprintf("The labels are in column %s, the last.", name))
	} else if o.Label == "" {
		t.note(fmt.Sprintf("The labels are in column %s.", name))
	}
	return nil
}

// namedLabel returns the column with the name of a label, or −1.
func (t *Table) namedLabel(header []string) (int, error) {
	for _, group := range labelNames {
		found := -1
		for j, name := range filled(header) {
			if t.profiles[j].kind != 0 || !slices.Contains(group, fold(name)) {
				continue
			}
			if found >= 0 {
				return -1, ambiguous("", fmt.Sprintf("the columns %s and %s could both hold the labels", quote(t.names[found]), quote(t.names[j])), "Label", "to one of them")
			}
			found = j
		}
		if found >= 0 {
			return found, nil
		}
	}
	return -1, nil
}

// checkLabels returns the first reason why labels are not classes, with its row.
// If their column is only a guess, being unlikely is reason enough.
func (t *Table) checkLabels(labels []string, guessed bool) (int, *AmbiguityError) {
	wrongColumn := func(cause string) *AmbiguityError {
		return &AmbiguityError{Cause: cause, Option: "Label", Hint: "if the labels are in another column"}
	}
	seen, classes := map[string]bool{}, map[string]bool{}
	fraction, marker, words := -1, -1, false
	for i, label := range labels {
		if seen[label] {
			continue
		}
		seen[label] = true
		if classes[valueKey(label)] = true; len(classes) > MaxClasses {
			return i, wrongColumn(fmt.Sprintf("there are more than the limit of %d classes", MaxClasses))
		}
		v, number := anyNumber(label)
		switch {
		case label == "":
			return i, wrongColumn("the label is empty")
		case t.spelling.missing(label):
			// Among words, "none" and "-" are classes like any other.
			if len(t.spelling.markers) > 0 || label != "-" && !strings.EqualFold(label, "none") {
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
	case fraction >= 0 && (n > 10 && !words || n > 3 && mostlyDistinct):
		return fraction, wrongColumn(fmt.Sprintf("the labels look continuous, not like classes: %s is one of %d values", quote(labels[fraction]), n))
	case guessed && n > minDistinctRows && mostlyDistinct:
		return 0, wrongColumn(fmt.Sprintf("the labels do not look like classes: %d rows have %d values", len(labels), n))
	case guessed && n == 1 && len(labels) > minDistinctRows:
		return 0, wrongColumn("every row has the label " + quote(labels[0]))
	}
	return 0, nil
}

func missingLabel(label string) *AmbiguityError {
	return &AmbiguityError{Cause: "the label " + quote(label) + " marks a missing value", Option: "Missing", Hint: "to the true markers if it is a class"}
}

// setLabels takes labels that come from no column, so that no option can put
// them right but the markers of a missing value.
func (t *Table) setLabels(labels []string, place func(row int) string) error {
	row, problem := t.checkLabels(labels, false)
	switch {
	case problem == nil:
		t.labels = labels
		return nil
	case problem.Option == "Missing":
		problem.Place = place(row)
		return problem
	}
	return fmt.Errorf("%s: %s", place(row), problem.Cause)
}
