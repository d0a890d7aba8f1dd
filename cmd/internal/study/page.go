package study

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/lancbio/lancbio/cmd/internal/report"
	"github.com/lancbio/lancbio/internal/experiment"
)

// Page returns the report, which quotes a sentence about the machine.
func (s *Series) Page(machine string) report.Page {
	p := s.plan
	page := report.Page{Title: "lancbio run " + p.Setup.Task.String(), Sections: []report.Section{{
		Text: "Tables give the mean ± sample deviation over the runs that reached a limit. Charts have a line for each seed; " +
			"point at a legend entry to single it out. Evaluation counts neither as time nor as products.\n" + machine,
	}}}
	page.Sections = append(page.Sections, s.Summary()...)
	for _, c := range s.comparisons {
		page.Sections = append(page.Sections, c.curves(p.Setup.Task))
	}
	page.Sections = append(page.Sections, report.Section{
		Heading: "Settings",
		Text:    p.conditions(),
		Table:   settingsTable(s.comparisons[0].variants),
	})
	return page
}

// curves plots each quality against time and, beside that, against products.
func (c comparison) curves(task experiment.Task) report.Section {
	section := report.Section{Heading: "Convergence"}
	if dim := c.variants[0].Dim; dim > 0 {
		section.Heading += fmt.Sprintf(" at dimension %d", dim)
	}
	var notes, productFree []string
	var withProducts []*Variant
	for _, v := range c.variants {
		if slices.ContainsFunc(v.runs, func(rec experiment.Record) bool { return rec.Stats.HVPs > 0 }) {
			withProducts = append(withProducts, v)
		} else if len(v.runs) > 0 {
			productFree = append(productFree, v.label())
		}
		for _, rec := range v.runs {
			if rec.Err != nil {
				notes = append(notes, fmt.Sprintf("%s %v: %v.", v.runName(rec.Seed), rec.Status, rec.Err))
			}
		}
	}
	if len(productFree) > 0 {
		notes = append(notes, "Drawn against time alone, having made no Hessian-vector products: "+strings.Join(productFree, ", ")+".")
	}
	section.Text = strings.Join(notes, "\n")
	for _, y := range qualityMetrics(task) {
		section.Charts = append(section.Charts, chart(c.variants, seconds, y, "time", "solving time (s)"))
		if len(withProducts) > 0 {
			section.Charts = append(section.Charts, chart(withProducts, products, y, "products", "Hessian-vector products"))
		}
	}
	return section
}

// formulas label the axes of the metrics whose titles leave room for doubt.
var formulas = map[string]string{
	upper.key: "f(x, y)", residual.key: "‖Av − b‖", hypergradient.key: "‖∇ₓf − Jv‖",
	stationarity.key: "‖A(Av − b)‖", lowerGap.key: "g − min g", testLoss.key: "cross-entropy", testAccuracy.key: "percent",
}

func chart(variants []*Variant, x, y metric, against, xLabel string) report.Chart {
	title := strings.TrimSuffix(y.title, " (%)")
	c := report.Chart{
		Title:  strings.ToUpper(title[:1]) + title[1:] + " against " + against,
		XLabel: xLabel, YLabel: formulas[y.key],
		LogY: y.key != testAccuracy.key,
		Zoom: y.key == testAccuracy.key || y.key == testLoss.key || y.key == upper.key,
	}
	for _, v := range variants {
		for _, rec := range v.runs {
			values := y.shown(rec.Trace)
			if !slices.ContainsFunc(values, func(f float64) bool { return !math.IsNaN(f) }) {
				continue // the method has no such quantity
			}
			if y.key == upper.key && slices.Min(values) < 0 {
				c.LogY = false // a log axis would hide the best values
			}
			c.Series = append(c.Series, report.Series{Name: v.label(), X: x.shown(rec.Trace), Y: values})
		}
	}
	return c
}

// conditions describes what all runs share.
func (p *Plan) conditions() string {
	text := fmt.Sprintf("Seeds: %d, from %d on.", p.Seeds, p.Seed)
	if p.Stop.Time > 0 {
		text += fmt.Sprintf(" Time limit: %v.", p.Stop.Time)
	}
	if p.Stop.Target != nil {
		text += fmt.Sprintf(" Target: %g.", *p.Stop.Target)
	}
	if p.Setup.Task.Source() != "" {
		text += fmt.Sprintf(" Workers: %d.", p.Setup.Workers)
	}
	if ranks := p.Setup.World.Size(); ranks > 1 {
		text += fmt.Sprintf(" Ranks: %d.", ranks)
	}
	if p.Preset == Auto && slices.ContainsFunc(p.Methods, hasAuto) {
		text += " " + Auto.Solver() + " is " + QuasiNewton + ", and chooses its own steps."
	}
	if p.Preset == Adaptive && slices.ContainsFunc(p.Methods, hasAuto) {
		text += " " + Adaptive.Solver() + " is " + SingleLoop + ", and chooses its own steps."
	}
	if p.Setup.Float32 {
		text += " Data passes in 32 bits."
	}
	return text + " A dash marks a setting that does not apply."
}

func settingsTable(variants []*Variant) *report.Table {
	t := &report.Table{Header: []string{"method", "λ", "θ", "T", "η", "I", "m", "m₀", "batch", "iteration limit"}}
	when := func(used bool, text string) string {
		if !used {
			return "-"
		}
		return text
	}
	given := func(n int) string {
		if n == 0 {
			return "default"
		}
		return strconv.Itoa(n)
	}
	step := func(size, decay, least float64) string {
		text := fmt.Sprint(size)
		if decay > 0 {
			text += fmt.Sprintf(" / k^%.3g", decay)
		}
		if least > 0 {
			text += fmt.Sprintf(" ≥ %g", least)
		}
		return text
	}
	for _, v := range variants {
		o, uses := v.Options, v.Options.Method.Uses()
		m := strconv.Itoa(o.Subspace.Dim)
		if o.Subspace.Start > 0 {
			m = fmt.Sprintf("%d to %s, growing every %d", o.Subspace.Start, m, o.Subspace.GrowEvery)
		}
		if v.Preset() == Adaptive {
			t.Rows = append(t.Rows, []string{
				v.label(), string(Adaptive), string(Adaptive), given(o.InnerIters), "-", "-", given(o.Subspace.Dim), "-",
				when(o.Batch > 0, strconv.Itoa(o.Batch)), when(o.Stop.Iters > 0, strconv.Itoa(o.Stop.Iters)),
			})
			continue
		}
		if v.Preset() == Auto {
			t.Rows = append(t.Rows, append([]string{v.label()}, slices.Repeat([]string{string(Auto)}, len(t.Header)-1)...))
			continue
		}
		t.Rows = append(t.Rows, []string{
			v.label(), step(o.Outer.Step, o.Outer.Decay, o.Outer.Min), step(o.Inner.Step, o.Inner.Decay, o.Inner.Min),
			when(uses.InnerIters, strconv.Itoa(o.InnerIters)), when(uses.LinearStep, fmt.Sprint(o.Linear.Step)),
			when(uses.LinearIters, strconv.Itoa(o.Linear.Iters)), when(uses.Subspace, m), when(uses.Subspace, strconv.Itoa(o.Subspace.Hold)),
			when(o.Batch > 0, strconv.Itoa(o.Batch)), when(o.Stop.Iters > 0, strconv.Itoa(o.Stop.Iters)),
		})
	}
	return t
}
