package job

import (
	"math"
	"slices"
	"strings"

	"github.com/lancbio/lancbio/cmd/internal/report"
	"github.com/lancbio/lancbio/dataset"
	"github.com/lancbio/lancbio/sparse"
	"github.com/lancbio/lancbio/vec"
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
	classes, names := r.job.train.Classes, r.job.sorted.Features()
	positive, negative := make([][]importance, len(classes)), make([][]importance, len(classes))
	spread := r.job.deviations
	if spread == nil {
		spread = deviations(columnSums(r.job.train.X), r.Rows())
	}
	for j, deviation := range spread {
		weights, mean := r.trained.Weights(j), 0.0
		for _, w := range weights {
			mean += w / float64(len(weights))
		}
		for c, w := range weights {
			switch effect := (w - mean) * deviation; {
			case effect > weakest(positive[c]):
				positive[c] = keepStrongest(positive[c], importance{j, effect})
			case -effect > weakest(negative[c]):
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
	text := "Strongest first, by how far a typical change in the feature moves the score of the class. " +
		"For a numeric column, it is a high value that speaks for or against."
	if r.addedFeatures() != "" {
		text += " This is the linear part of the model alone: a column may also act through the added features, even the other way."
	}
	return report.Section{Heading: "The most telling features", Text: text, Table: t}
}

// weakest returns the effect that a feature must pass to enter a list.
func weakest(list []importance) float64 {
	if len(list) < featuresShown {
		return 0
	}
	return list[len(list)-1].effect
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

// columnSums returns the sum of each column, and then that of each column's squares.
func columnSums(x dataset.Matrix) []float64 {
	rows, cols := x.Dims()
	sums := make([]float64, 2*cols)
	if d, ok := x.(dataset.Dense); ok {
		squares := make([]float64, cols)
		for i := range rows {
			row := d.Data[i*d.Stride:][:cols]
			vec.Mul(squares, row, row)
			vec.Axpy(sums[:cols], 1, row)
			vec.Axpy(sums[cols:], 1, squares)
		}
		return sums
	}
	add := func(j int, v float64) {
		sums[j] += v
		sums[cols+j] += v * v
	}
	for i := range rows {
		if csr, ok := x.(*sparse.CSR); ok { // the iterator of a known type is inlined
			for j, v := range csr.Row(i) {
				add(j, v)
			}
			continue
		}
		for j, v := range x.Row(i) {
			add(j, v)
		}
	}
	return sums
}

// deviations returns the standard deviation of each column from its sums. Encoded columns
// are centred or mostly zero, so the difference of squares does not cancel.
func deviations(sums []float64, rows int) []float64 {
	spread, n := make([]float64, len(sums)/2), float64(rows)
	for j := range spread {
		spread[j] = math.Sqrt(max(sums[len(spread)+j]-sums[j]*sums[j]/n, 0) / n)
	}
	return spread
}
