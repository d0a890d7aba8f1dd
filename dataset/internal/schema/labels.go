package schema

import (
	"errors"
	"fmt"
	"slices"

	"github.com/lancbio/lancbio/dataset/internal/csv"
	"github.com/lancbio/lancbio/dataset/internal/diag"
	"github.com/lancbio/lancbio/dataset/internal/labelfile"
	"github.com/lancbio/lancbio/dataset/internal/literal"
	"github.com/lancbio/lancbio/dataset/internal/raw"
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
	if len(t.Names) == 1 && !o.Unlabelled {
		return diag.Ambiguous("", "there is only one column, "+diag.Quote(t.Names[0])+", so there are no features beside the labels", "Delimiter", "if the rows have more")
	}
	if o.Label != "" {
		return readLabels(t, false, o)
	}
	return confirmGuess(t, guessed, o)
}

// confirmGuess reads the labels from a column that was taken for its name, or if guessed
// for being the last. It names any column that is as likely, and takes that instead where
// the last cannot be meant.
func confirmGuess(t *raw.Table, guessed bool, o raw.Options) error {
	err, p, where := readLabels(t, guessed, o), &t.Profiles[t.LabelColumn], ""
	if o.Unlabelled && t.Labels == nil {
		return err
	}
	problem, failed := errors.AsType[*diag.Ambiguity](err)
	if failed && problem.Option != "Label" {
		return err
	}
	rival := rivalColumn(t, guessed, failed)
	filled := p.Numbers() + p.Words.N
	flawed, remarks := failed || filled < t.Rows && (p.Empty > 0 || !t.Declared[t.LabelColumn].Exact), failed && (2*p.Spaces > t.Rows || 2*filled < t.Rows)
	switch {
	case guessed && rival >= 0 && t.Header != nil && (remarks || flawed && rival == outcomeColumn(t)):
		t.LabelColumn, t.Labels = rival, nil
		t.Note(fmt.Sprintf("The labels are in column %s, the likeliest; set Options.Label if they are in another.", diag.Quote(t.Names[rival])))
		return readLabels(t, false, o)
	case failed && rival >= 0:
		problem.Hint = "to " + columnValue(t, rival) + " if the labels are in that column"
		return problem
	case err != nil:
		return err
	case guessed:
		where = ", the last"
	}
	if rival >= 0 && !o.Unlabelled {
		where += "; " + Advice(t, rival, "Label") + " if they are in that one"
	}
	t.Note(fmt.Sprintf("The labels are in column %s%s.", diag.Quote(t.Names[t.LabelColumn]), where))
	return nil
}

// readLabels takes the labels from their column, if they are classes.
func readLabels(t *raw.Table, guessed bool, o raw.Options) error {
	labels, name := t.ColumnLabels(t.LabelColumn), diag.Quote(t.Names[t.LabelColumn])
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
		for j, name := range csv.TrimEmpty(t.Header) {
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
