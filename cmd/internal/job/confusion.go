package job

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"

	"github.com/lancbio/lancbio/cmd/internal/report"
)

// A confusion is a confusion matrix. It is sparse, since there may be thousands of classes.
type confusion struct {
	names  []string
	counts map[pair]int
	sizes  []int // of each given class
}

type pair struct{ given, predicted int }

func newConfusion(classes []string, given []int, predicted func(row int) int) confusion {
	c := confusion{counts: map[pair]int{}, sizes: make([]int, len(classes))}
	for _, class := range classes {
		c.names = append(c.names, cmp.Or(name(class), "(not in training)"))
	}
	for i, label := range given {
		c.sizes[label]++
		c.counts[pair{label, predicted(i)}]++
	}
	return c
}

// pairsShown is the number of cells that are also listed, for a map that is too large to have counts.
const pairsShown = 10

// section draws the matrix, and lists its largest cells off the diagonal. what says which rows it counts.
func (c confusion) section(heading, what string) report.Section {
	mistakes := slices.DeleteFunc(slices.Collect(maps.Keys(c.counts)), func(p pair) bool { return p.given == p.predicted })
	if len(mistakes) == 0 {
		return report.Section{Heading: heading, Text: "Every row is predicted as the class that it was given."}
	}
	slices.SortFunc(mistakes, func(a, b pair) int {
		return cmp.Or(c.counts[b]-c.counts[a], a.given-b.given, a.predicted-b.predicted)
	})
	s := report.Section{
		Heading: heading,
		Text:    what + " The darker an orange cell, the larger its share of the given class. Point at a cell for its figures.",
		Table:   &report.Table{Header: []string{"given", "predicted", "rows", "share of the given class"}},
	}
	for _, p := range mistakes[:min(len(mistakes), pairsShown)] {
		s.Table.Rows = append(s.Table.Rows, []string{c.names[p.given], c.names[p.predicted], strconv.Itoa(c.counts[p]), percent(c.counts[p], c.sizes[p.given])})
	}
	shown, all := c.mostConfused()
	if s.HeatMap = c.heatMap(shown); len(shown) < all {
		s.Text += fmt.Sprintf(" The map has the %d classes that are confused most, of %d.", len(shown), all)
	}
	return s
}

// mostConfused returns the classes that fit a heat map, in order, and the number that occur.
func (c confusion) mostConfused() (classes []int, all int) {
	occurs, mistakes := make([]bool, len(c.names)), make([]float64, len(c.names))
	for p, n := range c.counts {
		if occurs[p.given], occurs[p.predicted] = true, true; p.given != p.predicted {
			mistakes[p.given] += float64(n)
			mistakes[p.predicted] += float64(n)
		}
	}
	classes = ordered(len(c.names), func(class int) float64 { return -mistakes[class] })
	classes = slices.DeleteFunc(classes, func(class int) bool { return !occurs[class] })
	all, classes = len(classes), classes[:min(len(classes), report.MaxHeatClasses)]
	slices.Sort(classes)
	return classes, all
}

func (c confusion) heatMap(classes []int) *report.HeatMap {
	h := new(report.HeatMap)
	for _, given := range classes {
		row := make([]int, len(classes))
		for j, predicted := range classes {
			row[j] = c.counts[pair{given, predicted}]
		}
		h.Classes, h.Counts, h.Sizes = append(h.Classes, c.names[given]), append(h.Counts, row), append(h.Sizes, c.sizes[given])
	}
	return h
}

func percent(part, whole int) string {
	return fmt.Sprintf("%.1f%%", 100*float64(part)/float64(whole))
}
