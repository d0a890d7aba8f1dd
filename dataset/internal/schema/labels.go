package schema

import (
	"fmt"
	"slices"

	"github.com/lancbio/lancbio/dataset/internal/diag"
	"github.com/lancbio/lancbio/dataset/internal/labelfile"
	"github.com/lancbio/lancbio/dataset/internal/literal"
	"github.com/lancbio/lancbio/dataset/internal/raw"
	"github.com/lancbio/lancbio/dataset/internal/records"
)

// chooseLabels finds the labels of a table, in a column or another file.
func chooseLabels(t *raw.Table, path string, o raw.Options) (err error) {
	if o.LabelFile != "" {
		return labelfile.Read(t, o.LabelFile, o)
	}
	if o.Label == "" && o.UsualLabel != "" && (o.Unlabelled || t.FindColumn(o.UsualLabel) >= 0) {
		o.Label = o.UsualLabel
	}
	if o.Label != "" {
		if t.LabelColumn = t.FindColumn(o.Label); t.LabelColumn < 0 && !o.Unlabelled {
			return t.NoColumn(o.Label)
		}
	} else if t.LabelColumn, err = namedLabel(t); err != nil && !o.Unlabelled {
		return err
	}
	guessed := t.LabelColumn < 0
	if guessed && o.Unlabelled {
		return nil
	}
	if guessed {
		if found, err := labelfile.ReadSibling(t, path, o); found || err != nil {
			return err
		}
		for t.LabelColumn = len(t.Names) - 1; t.LabelColumn > 0 && t.Profiles[t.LabelColumn].Kind != 0; {
			t.LabelColumn-- // an option has said what that column is
		}
	}
	name := diag.Quote(t.Names[t.LabelColumn])
	if len(t.Names) == 1 && !o.Unlabelled {
		return diag.Ambiguous("", "there is only one column, "+name+", so there are no features beside the labels", "Delimiter", "if the rows have more")
	}
	if err := readLabels(t, guessed, o); t.Labels == nil {
		return err
	}
	if guessed {
		t.Note(fmt.Sprintf("The labels are in column %s, the last.", name))
	} else if o.Label == "" {
		t.Note(fmt.Sprintf("The labels are in column %s.", name))
	}
	return nil
}

// readLabels takes the labels from their column, if they are classes.
func readLabels(t *raw.Table, guessed bool, o raw.Options) error {
	labels, name := t.Column(t.LabelColumn), diag.Quote(t.Names[t.LabelColumn])
	row, problem := t.CheckLabels(labels, guessed)
	switch {
	case problem == nil:
		t.Labels = labels
	case o.Unlabelled:
		t.Note(fmt.Sprintf("Column %s was not read as labels: on %s %s.", name, t.Place(row), problem.Cause))
	default:
		problem.Place, problem.Cause = t.Place(row), "column "+name+": "+problem.Cause
		return problem
	}
	return nil
}

// namedLabel returns the column with the name of a label, or −1.
func namedLabel(t *raw.Table) (int, error) {
	for _, group := range raw.LabelNames {
		found := -1
		for j, name := range records.TrimEmpty(t.Header) {
			if t.Profiles[j].Kind != 0 || !slices.Contains(group, literal.Fold(name)) {
				continue
			}
			if found >= 0 {
				return -1, diag.Ambiguous("", fmt.Sprintf("the columns %s and %s could both hold the labels", diag.Quote(t.Names[found]), diag.Quote(t.Names[j])), "Label", "to one of them")
			}
			found = j
		}
		if found >= 0 {
			return found, nil
		}
	}
	return -1, nil
}
