// Package report writes tables, pictures, heat maps and line charts as one HTML file
// that needs no script and no network. All text is escaped.
package report

import (
	_ "embed"
	"fmt"
	"html/template"
	"io"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"
)

// A Page is a whole report.
type Page struct {
	Title    string
	Sections []Section
}

// A Section shows whichever of its parts are set, in this order. Line breaks in
// Text are kept. The charts share one legend.
type Section struct {
	Heading, Text string
	Cards         []Card
	HeatMap       *HeatMap
	Table         *Table
	Charts        []Chart
}

// A Table is a grid of text. Columns of numbers are aligned to the right.
type Table struct {
	Header []string
	Rows   [][]string
	// Records says that the rows are a user's own. They scroll under the header, and a
	// long text shows only its start until it is clicked.
	Records bool
	// Marked is nil, or says for each row whether it stands out.
	Marked []bool
}

// A Chart draws lines. A point that is not finite, or not positive under LogY,
// leaves a gap; with no positive value at all the axis is linear instead.
type Chart struct {
	Title, XLabel, YLabel string
	LogY                  bool
	// Zoom fits the y axis to the last nine tenths of each series' points, so
	// that a steep start does not flatten the differences at the end.
	Zoom   bool
	Series []Series
}

// A Series is one line. All series of a page with the same Name, such as the
// seeds of one method, share a style and a legend entry.
type Series struct {
	Name string
	X, Y []float64
}

//go:embed page.html
var pageSource string

var pageTemplate = template.Must(template.New("page").Parse(pageSource))

// Okabe and Ito's colours, which stay distinct under colour blindness, with an
// indigo for their yellow, which is faint on white. The two lengths are coprime,
// so 56 lines differ in colour or dash, and any seven in a row differ in both.
var (
	colours = []string{"#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#222222", "#56b4e9", "#332288"}
	dashes  = []string{"none", "8 3", "2 3", "10 3 2 3", "5 4", "14 4", "8 3 2 3 2 3"}
)

// A pen is the style of every series with one name.
type pen struct {
	ID                 int
	Name, Colour, Dash string
}

// pens hands out styles in the order in which names first appear.
type pens []pen

func (p *pens) of(name string) pen {
	i := slices.IndexFunc(*p, func(q pen) bool { return q.Name == name })
	if i < 0 {
		i = len(*p)
		*p = append(*p, pen{i, name, colours[i%len(colours)], dashes[i%len(dashes)]})
	}
	return (*p)[i]
}

type pageView struct {
	Title    string
	Sections []sectionView
	Pens     pens
}

type sectionView struct {
	Heading, Text string
	Cards         []cardView
	Heat          *heatView
	Records       bool
	Header        []cell
	Rows          []rowView
	Legend        []pen
	Plots         []plot
}

type rowView struct {
	Cells  []cell
	Marked bool
}

type cell struct {
	Text    string
	Start   string // if not empty, what shows of Text until a click
	Numeric bool
}

// Write writes the page as HTML. It panics if a series' X and Y differ in length.
func (p Page) Write(w io.Writer) error {
	view := pageView{Title: p.Title}
	for _, s := range p.Sections {
		cards, err := cardViews(s.Cards)
		if err != nil {
			return fmt.Errorf("report: %w", err)
		}
		section := sectionView{Heading: s.Heading, Text: s.Text, Cards: cards}
		if s.HeatMap != nil {
			section.Heat = s.HeatMap.view()
		}
		if s.Table != nil {
			section.Records = s.Table.Records
			section.Header, section.Rows = s.Table.cells()
		}
		for _, c := range s.Charts {
			drawn := c.plot(&view.Pens)
			for _, l := range drawn.Lines {
				if l.Name != "" && !slices.Contains(section.Legend, l.pen) {
					section.Legend = append(section.Legend, l.pen)
				}
			}
			section.Plots = append(section.Plots, drawn)
		}
		view.Sections = append(view.Sections, section)
	}
	if err := pageTemplate.Execute(w, view); err != nil {
		return fmt.Errorf("report: %w", err)
	}
	return nil
}

func (t *Table) cells() (header []cell, rows []rowView) {
	words := map[int]bool{} // the columns that hold something other than numbers
	for _, row := range t.Rows {
		for j, text := range row {
			// A user's text may well start with a number.
			words[j] = words[j] || !numeric(text) || t.Records && strings.Contains(text, " ")
		}
	}
	convert := func(row []string) (cells []cell) {
		for j, text := range row {
			c := cell{Text: strings.ToValidUTF8(text, "\ufffd"), Numeric: !words[j]}
			if t.Records {
				c.Start = start(c.Text)
			}
			cells = append(cells, c)
		}
		return cells
	}
	for i, row := range t.Rows {
		rows = append(rows, rowView{convert(row), t.Marked != nil && t.Marked[i]})
	}
	return convert(t.Header), rows
}

// foldLength is about two lines of a cell, in characters.
const foldLength = 160

// start returns the beginning of a text that is too long to show at once, or else nothing.
func start(text string) string {
	if utf8.RuneCountInString(text) <= foldLength {
		return ""
	}
	return fmt.Sprintf("%.*s…", foldLength, text)
}

// numeric reports whether text is blank, a dash, or starts with a number, as "90.1% ± 0.2" does.
func numeric(text string) bool {
	first, _, _ := strings.Cut(text, " ")
	_, err := strconv.ParseFloat(strings.TrimSuffix(first, "%"), 64)
	return err == nil || text == "" || text == "-"
}
