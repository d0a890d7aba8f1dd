package job

import (
	"strings"
	"unicode"

	"github.com/lancbio/lancbio/classify"
	"github.com/lancbio/lancbio/cmd/internal/report"
)

// Page returns the report. The notes say what was assumed in reading the inputs.
func (r *Result) Page(title string, notes []string) (report.Page, error) {
	comparison := r.Comparison()
	comparison.Text = unwrap(comparison.Text)
	sections := []report.Section{{Text: r.Headline()}}
	for _, caveat := range r.Caveats() {
		sections = append(sections, report.Section{Text: unwrap(caveat)})
	}
	if r.Verdicts != nil {
		review, err := r.reviewSection()
		if err != nil {
			return report.Page{}, err
		}
		confused := newConfusion(r.job.train.Classes, r.job.train.Labels, func(i int) int { return r.Verdicts[i].Predicted })
		sections = append(sections, review, confused.section("Which classes get confused", "All rows, flagged or not, by their given and their predicted class."), comparison)
	} else {
		sections = append(sections, comparison, r.featuresSection())
	}
	if r.Test != nil {
		confused := newConfusion(r.job.test.Classes, r.job.test.Labels, func(i int) int { return r.predicted[i] })
		sections = append(sections, confused.section("Mistakes on the test rows", "The test rows, by their given class and that of the final model."))
	}
	sections = append(sections, r.curvesSection())
	if len(notes) > 0 {
		sections = append(sections, report.Section{Heading: "How the inputs were read", Text: strings.Join(notes, "\n")})
	}
	return report.Page{Title: title, Sections: sections}, nil
}

// unwrap takes out the line breaks that are for a terminal.
func unwrap(paragraph string) string { return strings.ReplaceAll(paragraph, "\n", " ") }

func (r *Result) curvesSection() report.Section {
	const heading = "The bilevel solver"
	if len(r.Curve) == 0 {
		return report.Section{Heading: heading, Text: "It did not run: it learns from trusted rows, and there are none."}
	}
	series := func(name string, of func(classify.Point) float64) report.Series {
		s := report.Series{Name: name}
		for _, p := range r.Curve {
			s.X, s.Y = append(s.X, float64(p.Iteration)), append(s.Y, of(p))
		}
		return s
	}
	text := "The quasi-Newton solver (L-BFGS on x, Newton on y) "
	losses := []report.Series{series("held out", func(p classify.Point) float64 { return p.Loss })}
	if r.Verdicts != nil {
		text += "learns three numbers: a discount on the classifier of the noisy rows, and how far the weights and the bias may differ from it. " +
			"It lowers the loss on the trusted rows, each held out in turn. The result is the model “" + corrected + "”."
	} else {
		text += "lowers the loss on the rows of its upper level, and in time overfits them. " +
			"Held-out rows, which neither level sees, show when to stop. The final model is trained afterwards."
		losses = append(losses, series("upper level", func(p classify.Point) float64 { return p.Upper }))
	}
	return report.Section{
		Heading: heading,
		Text:    text,
		Charts: []report.Chart{
			{Title: "Loss", XLabel: "iteration", YLabel: "cross-entropy", Series: losses},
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
