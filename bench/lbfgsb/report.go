package main

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/lancbio/lancbio/internal/testkit/suite"
)

func (c *contestant) count(matches func(run) bool) (n int) {
	for _, r := range c.runs {
		if matches(r) {
			n++
		}
	}
	return n
}

func (c *contestant) solved() int { return c.count(run.Solved) }

func (c *contestant) summary() []string {
	var evaluations []int
	for _, r := range c.runs {
		evaluations = append(evaluations, r.evaluations)
	}
	slices.Sort(evaluations)
	cells := []string{c.name}
	for _, n := range []int{
		c.solved(),
		c.count(func(r run) bool { return r.claimed }),
		c.count(func(r run) bool { return r.claimed && !r.Solved() }),
		c.count(run.Worse),
		evaluations[len(evaluations)/2],
		evaluations[len(evaluations)-1],
	} {
		cells = append(cells, strconv.Itoa(n))
	}
	return cells
}

func markdown(rows [][]string) string {
	rows = slices.Insert(rows, 1, slices.Repeat([]string{"---"}, len(rows[0])))
	var table string
	for _, cells := range rows {
		table += "| " + strings.Join(cells, " | ") + " |\n"
	}
	return table + "\n"
}

// report compares the first contestant with the best of the others.
func report(contestants []*contestant) string {
	totals := [][]string{{"Solver", "Solved", "Claims of success", "False claims", "Worse than the start", "Evaluations or iterations: median", "Most"}}
	families := [][]string{{"Solved, by family"}}
	for _, c := range contestants {
		totals, families[0] = append(totals, c.summary()), append(families[0], c.name)
	}
	for _, family := range suite.Families() {
		cells := []string{family}
		for _, c := range contestants {
			cells = append(cells, strconv.Itoa(c.count(func(r run) bool { return r.family == family && r.Solved() })))
		}
		families = append(families, cells)
	}
	ours := contestants[0]
	peer := slices.MaxFunc(contestants[1:], func(a, b *contestant) int { return a.solved() - b.solved() })
	outcome := "met"
	if ours.solved() < peer.solved() {
		outcome = "**missed**"
	}
	return markdown(totals) + markdown(families) + fmt.Sprintf("Of %d problems %s solves %d, and the peer (%s) %d. The target, at least as many, is %s.\n",
		len(ours.runs), ours.name, ours.solved(), peer.name, peer.solved(), outcome)
}
