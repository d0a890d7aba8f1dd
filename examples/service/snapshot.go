package main

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/lancbio/lancbio/classify"
	"github.com/lancbio/lancbio/dataset"
	"github.com/lancbio/lancbio/vec"
)

// A snapshot is a model with what is known about it. It never changes once published.
type snapshot struct {
	version  uint64  // counts the models from 1
	accuracy float64 // on rows that it had not been trained on

	// The last tuning.
	model     *classify.Model
	classes   []string
	rows      dataset.Set
	penalties []float64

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
	features, err := s.model.Encoder().EncodeRecord(fields)
	if err != nil {
		return 0, 0, err
	}
	copy(scores, s.weights[len(s.weights)-k:]) // the bias
	for j, v := range features {
		vec.Axpy(scores, v, s.weights[j*k:][:k])
	}
	top, sum := slices.Max(scores), 0.0
	for _, score := range scores {
		sum += math.Exp(score - top)
	}
	if math.IsNaN(sum) {
		return 0, 0, errOverflow
	}
	return slices.Index(scores, top), 1 / sum, nil
}

// maxFeature is the largest scaled feature to learn from. A usual one is near 1, and
// one far beyond this would rule the fit for as long as it stayed in the window.
const maxFeature = 1000

// example checks and encodes a labelled row.
func (s *snapshot) example(row labelledRow) (e example, err error) {
	if e.label = slices.Index(s.classes, row.Label); e.label < 0 {
		return e, fmt.Errorf("the label %q is not one of the classes that GET /model lists", row.Label)
	}
	if e.features, err = s.model.Encoder().EncodeRecord(row.Fields); err != nil {
		return e, err
	}
	for j, v := range e.features {
		if !(math.Abs(v) <= maxFeature) {
			return e, fmt.Errorf("%q is over %d times its usual spread", s.model.Encoder().Features()[j], maxFeature)
		}
	}
	class, _, err := s.predict(row.Fields)
	e.foreseen = class == e.label
	return e, err
}
