package job

import (
	"math"
	"slices"
	"strings"

	"github.com/lancbio/lancbio/cmd/internal/report"
	"github.com/lancbio/lancbio/dataset"
)

const (
	// featuresShown is about as many names as fit on one line of a cell.
	featuresShown = 8
	// negligibleRatio is how many times weaker than its class's strongest a listed
	// feature may be. Without it, a narrow table would list every column.
	negligibleRatio = 10
)

// An importance is a feature and how far it moves a class's score.
type importance struct {
	feature int
	effect  float64
}

// featuresSection names the features that move each class's score the most.
//
// Only differences between scores matter, so a weight is taken relative to its
// mean over the classes. Times the feature's deviation, it no longer depends on
// units, and a large weight on a word that hardly occurs counts for little.
func (r *Result) featuresSection() report.Section {
	classes, names := r.job.train.Classes, r.job.encoder.Features()
	positive, negative := make([][]importance, len(classes)), make([][]importance, len(classes))
	spread := r.job.deviations
	if spread == nil {
		spread = deviations(r.job.train.X)
	}
	for j, deviation := range spread {
		weights, mean := r.Model.Weights(j), 0.0
		for _, w := range weights {
			mean += w / float64(len(weights))
		}
		for c, w := range weights {
			if effect := (w - mean) * deviation; effect > 0 {
				positive[c] = keepStrongest(positive[c], importance{j, effect})
			} else if effect < 0 {
				negative[c] = keepStrongest(negative[c], importance{j, -effect})
			}
		}
	}
	t := &report.Table{Header: []string{"class", "speaks for it", "speaks against it"}}
	for c, class := range classes {
		strongest := 0.0
		for _, f := range slices.Concat(positive[c], negative[c]) {
			strongest = max(strongest, f.effect)
		}
		row := []string{name(class)}
		for _, list := range [][]importance{positive[c], negative[c]} {
			var words []string
			for _, f := range list {
				if f.effect >= strongest/negligibleRatio {
					words = append(words, name(names[f.feature]))
				}
			}
			row = append(row, strings.Join(words, ", "))
		}
		t.Rows = append(t.Rows, row)
	}
	return report.Section{
		Heading: "The most telling features",
		Text: "Strongest first, by how far a typical change in the feature moves the score of the class. " +
			"For a numeric column, it is a high value that speaks for or against.",
		Table: t,
	}
}

// keepStrongest adds f to a short list that is sorted by falling effect.
func keepStrongest(list []importance, f importance) []importance {
	at := len(list)
	for at > 0 && list[at-1].effect < f.effect {
		at--
	}
	list = slices.Insert(list, at, f)
	return list[:min(len(list), featuresShown)]
}

// deviations returns the standard deviation of each column. Encoded columns are
// centred or mostly zero, so the difference of squares does not cancel.
func deviations(x dataset.Matrix) []float64 {
	rows, cols := x.Dims()
	sums, squares, n := make([]float64, cols), make([]float64, cols), float64(rows)
	for i := range rows {
		for j, v := range x.Row(i) {
			sums[j] += v
			squares[j] += v * v
		}
	}
	for j, sum := range sums {
		squares[j] = math.Sqrt(max(squares[j]-sum*sum/n, 0) / n)
	}
	return squares
}
