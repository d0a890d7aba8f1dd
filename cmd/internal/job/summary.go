package job

import (
	"fmt"
	"strings"

	"github.com/lancbio/lancbio/cmd/internal/report"
)

// This file puts a result into words. Its lines are broken for a terminal.

// Headline says in a few lines what was read and what was found.
func (r *Result) Headline() string {
	lines := []string{fmt.Sprintf("%d rows, %d features, %d classes; trained in %.2fs.",
		r.Rows(), r.Model.Features(), len(r.job.train.Classes), r.Elapsed.Seconds())}
	if added := r.addedFeatures(); added != "" {
		lines = append(lines, "Added features: "+added+".")
	}
	if r.Verdicts != nil {
		flagged, bounds := r.Flagged(), fmt.Sprintf("plausibly %.1f%% to %.1f%%", 100*r.Noise.Low, 100*r.Noise.High)
		if r.Noise.High == 1 {
			bounds = fmt.Sprintf("plausibly %.1f%% or more, with no upper end", 100*r.Noise.Low)
		}
		lines = append(lines,
			fmt.Sprintf("Estimated share of wrong labels: %.1f%% (%s).", 100*r.Noise.Share, bounds),
			fmt.Sprintf("Labels flagged as wrong: %d (%s).", flagged, percent(flagged, r.Rows())))
	}
	if review := r.Review(); review != nil {
		lines = append(lines, review.String())
	}
	if r.Test != nil {
		lines = append(lines, fmt.Sprintf("Test accuracy: %.2f%% on %d rows.", 100*r.Test.Accuracy, len(r.job.test.Labels)))
	}
	return strings.Join(append(lines, r.commonestLine()), "\n")
}

// addedFeatures is empty for a linear model.
func (r *Result) addedFeatures() string {
	var kinds []string
	steps, landmarks := r.Model.Expansions()
	if steps > 0 {
		kinds = append(kinds, fmt.Sprintf("%d steps along numeric columns", steps))
	}
	if landmarks > 0 {
		kinds = append(kinds, fmt.Sprintf("%d likenesses to landmark points", landmarks))
	}
	return strings.Join(kinds, ", and ")
}

// Caveats returns a paragraph for each thing that limits the result.
func (r *Result) Caveats() (paragraphs []string) {
	if r.job.leaks != nil {
		paragraphs = append(paragraphs, "A column alone gives the labels away: "+someNames(r.job.leaks)+".\n"+
			"If it was filled in after the label, it repeats the label's errors, which then\n"+
			"cannot be seen, and new rows will lack it. Leave it out with --ignore.")
	}
	if r.Verdicts == nil {
		return paragraphs
	}
	const unseen = "Errors that follow a pattern, as those of a rule do, go unseen.\n" +
		"To find those too, give --trusted some rows that you picked at random and checked."
	switch {
	case r.job.probabilities != nil:
		paragraphs = append(paragraphs, "The labels were judged by your probabilities. Errors that your model has learnt\ngo unseen.")
	case r.trusted == 0 && r.job.hasVal():
		paragraphs = append(paragraphs, "The trusted rows do not look like a random sample, so they were only trained on.\n"+unseen)
	case r.trusted == 0:
		paragraphs = append(paragraphs, "There are no trusted rows.\n"+unseen)
	case r.job.hasVal() && !r.job.valCoversClasses():
		paragraphs = append(paragraphs, "The trusted rows lack a class, so errors in that class may go unseen.\nAdd trusted rows of every class.")
	}
	if r.Noise.Unclear && r.job.leaks == nil {
		advice := "To find out, fill in checked_label for the top 50 of rows.csv, and run again\nwith --reviewed."
		if r.job.reviewed != nil {
			advice = "Rely on the order of the rows more than on the counts."
		}
		paragraphs = append(paragraphs, "The data cannot tell wrong labels from classes that overlap: a suspect row may\n"+
			"only be a hard one, and so is ranked but not flagged.\n"+advice)
	}
	return paragraphs
}

// These are the names that package classify gives two candidates.
const corrected, alone = "corrected by the trusted rows", "trusted rows alone"

// Comparison sets the candidates side by side, and says which one the model is and why.
func (r *Result) Comparison() report.Section {
	t := &report.Table{Header: []string{"model", "accuracy", "loss", "chosen"}}
	chosen := r.Candidates[r.Chosen]
	lowest := chosen
	for i, c := range r.Candidates {
		t.Rows = append(t.Rows, []string{c.Name, fmt.Sprintf("%.2f%%", 100*c.Accuracy), fmt.Sprintf("%.4f", c.Loss), ""})
		if i == r.Chosen {
			t.Rows[i][3] = "yes"
		}
		if c.Loss < lowest.Loss {
			lowest = c
		}
	}
	var basis, why string
	switch {
	case r.Verdicts == nil:
		basis = fmt.Sprintf("Accuracy and loss are on %d rows that were held out from training.", r.HeldOut)
	case r.trusted > 0:
		basis = fmt.Sprintf("Each row is held out in turn. Accuracy is on the %d trusted rows;\nthe loss is on all rows, and allows for wrong labels.", r.HeldOut)
	default:
		basis = "Each row is held out in turn. Accuracy is against the labels as given, the\nwrong ones too; the loss allows for wrong labels."
	}
	rival := fmt.Sprintf("%q has a lower loss,\nbut ", lowest.Name)
	switch {
	case chosen.Name == corrected:
		why = "the trusted rows show\nerrors that follow the features, and the correction lowers the loss on those rows."
	case lowest == chosen:
		why = "it has the lowest loss."
	case r.Verdicts == nil || lowest.Name != corrected && chosen.Name != alone:
		why = rival + "its lead is small enough to be chance."
	case chosen.Name == alone:
		why = "the trusted rows show\nerrors that follow the features, and do best on their own."
	default:
		why = rival + "the trusted rows do not clearly call for it."
	}
	return report.Section{
		Heading: "Comparison with the baselines",
		Text:    fmt.Sprintf("%s\nThe final model is %q: %s", basis, chosen.Name, why),
		Table:   t,
	}
}

func (j *Job) hasVal() bool { return len(j.val.Labels) > 0 }

// valCoversClasses reports whether every class has a validation row.
func (j *Job) valCoversClasses() bool {
	seen := map[int]bool{}
	for _, label := range j.val.Labels {
		seen[label] = true
	}
	return len(seen) == len(j.val.Classes)
}
