package report

import (
	"fmt"
	"math"
	"slices"
)

// A HeatMap draws a confusion matrix. It is readable up to [MaxHeatClasses].
type HeatMap struct {
	Classes []string
	// Counts has a row for each given class, and a column for each predicted one.
	Counts [][]int
	// Sizes has the rows of each given class, also those whose prediction is not shown.
	Sizes []int
}

// MaxHeatClasses is as many cells as fit across the page.
const MaxHeatClasses = 100

const (
	// Cells share heatWidth pixels, within these sizes.
	heatWidth, minCell, maxCell = 1100, 11, 72
	// A digit of a count, or a letter of a name, is about glyphWidth pixels wide.
	glyphWidth = 7
	// faintest is the opacity of a single row, which must still show.
	faintest = 0.1
)

type heatView struct {
	Classes        []string
	Rows           [][]heatCell
	Width, Height  int  // of a cell, in pixels
	Font           int  // its size
	Upright, Shown bool // whether the columns' names and the counts fit in a cell
}

type heatCell struct {
	Count           int
	Title, Opacity  string
	Diagonal, Light bool // Light is for text on a dark cell
}

func (h *HeatMap) view() *heatView {
	width := min(max(heatWidth/len(h.Classes), minCell), maxCell)
	v := &heatView{Classes: h.Classes, Width: width, Height: min(width, 32), Font: min(width-1, 13), Shown: true}
	v.Upright = !slices.ContainsFunc(h.Classes, func(name string) bool { return (len(name)+1)*glyphWidth > width })
	// A share of a tiny class is mostly chance, and must not make all the others pale.
	const leastSize = 20
	strength := func(i, j int) float64 { return float64(h.Counts[i][j]) / float64(max(h.Sizes[i], leastSize)) }
	darkest := 0.0
	for i, row := range h.Counts {
		for j, n := range row {
			if v.Shown = v.Shown && len(fmt.Sprint(n))*glyphWidth+4 <= width && width >= 2*minCell; i != j {
				darkest = max(darkest, strength(i, j))
			}
		}
	}
	for i, row := range h.Counts {
		cells := make([]heatCell, len(row))
		for j, n := range row {
			if n == 0 {
				continue
			}
			share := float64(n) / float64(h.Sizes[i])
			opacity := faintest + 0.3*share
			if i != j {
				opacity = faintest + (1-faintest)*math.Pow(strength(i, j)/darkest, 0.75)
			}
			cells[j] = heatCell{
				Count: n, Opacity: fmt.Sprintf("%.2f", opacity), Diagonal: i == j, Light: opacity > 0.7,
				Title: fmt.Sprintf("given %s, predicted %s: %d of %d (%.1f%%)", h.Classes[i], h.Classes[j], n, h.Sizes[i], 100*share),
			}
		}
		v.Rows = append(v.Rows, cells)
	}
	return v
}
