package job

import (
	"cmp"
	"encoding/csv"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/lancbio/lancbio/cmd/internal/report"
	"github.com/lancbio/lancbio/dataset"
)

// An identifier is the column that names the rows. It has no values if there is none.
type identifier struct {
	name   string
	values []string
}

func readIdentifier(t *dataset.Table) (id identifier, err error) {
	id.name, id.values, err = t.Identifier()
	return id, err
}

// after returns a header with the identifier's column, if there is one, under a name of its own.
func (id identifier) after(header []string, fit func(string) string) []string {
	switch {
	case id.values == nil:
		return header
	case slices.Contains(header, id.name) || strings.EqualFold(id.name, "checked_label"):
		return append(header, "input_"+id.name)
	}
	return append(header, fit(id.name))
}

// WriteRows writes the verdicts as CSV, in input order.
func (r *Result) WriteRows(w io.Writer) error {
	out := csv.NewWriter(w)
	header := []string{"row", "given_label", "predicted_label", "label_score", "weight", "is_label_issue", "review_rank"}
	if err := out.Write(append(r.identifier.after(header, report.CSVText), "checked_label")); err != nil {
		return err
	}
	ranks := make([]int, len(r.Verdicts))
	for place, i := range r.Ranked() {
		ranks[i] = place + 1
	}
	// Scores crowd near 0 and 1, where rounding would tie rows that differ.
	exact := func(v float64) string { return strconv.FormatFloat(v, 'g', -1, 64) }
	given := r.given
	for i, v := range r.Verdicts {
		predicted := r.job.train.Classes[v.Predicted]
		if v.Predicted == r.job.train.Labels[i] {
			predicted = given[i] // so that the two columns differ only where the classes do
		}
		record := []string{strconv.Itoa(r.job.source.Number(i)), report.CSVText(given[i]), report.CSVText(predicted), exact(v.Score), exact(v.Weight), strconv.FormatBool(v.Issue), strconv.Itoa(ranks[i])}
		if r.identifier.values != nil {
			record = append(record, report.CSVText(r.identifier.values[i]))
		}
		checked := ""
		if r.job.reviewed != nil && r.job.reviewed[i] >= 0 {
			checked = report.CSVText(r.job.train.Classes[r.job.reviewed[i]])
		}
		if err := out.Write(append(record, checked)); err != nil {
			return err
		}
	}
	out.Flush()
	return out.Error()
}

// Flagged returns the number of rows whose verdict is an issue.
func (r *Result) Flagged() (n int) {
	for _, v := range r.Verdicts {
		if v.Issue {
			n++
		}
	}
	return n
}

// Ranked returns all rows by rising score, the checked ones last. The caller must not change them.
func (r *Result) Ranked() []int { return r.ranked }

// ordered returns the numbers below n by rising key, and by rising value among equals.
func ordered(n int, key func(int) float64) []int {
	order := make([]int, n)
	for i := range order {
		order[i] = i
	}
	slices.SortFunc(order, func(a, b int) int { return cmp.Or(cmp.Compare(key(a), key(b)), a-b) })
	return order
}

// Suspects lists the given rows with their labels, scores and identifiers.
func (r *Result) Suspects(rows []int) *report.Table {
	t := &report.Table{Header: r.identifier.after([]string{"row", "given", "predicted", "score", "flagged"}, name)}
	for _, i := range rows {
		v, flagged := r.Verdicts[i], "no"
		if v.Issue {
			flagged = "yes"
		}
		row := []string{strconv.Itoa(r.job.source.Number(i)), name(r.given[i]), name(r.job.train.Classes[v.Predicted]), fmt.Sprintf("%.2g", v.Score), flagged}
		if r.identifier.values != nil {
			row = append(row, name(r.identifier.values[i]))
		}
		t.Rows = append(t.Rows, row)
	}
	return t
}
