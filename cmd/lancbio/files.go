package main

import (
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/lancbio/lancbio/internal/atomicfile"
	"github.com/lancbio/lancbio/internal/experiment"
	"github.com/lancbio/lancbio/internal/report"
)

// prepareFolder makes dir and tries it, so that no run is wasted on a folder that takes no files.
func prepareFolder(dir string) error {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return err
	}
	f, err := os.CreateTemp(dir, ".probe")
	if err != nil {
		return err
	}
	return errors.Join(f.Close(), os.Remove(f.Name()))
}

// writeTrace writes a run's samples to a file such as synthetic_lancbio_m=50_seed=1.csv.
func writeTrace(dir string, v *variant, rec experiment.Record) error {
	metrics := append([]metric{iterations, seconds, passes, products}, qualities(rec.Task)...)
	rows := make([][]string, 1+len(rec.Trace))
	for _, m := range metrics {
		rows[0] = append(rows[0], m.key)
		for i, p := range rec.Trace {
			rows[i+1] = append(rows[i+1], traceField(m.of(p)))
		}
	}
	name := strings.ReplaceAll(rec.Task.String()+" "+v.runName(rec.Seed), " ", "_") + ".csv"
	return atomicfile.Write(filepath.Join(dir, name), func(w io.Writer) error { return csv.NewWriter(w).WriteAll(rows) })
}

// traceField is empty where JSON has null, and writes counts without an exponent.
func traceField(v float64) string {
	switch {
	case math.IsNaN(v) || math.IsInf(v, 0):
		return ""
	case v == math.Trunc(v) && math.Abs(v) < 1<<53:
		return strconv.FormatInt(int64(v), 10)
	}
	return strconv.FormatFloat(v, 'g', -1, 64)
}

func (r *runRequest) writeReport(stderr io.Writer, studies []study) error {
	machine := currentInfo()
	page := report.Page{Title: "lancbio run " + r.setup.Task.String(), Sections: []report.Section{{
		Text: "Tables give the mean ± sample deviation over the runs that reached a limit. Charts have a line for each seed; " +
			"point at a legend entry to single it out. Evaluation counts neither as time nor as products.\n" +
			fmt.Sprintf("%s, %d cores, %s kernels, lancbio %s.", machine.CPU, machine.Cores, r.device.kernel(), machine.Version),
	}}}
	page.Sections = append(page.Sections, r.summary(studies)...)
	for _, s := range studies {
		page.Sections = append(page.Sections, s.curves(r.setup.Task))
	}
	page.Sections = append(page.Sections, report.Section{
		Heading: "Settings",
		Text:    r.conditions(),
		Table:   settingsTable(studies[0].variants),
	})
	return save(r.out, reportFile, page.Write, stderr)
}

// curves plots each quality against time and, beside that, against products.
func (s study) curves(task experiment.Task) report.Section {
	section := report.Section{Heading: "Convergence"}
	if dim := s.variants[0].dim; dim > 0 {
		section.Heading += fmt.Sprintf(" at dimension %d", dim)
	}
	var notes, productFree []string
	var multiplying []*variant
	for _, v := range s.variants {
		if slices.ContainsFunc(v.runs, func(rec experiment.Record) bool { return rec.Stats.HVPs > 0 }) {
			multiplying = append(multiplying, v)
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
	for _, y := range qualities(task) {
		section.Charts = append(section.Charts, chart(s.variants, seconds, y, "time", "solving time (s)"))
		if len(multiplying) > 0 {
			section.Charts = append(section.Charts, chart(multiplying, products, y, "products", "Hessian-vector products"))
		}
	}
	return section
}

// formulas label the axes of the metrics whose titles leave room for doubt.
var formulas = map[string]string{
	upper.key: "f(x, y)", residual.key: "‖Av − b‖", hypergradient.key: "‖∇ₓf − Jv‖",
	stationarity.key: "‖A(Av − b)‖", lowerGap.key: "g − min g", testLoss.key: "cross-entropy", testAccuracy.key: "percent",
}

func chart(variants []*variant, x, y metric, against, xLabel string) report.Chart {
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
func (r *runRequest) conditions() string {
	text := fmt.Sprintf("Seeds: %d, from %d on.", r.seeds, r.seed)
	if r.stop.Time > 0 {
		text += fmt.Sprintf(" Time limit: %v.", r.stop.Time)
	}
	if r.stop.Target != nil {
		text += fmt.Sprintf(" Target: %g.", *r.stop.Target)
	}
	if r.setup.Task.Source() != "" {
		text += fmt.Sprintf(" Workers: %d.", r.setup.Workers)
	}
	if ranks := r.setup.World.Size(); ranks > 1 {
		text += fmt.Sprintf(" Ranks: %d.", ranks)
	}
	if r.setup.Float32 {
		text += " Data passes in 32 bits."
	}
	return text + " A dash marks a setting that does not apply."
}

func settingsTable(variants []*variant) *report.Table {
	t := &report.Table{Header: []string{"method", "λ", "θ", "T", "η", "I", "m", "m₀", "batch", "iteration limit"}}
	when := func(used bool, text string) string {
		if !used {
			return "-"
		}
		return text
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
		o, uses := v.options, v.options.Method.Uses()
		m := strconv.Itoa(o.Subspace.Dim)
		if o.Subspace.Start > 0 {
			m = fmt.Sprintf("%d to %s, growing every %d", o.Subspace.Start, m, o.Subspace.GrowEvery)
		}
		if v.preset() == presetAuto {
			t.Rows = append(t.Rows, append([]string{v.label()}, slices.Repeat([]string{presetAuto}, len(t.Header)-1)...))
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
