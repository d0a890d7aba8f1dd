package job

import (
	"fmt"
	"strings"
	"unicode"

	"github.com/lancbio/lancbio/classify"
	"github.com/lancbio/lancbio/cmd/internal/report"
)

// Headline says in a few lines what was read and what was found.
func (r *Result) Headline() string {
	lines := []string{fmt.Sprintf("%d rows, %d features, %d classes; trained in %.2fs.",
		r.Rows(), r.Model.Features(), len(r.job.train.Classes), r.Elapsed.Seconds())}
	if r.Verdicts != nil {
		flagged := len(r.Flagged())
		lines = append(lines, fmt.Sprintf("Labels that are probably wrong: %d (%s).", flagged, percent(flagged, r.Rows())))
	}
	if r.Test != nil {
		lines = append(lines, fmt.Sprintf("Test accuracy: %.2f%% on %d rows.", 100*r.Test.Accuracy, len(r.job.test.Labels)))
	}
	return strings.Join(lines, "\n")
}

// Comparison sets the candidates side by side, and says which one the model is and why.
func (r *Result) Comparison() report.Section {
	t := &report.Table{Header: []string{"model", "accuracy", "loss", "chosen"}}
	lowest := r.Candidates[r.Chosen]
	for i, c := range r.Candidates {
		t.Rows = append(t.Rows, []string{c.Name, fmt.Sprintf("%.2f%%", 100*c.Accuracy), fmt.Sprintf("%.4f", c.Loss), ""})
		if i == r.Chosen {
			t.Rows[i][3] = "yes"
		}
		if c.Loss < lowest.Loss {
			lowest = c
		}
	}
	basis := fmt.Sprintf("Accuracy and loss are on %d rows that were held out from training.", r.HeldOut)
	objection := "its lead is small enough to be chance"
	if r.Verdicts != nil {
		basis = fmt.Sprintf("Each row is held out in turn. Accuracy is on the %d trusted rows;\nthe loss is on all rows, and allows for wrong labels.", r.HeldOut)
		objection = "it does clearly worse on the trusted rows"
	}
	why := "it has the lowest loss."
	if lowest.Loss < r.Candidates[r.Chosen].Loss {
		why = fmt.Sprintf("%q has a lower loss,\nbut %s.", lowest.Name, objection)
	}
	return report.Section{
		Heading: "Comparison with the baselines",
		Text:    fmt.Sprintf("%s\nThe final model is %q: %s", basis, r.Candidates[r.Chosen].Name, why),
		Table:   t,
	}
}

// Page returns the report. The notes say what was assumed in reading the inputs.
func (r *Result) Page(title string, notes []string) (report.Page, error) {
	comparison := r.Comparison()
	comparison.Text = strings.ReplaceAll(comparison.Text, "\n", " ") // the breaks are for a terminal
	sections := []report.Section{{Text: r.Headline()}, comparison}
	if r.Verdicts != nil {
		sections = append(sections, report.Section{
			Heading: "Which classes get confused",
			Text:    "The commonest pairs among the flagged rows.",
			Table: confusions(r.job.train.Classes, r.job.train.Labels, func(i int) (int, bool) {
				return r.Verdicts[i].Predicted, r.Verdicts[i].Issue
			}),
		})
		if s := &sections[len(sections)-1]; s.Table == nil {
			s.Text = "No row is flagged."
		}
		suspects, err := r.suspectsSection()
		if err != nil {
			return report.Page{}, err
		}
		sections = append(sections, r.curvesSection(), suspects)
	} else {
		sections = append(sections, r.featuresSection(), r.curvesSection())
	}
	if r.Test != nil {
		if t := confusions(r.job.test.Classes, r.job.test.Labels, func(i int) (int, bool) { return r.predicted[i], true }); t != nil {
			sections = append(sections, report.Section{Heading: "Mistakes on the test rows", Text: "The classes that the final model confuses most.", Table: t})
		}
	}
	if len(notes) > 0 {
		sections = append(sections, report.Section{Heading: "How the inputs were read", Text: strings.Join(notes, "\n")})
	}
	return report.Page{Title: title, Sections: sections}, nil
}

func (r *Result) curvesSection() report.Section {
	series := func(name string, of func(classify.Point) float64) report.Series {
		s := report.Series{Name: name}
		for _, p := range r.Curve {
			s.X, s.Y = append(s.X, float64(p.Iteration)), append(s.Y, of(p))
		}
		return s
	}
	return report.Section{
		Heading: "The bilevel solver",
		Text: "The quasi-Newton solver (L-BFGS on x, Newton on y) lowers the loss on the rows of its upper level, and in time overfits them. " +
			"Held-out rows, which neither level sees, show when to stop. The final model is trained afterwards.",
		Charts: []report.Chart{
			{Title: "Loss", XLabel: "iteration", YLabel: "cross-entropy", Series: []report.Series{
				series("upper level", func(p classify.Point) float64 { return p.Upper }),
				series("held out", func(p classify.Point) float64 { return p.Loss }),
			}},
			{Title: "Accuracy", XLabel: "iteration", YLabel: "percent", Series: []report.Series{
				series("held out", func(p classify.Point) float64 { return 100 * p.Accuracy }),
			}},
		},
	}
}

// nameLength keeps real labels whole, and stops a text that was taken for one from filling the page.
const nameLength = 60

// name makes a user's label or feature fit a cell: short, and without the control
// characters that a terminal would obey.
func name(s string) string {
	var short []rune
	for _, r := range s {
		if len(short) == nameLength {
			return string(short) + "…"
		}
		if unicode.IsControl(r) {
			r = ' '
		}
		short = append(short, r)
	}
	return string(short)
}
