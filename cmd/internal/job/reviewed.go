package job

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/lancbio/lancbio/cmd/internal/report"
	"github.com/lancbio/lancbio/dataset"
)

// ReadReviewed reads the checked labels of an earlier rows.csv, whose lines may have been sorted
// or left out. It returns a sentence for each thing that the user should know.
func (j *Job) ReadReviewed(ctx context.Context, in dataset.Input, o dataset.Options) (notes []string, err error) {
	// We wrote it in UTF-8, whatever TRAIN is in, but a spreadsheet may have saved it otherwise.
	own := dataset.Options{Unlabelled: true, Format: "csv", Header: "yes", MaxMemory: o.MaxMemory, Workers: o.Workers}
	t, err := dataset.ReadInputs(ctx, own, in)
	if own.Encoding = o.Encoding; err != nil && o.Encoding != "" && in.Reader == nil {
		t, err = dataset.ReadInputs(ctx, own, in)
	}
	if err != nil {
		return nil, err
	}
	checked, corrected, err := j.setReviewed(t)
	switch {
	case err != nil:
		return nil, fmt.Errorf("%s: %w", in.Name, err)
	case checked == 0:
		return nil, fmt.Errorf("%s: no row has a checked_label; write the right label there for each row that you have checked", in.Name)
	case checked == corrected:
		notes = append(notes, "Every checked_label is a correction, so the scores cannot be calibrated. Fill it in for the rows that you found right, too.")
	}
	return notes, nil
}

func (j *Job) setReviewed(t *dataset.Table) (checked, corrected int, err error) {
	names, lines, err := t.Cells(ordered(t.Len(), func(int) float64 { return 0 }))
	if err != nil {
		return 0, 0, err
	}
	var columns [3]int
	for k, want := range [...]string{"row", "given_label", "checked_label"} {
		if columns[k] = slices.IndexFunc(names, func(name string) bool { return strings.EqualFold(name, want) }); columns[k] < 0 {
			return 0, 0, fmt.Errorf("it has no column %s; want a rows.csv that clean wrote", want)
		}
	}
	given, rowOf := j.source.Labels(), map[float64]int{}
	for i := range given {
		rowOf[float64(j.source.Number(i))] = i
	}
	rank := slices.Index(names, "review_rank")
	type find struct {
		rank  float64
		wrong bool
	}
	var latest []find // checked rows keep no rank near the top, so those that do are the last batch
	j.reviewed = slices.Repeat([]int{-1}, len(given))
	for at, cells := range lines {
		number, was, label := cells[columns[0]], cells[columns[1]], strings.TrimSpace(cells[columns[2]])
		if label == "" {
			continue
		}
		i, found := rowOf[parseNumber(number)]
		class := j.classOf(label)
		switch {
		case !found:
			err = fmt.Errorf("the training rows have no row %s with a label", strconv.Quote(name(number)))
		case was != report.CSVText(given[i]) && was != given[i] && j.classOf(was) != j.train.Labels[i]:
			err = fmt.Errorf("row %s was given as %q, but is %q in the training rows; give the same TRAIN as before, unchanged", name(number), name(was), name(given[i]))
		case class < 0:
			err = fmt.Errorf("the checked_label %q is not one of the classes, %s", name(label), someNames(j.train.Classes))
		case j.reviewed[i] >= 0 && j.reviewed[i] != class:
			err = fmt.Errorf("row %s has another checked_label on an earlier line", name(number))
		}
		if err != nil {
			return 0, 0, fmt.Errorf("%s: %w", t.Line(at), err)
		}
		if j.reviewed[i] = class; rank >= 0 {
			latest = append(latest, find{parseNumber(cells[rank]), class != j.train.Labels[i]})
		}
	}
	checked, corrected = j.reviewCounts()
	latest = slices.DeleteFunc(latest, func(f find) bool { return !(f.rank <= float64(min(2*checked, len(given)/2))) })
	slices.SortFunc(latest, func(a, b find) int { return cmp.Compare(b.rank, a.rank) })
	latest = latest[:min(len(latest), nextBatch)]
	for _, f := range latest {
		if f.wrong {
			j.lastYield += 1 / float64(len(latest))
		}
	}
	return checked, corrected, nil
}

// classOf returns the class that a cell of ours or a person's names, or −1.
func (j *Job) classOf(cell string) int {
	if class := slices.IndexFunc(j.train.Classes, func(class string) bool { return cell == class || cell == report.CSVText(class) }); class >= 0 {
		return class
	}
	return slices.IndexFunc(j.train.Classes, func(class string) bool { return sameLabel(class, cell) })
}

func (j *Job) reviewCounts() (checked, corrected int) {
	for i, class := range j.reviewed {
		if class >= 0 {
			if checked++; class != j.train.Labels[i] {
				corrected++
			}
		}
	}
	return checked, corrected
}

const (
	// nextBatch is about as many rows as a person checks before running again.
	nextBatch = 50
	// worthwhile is the least share of wrong labels in that batch that repays checking it.
	worthwhile = 0.1
)

// A Review says what checking rows has brought, and what more would.
type Review struct {
	Checked, Corrected int
	// Next is the number of the most suspect unchecked rows, of which Expected should be wrong.
	Next     int
	Expected float64
	Worth    bool
}

// Review is nil unless there were reviewed rows.
func (r *Result) Review() *Review {
	if r.job.reviewed == nil {
		return nil
	}
	v := new(Review)
	v.Checked, v.Corrected = r.job.reviewCounts()
	for _, i := range r.ranked[:min(len(r.ranked), nextBatch)] {
		if !r.Verdicts[i].Checked {
			v.Next, v.Expected = v.Next+1, v.Expected+1-r.Verdicts[i].Score
		}
	}
	// Scores that corrections alone could not calibrate are no reason to stop, and errors by rule can belie any.
	v.Worth = v.Next > 0 && (v.Expected >= worthwhile*float64(v.Next) || v.Checked == v.Corrected || r.job.lastYield > worthwhile)
	return v
}

func (v *Review) String() string {
	done := fmt.Sprintf("You have checked %d rows, and corrected %d.", v.Checked, v.Corrected)
	switch {
	case v.Next == 0:
		return done + " None is left to review."
	case v.Checked == v.Corrected || v.Worth && v.Expected < worthwhile*float64(v.Next):
		return done + " Errors still turn up:\nmore reviewing is worth it."
	case v.Worth:
		return fmt.Sprintf("%s About %.0f of the next %d suspects\nshould be wrong: more reviewing is worth it.", done, v.Expected, v.Next)
	}
	return fmt.Sprintf("%s About %.0f of the next %d suspects\nshould be wrong: more reviewing is no longer worth it.", done, v.Expected, v.Next)
}
