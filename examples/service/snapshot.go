package main

import (
	"cmp"
	"errors"
	"fmt"
	"iter"
	"math"
	"slices"

	"github.com/lancbio/lancbio/classify"
	"github.com/lancbio/lancbio/dataset"
	"github.com/lancbio/lancbio/vec"
)

// A snapshot is a model with what is known about it. It never changes once published.
type snapshot struct {
	version  uint64  // counts the models from 1
	accuracy float64 // of this model, on rows that were held out from it

	// The last tuning.
	model     *classify.Model
	classes   []string
	rows      dataset.Set
	penalties []float64
	limits    []float64 // the greatest size of each feature in those rows, or 1

	// weights, unless nil, are the tracker's, and stand in for the model's own.
	weights []float64
}

var errOverflow = errors.New("the row's values are too large to score")

// predict returns the likeliest class of a raw row, and its probability.
func (s *snapshot) predict(fields []string) (class int, probability float64, err error) {
	k := len(s.classes)
	scores := make([]float64, k)
	if s.weights == nil {
		if class, err = s.model.PredictRecord(scores, fields); class < 0 {
			return 0, 0, cmp.Or(err, errOverflow)
		}
		return class, scores[class], err
	}
	features, err := s.encode(fields)
	if err != nil {
		return 0, 0, err
	}
	s.score(scores, features)
	top, sum := slices.Max(scores), 0.0
	for _, score := range scores {
		sum += math.Exp(score - top)
	}
	return slices.Index(scores, top), 1 / sum, nil
}

// score writes the tracker's score of each class.
func (s *snapshot) score(scores []float64, features iter.Seq2[int, float64]) {
	k := len(scores)
	copy(scores, s.weights[len(s.weights)-k:]) // the bias
	for j, v := range features {
		vec.Axpy(scores, v, s.weights[j*k:][:k])
	}
}

func limitsOf(x dataset.Matrix) []float64 {
	rows, cols := x.Dims()
	limits := slices.Repeat([]float64{1}, cols)
	for i := range rows {
		for j, v := range x.Row(i) {
			limits[j] = max(limits[j], math.Abs(v))
		}
	}
	return limits
}

// encode returns the features of a raw row for the tracker, held within their limits. A value far
// beyond them, such as 999 for "unknown", would rule the fit for as long as it stayed in the window.
func (s *snapshot) encode(fields []string) (iter.Seq2[int, float64], error) {
	features, err := s.model.Encoder().EncodeRecord(fields)
	if err != nil {
		return nil, err
	}
	limits := s.limits
	return func(yield func(int, float64) bool) {
		for j, v := range features {
			if !yield(j, min(max(v, -limits[j]), limits[j])) {
				return
			}
		}
	}, nil
}

// example checks and encodes a labelled row.
func (s *snapshot) example(row labelledRow) (e example, err error) {
	if e.label = slices.Index(s.classes, row.Label); e.label < 0 {
		return e, fmt.Errorf("the label %q is not one of the classes that GET /model lists", row.Label)
	}
	e.features, err = s.encode(row.Fields)
	return e, err
}

// accuracyOn returns the share of the examples that the tracker's weights get right.
func (s *snapshot) accuracyOn(examples []example) float64 {
	scores, hits := make([]float64, len(s.classes)), 0
	for _, e := range examples {
		if s.score(scores, e.features); slices.Index(scores, slices.Max(scores)) == e.label {
			hits++
		}
	}
	return float64(hits) / float64(len(examples))
}
