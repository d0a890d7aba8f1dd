package report

import (
	"fmt"
	"math"
	"strings"
)

// A plot is a chart laid out. Lines are drawn in a square of side 1000 that the
// browser stretches, while labels are placed by percentages outside it, so text
// and strokes keep their size at any width.
type plot struct {
	Title, XLabel, YLabel string
	Note                  string
	XTicks, YTicks        []mark
	Gutter                int // pixels for the y labels
	Lines                 []line
}

type mark struct{ At, Label string }

type line struct {
	pen
	Path, Dots string // Dots marks the end of each unbroken stretch, which may be a single point
}

// A span is the range of the values added to it.
type span struct {
	lo, hi float64
	n      int
}

func (s *span) add(v float64) {
	if s.n == 0 {
		s.lo, s.hi = v, v
	}
	s.lo, s.hi, s.n = min(s.lo, v), max(s.hi, v), s.n+1
}

func (c Chart) drawable(x, y float64) bool {
	return math.Abs(x) <= math.MaxFloat64 && math.Abs(y) <= math.MaxFloat64 && (y > 0 || !c.LogY)
}

// extent returns the ranges of the drawable points, the range of y late in the
// series, and the number of other points.
func (c Chart) extent() (xs, ys, late span, missing int) {
	for _, s := range c.Series {
		if len(s.X) != len(s.Y) {
			panic(fmt.Sprintf("report: series %q has %d x and %d y values", s.Name, len(s.X), len(s.Y)))
		}
		for i, x := range s.X {
			if !c.drawable(x, s.Y[i]) {
				missing++
				continue
			}
			xs.add(x)
			ys.add(s.Y[i])
			if i >= len(s.X)/10 {
				late.add(s.Y[i])
			}
		}
	}
	return xs, ys, late, missing
}

func (c Chart) plot(styles *pens) plot {
	xs, ys, late, missing := c.extent()
	if xs.n == 0 && c.LogY {
		c.LogY = false
		return c.plot(styles)
	}
	p := plot{Title: c.Title, XLabel: c.XLabel, YLabel: c.YLabel, Gutter: 44}
	if xs.n == 0 {
		return p
	}
	if c.Zoom && late.n > 0 && (late.lo > ys.lo || late.hi < ys.hi) {
		ys, p.Note = late, "The first points may lie beyond the axis. "
	}
	if xs.lo > 0 && xs.lo < xs.hi/4 { // time and counts read best from zero
		xs.lo = 0
	}
	const margin = 0.05 // keeps the extreme points off the frame
	x, y := linearAxis(xs.lo, xs.hi, 0), linearAxis(ys.lo, ys.hi, margin)
	undrawable := "not finite"
	if c.LogY {
		y, undrawable = logAxis(ys.lo, ys.hi, margin), "not positive and finite"
		p.YLabel = strings.TrimSpace(p.YLabel + " (log scale)")
	}
	if missing > 0 {
		p.Note += fmt.Sprintf("Points left out as %s: %d.", undrawable, missing)
	}
	for _, t := range x.ticks {
		p.XTicks = append(p.XTicks, mark{fmt.Sprintf("%.2f%%", 100*x.fraction(t.value)), t.label})
	}
	for _, t := range y.ticks {
		p.YTicks = append(p.YTicks, mark{fmt.Sprintf("%.2f%%", 100-100*y.fraction(t.value)), t.label})
		p.Gutter = max(p.Gutter, 7*len(t.label)+8) // about 7 pixels a digit, and a gap
	}
	for _, s := range c.Series {
		if path, dots := c.trace(s, x, y); dots != "" {
			p.Lines = append(p.Lines, line{styles.of(s.Name), path, dots})
		}
	}
	return p
}

// trace returns a series as SVG path data. A dot is a stroke of no length with round ends.
func (c Chart) trace(s Series, x, y axis) (string, string) {
	var path, dots strings.Builder
	shown := func(i int) bool { return i >= 0 && i < len(s.X) && c.drawable(s.X[i], s.Y[i]) }
	for i := range s.X {
		if !shown(i) {
			continue
		}
		height := min(max(y.at(s.Y[i]), -100), 100) // Zoom can leave a point arbitrarily far out
		point := fmt.Sprintf("%.1f %.1f", 1000*x.at(s.X[i]), 1000-1000*height)
		verb := "M"
		if shown(i - 1) {
			verb = "L"
		}
		path.WriteString(verb + point)
		if !shown(i + 1) {
			dots.WriteString("M" + point + "h0")
		}
	}
	return path.String(), dots.String()
}
