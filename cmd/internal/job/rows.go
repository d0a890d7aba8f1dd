package job

import (
	"cmp"
	"encoding/csv"
	"fmt"
	"io"
	"slices"
	"strconv"

	"github.com/lancbio/lancbio/cmd/internal/report"
)

// WriteRows writes the verdicts as CSV, in input order.
func (r *Result) WriteRows(w io.Writer) error {
	out := csv.NewWriter(w)
	if err := out.Write([]string{"row", "given_label", "predicted_label", "label_score", "weight", "is_label_issue"}); err != nil {
		return err
	}
	// Scores crowd near 0 and 1, where rounding would tie rows that differ.
	exact := func(v float64) string { return strconv.FormatFloat(v, 'g', -1, 64) }
	given := r.given
	for i, v := range r.Verdicts {
		predicted := r.job.train.Classes[v.Predicted]
		if v.Predicted == r.job.train.Labels[i] {
			predicted = given[i] // so that the two columns differ only where the classes do
		}
		record := []string{strconv.Itoa(r.job.source.Number(i)), report.CSVText(given[i]), report.CSVText(predicted), exact(v.Score), exact(v.Weight), strconv.FormatBool(v.Issue)}
		if err := out.Write(record); err != nil {
			return err
		}
	}
	out.Flush()
	return out.Error()
}

// Flagged returns the rows whose labels are probably wrong, the most suspect first.
func (r *Result) Flagged() []int {
	return slices.DeleteFunc(r.Ranked(), func(i int) bool { return !r.Verdicts[i].Issue })
}

// Ranked returns all rows by rising score.
func (r *Result) Ranked() []int {
	return ordered(len(r.Verdicts), func(i int) float64 { return r.Verdicts[i].Score })
}

// ordered returns the numbers below n by rising key, and by rising value among equals.
func ordered(n int, key func(int) float64) []int {
	order := make([]int, n)
	for i := range order {
		order[i] = i
	}
	slices.SortFunc(order, func(a, b int) int { return cmp.Or(cmp.Compare(key(a), key(b)), a-b) })
	return order
}

// Suspects lists the given rows with their labels and scores.
func (r *Result) Suspects(rows []int) *report.Table {
	t := &report.Table{Header: []string{"row", "given", "predicted", "score"}}
	given := r.given
	for _, i := range rows {
		v := r.Verdicts[i]
		t.Rows = append(t.Rows, []string{strconv.Itoa(r.job.source.Number(i)), name(given[i]), name(r.job.train.Classes[v.Predicted]), fmt.Sprintf("%.2g", v.Score)})
	}
	return t
}

// suspectsShown is about as many rows as a person reviews at a sitting. rows.csv has all.
const suspectsShown = 100

func (r *Result) suspectsSection() (report.Section, error) {
	rows := r.Ranked()
	rows = rows[:min(len(rows), suspectsShown)]
	lines, previews, err := r.job.source.Excerpts(rows)
	if err != nil {
		return report.Section{}, err
	}
	t := r.Suspects(rows)
	t.Header = append(t.Header, "flagged", "place", "content")
	for k, i := range rows {
		flagged := "no"
		if r.Verdicts[i].Issue {
			flagged = "yes"
		}
		t.Rows[k] = append(t.Rows[k], flagged, lines[k], previews[k])
	}
	return report.Section{
		Heading: "The most suspect rows",
		Text: fmt.Sprintf("The %d rows with the lowest scores; rows.csv has all. A score estimates the probability that the given label is right. "+
			"Rows count from 0, and the place says where to find one in the input.", len(rows)),
		Table: t,
	}, nil
}

// pairsShown keeps the largest cells of the confusion matrix, which is too big to read with many classes.
const pairsShown = 10

// confusions lists the commonest pairs of a given and another predicted class,
// among the rows that count. It is nil if there is none.
func confusions(classes []string, given []int, predicted func(row int) (class int, counts bool)) *report.Table {
	type pair struct{ given, predicted int }
	var pairs []pair
	counts, sizes := map[pair]int{}, map[int]int{}
	for i, label := range given {
		sizes[label]++
		if class, ok := predicted(i); ok && class != label {
			p := pair{label, class}
			if counts[p]++; counts[p] == 1 {
				pairs = append(pairs, p)
			}
		}
	}
	if pairs == nil {
		return nil
	}
	slices.SortStableFunc(pairs, func(a, b pair) int { return counts[b] - counts[a] })
	t := &report.Table{Header: []string{"given", "predicted", "rows", "share of the given class"}}
	for _, p := range pairs[:min(len(pairs), pairsShown)] {
		t.Rows = append(t.Rows, []string{
			cmp.Or(name(classes[p.given]), "(not in training)"), name(classes[p.predicted]),
			strconv.Itoa(counts[p]), percent(counts[p], sizes[p.given]),
		})
	}
	return t
}

func percent(part, whole int) string {
	return fmt.Sprintf("%.1f%%", 100*float64(part)/float64(whole))
}
