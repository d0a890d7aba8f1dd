package classify

import (
	"maps"
	"slices"

	"github.com/lancbio/lancbio/classify/internal/groups"
	"github.com/lancbio/lancbio/classify/internal/noise"
	"github.com/lancbio/lancbio/dataset"
)

// A roster holds the rows that Clean works on. A copy of a row with the same label says nothing
// new, so it is left out. A noisy row whose class is known stands twice: with its given
// label, and among the last of the trusted rows with its class.
type roster struct {
	*noise.Labelling
	all   dataset.Set
	place []int // in all, of each of the caller's noisy rows
}

func (c *cleaner) newRoster(noisy, trusted dataset.Set) (r roster, err error) {
	copies, group, err := c.grouping(noisy, trusted, c.pool)
	if err != nil {
		return r, err
	}
	both, n := noisy, len(noisy.Labels)
	if trusted.X != nil {
		both = dataset.Concat(noisy, trusted)
	}
	// The known classes of noisy rows, each under the first of its copies.
	byTrust, byReview := map[int]int{}, map[int]int{}
	for i, class := range c.Reviewed {
		if class >= 0 {
			byReview[copies[i]] = class
		}
	}
	keys := make([][3]int, len(copies))
	for i, label := range both.Labels {
		keys[i] = [...]int{copies[i], label, min(i/n, 1)}
	}
	var rows []int // of both
	r.place = groups.Of(keys)
	for i, first := range r.place {
		switch {
		case i >= n && copies[i] < n:
			byTrust[copies[i]] = both.Labels[i]
		case first == i:
			r.place[i], rows = len(rows), append(rows, i)
		default:
			r.place[i] = r.place[first]
		}
	}
	r.place = r.place[:n]
	distinct, known := slices.Max(r.place)+1, maps.Clone(byTrust)
	maps.Copy(known, byReview)
	firsts, labels, twins := pick(copies, rows[:distinct]), pick(both.Labels, rows), slices.Sorted(maps.Keys(known))
	for _, i := range twins {
		rows, labels = append(rows, i), append(labels, known[i])
	}
	if r.all = both; len(rows) != len(copies) || twins != nil {
		r.all = both.Subset(rows)
		r.all.Labels = labels
	}
	r.all = c.watcher.set(r.all)

	r.Labelling = noise.NewLabelling(labels, distinct, len(both.Classes))
	r.Group, r.Twins, r.Checked = groups.Of(pick(group, rows)), len(twins), slices.Repeat([]int{-1}, distinct)
	for i, first := range firsts {
		if class, ok := known[first]; ok {
			r.Checked[i] = class
		}
	}
	// Some people note only their corrections, and some trust only the rows that they found right.
	// Such a list says nothing of how often a label is wrong.
	if right, wrong := r.tally(firsts, byTrust); right == 0 || wrong == 0 {
		clear(byTrust)
	}
	if right, _ := r.tally(firsts, byReview); right > 0 {
		maps.Copy(byTrust, byReview)
	}
	for i, first := range firsts {
		if _, ok := byTrust[first]; ok {
			r.Audit = append(r.Audit, i)
		}
	}
	return r, nil
}

// tally counts the noisy labels that some classes confirm and refute. firsts has each row's key.
func (r roster) tally(firsts []int, classes map[int]int) (right, wrong int) {
	for i, first := range firsts {
		if class, ok := classes[first]; ok && class == r.Labels[i] {
			right++
		} else if ok {
			wrong++
		}
	}
	return right, wrong
}

// trustedRows returns those before end.
func (c *cleaner) trustedRows(end int) dataset.Set {
	return c.watcher.set(c.all.Subset(span(c.Noisy, end)))
}

// span returns the numbers from lo to hi−1.
func span(lo, hi int) []int {
	numbers := make([]int, hi-lo)
	for i := range numbers {
		numbers[i] = lo + i
	}
	return numbers
}

// startingWeights returns those of the rows before any label is doubted. A checked row counts once, with
// its class. Trusted rows of a class that they favour count for less, or they would bias the classifier.
func (r roster) startingWeights() []float64 {
	weights, apart := slices.Repeat([]float64{1}, len(r.Labels)), r.Apart()
	given, trusted := r.Shares(0, r.Noisy), r.Shares(r.Noisy, apart)
	for i := r.Noisy; i < apart; i++ {
		weights[i] = min(given[r.Labels[i]]/trusted[r.Labels[i]], 1)
	}
	for i, class := range r.Checked {
		if class >= 0 {
			weights[i] = 0
		}
	}
	return weights
}
