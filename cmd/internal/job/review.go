package job

import (
	"fmt"
	"image"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/lancbio/lancbio/cmd/internal/report"
)

const (
	// suspectsShown is about as many rows as a person reviews at a sitting. rows.csv has all.
	suspectsShown = 100
	// columnsShown get a cell each. Further ones share the last, up to columnsListed in all.
	columnsShown, columnsListed = 40, 1000
)

// reviewSection shows the most suspect rows as their owner knows them.
func (r *Result) reviewSection() (report.Section, error) {
	rows := r.Ranked()
	rows = rows[:min(len(rows), suspectsShown)]
	places, previews, err := r.job.source.Excerpts(rows)
	if err != nil {
		return report.Section{}, err
	}
	names, cells, err := r.job.source.Cells(rows)
	if err != nil {
		return report.Section{}, err
	}
	pictures, err := r.pictures(rows, names, cells)
	if err != nil {
		return report.Section{}, err
	}
	s := report.Section{
		Heading: "The most suspect rows",
		Text: fmt.Sprintf("The %d rows with the lowest scores, the flagged ones marked in orange; rows.csv has all. "+
			"A score estimates the probability that the given label is right. Rows count from 0.", len(rows)),
	}
	if pictures != nil {
		s.Text += " Under each picture is its given label, and then the predicted one."
		s.Cards = r.cards(rows, pictures)
		return s, nil
	}
	if names == nil {
		names, cells = []string{"content"}, slices.Collect(slices.Chunk(previews, 1))
	}
	s.Text += " The place says where to find one in the input. Click a text that is cut short for all of it."
	s.Table = r.records(rows, names, cells, places)
	return s, nil
}

// records lists the rows with their cells, under the names of their columns.
func (r *Result) records(rows []int, names []string, cells [][]string, places []string) *report.Table {
	t := r.Suspects(rows)
	// The label and the identifier are in the table already.
	var columns []int
	for j, name := range names {
		if name != r.job.source.LabelColumn() && name != r.identifier.name {
			columns = append(columns, j)
		}
	}
	own := min(len(columns), columnsShown)
	for _, j := range columns[:own] {
		t.Header = append(t.Header, name(names[j]))
	}
	if own < len(columns) {
		t.Header = append(t.Header, "further columns")
	}
	t.Header = append(t.Header, "place")
	for k, i := range rows {
		var further []string
		for at, j := range columns {
			switch {
			case at < own:
				t.Rows[k] = append(t.Rows[k], cells[k][j])
			case at < columnsListed:
				further = append(further, names[j]+": "+cells[k][j])
			case at == columnsListed:
				further = append(further, fmt.Sprintf("and %d more", len(columns)-at))
			}
		}
		if further != nil {
			t.Rows[k] = append(t.Rows[k], strings.Join(further, ";\n"))
		}
		t.Rows[k], t.Marked = append(t.Rows[k], places[k]), append(t.Marked, r.Verdicts[i].Issue)
	}
	t.Records = true
	return t
}

func (r *Result) cards(rows []int, pictures []image.Image) (cards []report.Card) {
	for k, i := range rows {
		v := r.Verdicts[i]
		details := []string{fmt.Sprintf("row %d", r.job.source.Number(i)), fmt.Sprintf("score %.2g", v.Score)}
		if r.identifier.values != nil {
			details = append(details, name(r.identifier.name)+": "+name(r.identifier.values[i]))
		}
		caption := name(r.given[i]) + " → " + name(r.job.train.Classes[v.Predicted])
		cards = append(cards, report.Card{Picture: pictures[k], Caption: caption, Details: details, Marked: v.Issue})
	}
	return cards
}

// pictures is nil unless the rows are images. names and cells are nil for an array.
func (r *Result) pictures(rows []int, names []string, cells [][]string) ([]image.Image, error) {
	shape, values, err := r.job.source.Values(rows)
	if names != nil {
		values = r.numbers(names, cells)
		shape = []int{len(values[0])}
	}
	if raster, ok := findRaster(shape, values); ok {
		return raster.pictures(values), err
	}
	return nil, err
}

// numbers returns the cells that the model reads, with NaN for any that is not a plain number.
func (r *Result) numbers(names []string, cells [][]string) [][]float64 {
	read := map[string]bool{}
	for _, name := range r.job.encoder.Columns() {
		read[name] = true
	}
	values := make([][]float64, len(cells))
	for k, row := range cells {
		for j, cell := range row {
			if read[names[j]] {
				values[k] = append(values[k], parseNumber(cell))
			}
		}
	}
	return values
}

// parseNumber takes either decimal mark. It returns NaN for anything but a finite number.
func parseNumber(cell string) float64 {
	v, err := strconv.ParseFloat(strings.Replace(strings.TrimSpace(cell), ",", ".", 1), 64)
	if err != nil || math.IsInf(v, 0) {
		return math.NaN()
	}
	return v
}
