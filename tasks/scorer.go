package tasks

import (
	"github.com/lancbio/lancbio/dataset"
	"github.com/lancbio/lancbio/internal/pass"
)

// A Scorer evaluates a learning task's classifier on other rows. It shares the
// task's workers, so the two must not be used at the same time.
type Scorer struct {
	pass   pass.Pass
	size   int
	labels []int
	prob   []float64
}

// NewScorer returns a Scorer for the rows of test, under the task's Config.
// Its work does not count towards Passes.
func (l *learner) NewScorer(test dataset.Set) (*Scorer, error) {
	o, spec, err := l.open(testRole, test)
	if err != nil {
		return nil, err
	}
	return &Scorer{pass: o.Pass(), size: l.size(), labels: spec.Labels, prob: make([]float64, len(spec.Labels)*len(l.classes))}, nil
}

// Score returns the mean cross-entropy of the weights y, and the share of the
// rows whose label is the likeliest class. Ties go to the first class.
func (s *Scorer) Score(y []float64) (loss, accuracy float64) {
	loss = s.evaluate(y)
	k, hits := len(s.prob)/len(s.labels), 0
	for i, label := range s.labels {
		p, best := s.prob[i*k:][:k], 0
		for c, v := range p {
			if v > p[best] {
				best = c
			}
		}
		if best == label {
			hits++
		}
	}
	return loss, float64(hits) / float64(len(s.labels))
}

// Probabilities returns the class probabilities under the weights y, a row for
// each row. They are valid until the next call on s.
func (s *Scorer) Probabilities(y []float64) []float64 {
	s.evaluate(y)
	return s.prob
}

func (s *Scorer) evaluate(y []float64) float64 {
	if len(y) != s.size {
		panic(wrongLength)
	}
	loss := s.pass.Loss(nil, y, nil)
	s.pass.Probabilities(s.prob)
	return loss
}
