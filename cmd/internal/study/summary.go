package study

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/lancbio/lancbio/bilevel"
	"github.com/lancbio/lancbio/cmd/internal/report"
	"github.com/lancbio/lancbio/internal/experiment"
)

// Summary returns the paper's table for each dimension, and then its scaling table
// if there are several.
func (s *Series) Summary() []report.Section {
	var sections []report.Section
	for _, c := range s.comparisons {
		sections = append(sections, report.Section{Heading: c.experiment.String(), Table: c.table(s.plan.Setup.Task)})
	}
	if len(s.comparisons) > 1 {
		sections = append(sections, report.Section{Heading: "Scaling with the dimension", Table: scalingTable(s.comparisons)})
	}
	return sections
}

func (c comparison) table(task experiment.Task) *report.Table {
	metrics := append(qualityMetrics(task), seconds, iterations)
	t := &report.Table{Header: []string{"method"}}
	for _, m := range metrics {
		t.Header = append(t.Header, m.title)
	}
	t.Header = append(t.Header, "runs")
	for _, v := range c.variants {
		row := []string{v.label()}
		for _, m := range metrics {
			mean, deviation := v.statistics(m)
			text := report.FormatNumber(m.mean, mean)
			if !math.IsNaN(deviation) {
				text += " ± " + report.FormatNumber(m.deviation, deviation)
			}
			row = append(row, text)
		}
		t.Rows = append(t.Rows, append(row, v.tally()))
	}
	return t
}

// scalingTable has the mean upper objective and time at each dimension. A star
// marks a mean from which a failed or interrupted run is missing.
func scalingTable(comparisons []comparison) *report.Table {
	t := &report.Table{Header: []string{"method"}}
	for _, v := range comparisons[0].variants {
		t.Rows = append(t.Rows, []string{v.label()})
	}
	for _, c := range comparisons {
		t.Header = append(t.Header, fmt.Sprintf("upper d=%d", c.variants[0].Dim), seconds.title)
		for i, v := range c.variants {
			for _, m := range []metric{upper, seconds} {
				mean, _ := v.statistics(m)
				text := report.FormatNumber(m.mean, mean)
				if !math.IsNaN(mean) && len(v.finished()) < len(v.runs) {
					text += " *"
				}
				t.Rows[i] = append(t.Rows[i], text)
			}
		}
	}
	return t
}

// finished returns the last iterates of the runs that reached a limit. The
// others did not get the same budget, so no mean includes them.
func (v *Variant) finished() (last []point) {
	for _, rec := range v.runs {
		if rec.Err == nil {
			last = append(last, rec.Point)
		}
	}
	return last
}

func (v *Variant) statistics(m metric) (mean, deviation float64) {
	last := v.finished()
	if len(last) == 0 {
		return math.NaN(), math.NaN()
	}
	return experiment.MeanDeviation(m.shown(last))
}

// tally says how the runs ended, as in "2 time-limit, 1 failed".
func (v *Variant) tally() string {
	if len(v.runs) == 0 {
		return "not run"
	}
	counts := map[bilevel.Status]int{}
	var order []bilevel.Status
	for _, rec := range v.runs {
		if counts[rec.Status]++; counts[rec.Status] == 1 {
			order = append(order, rec.Status)
		}
	}
	slices.Sort(order)
	var parts []string
	for _, status := range order {
		parts = append(parts, fmt.Sprintf("%d %v", counts[status], status))
	}
	return strings.Join(parts, ", ")
}
