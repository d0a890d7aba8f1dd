package classify

import (
	"errors"
	"fmt"
	"iter"
	"math"
	"slices"
	"sync"

	"github.com/lancbio/lancbio/classify/internal/expand"
	"github.com/lancbio/lancbio/dataset"
)

// A Model is a trained softmax classifier. It does not change once built, so
// goroutines may share it.
//
// The Predict methods take raw rows, whose values are in the order of the encoder's
// [dataset.Encoder.Columns]. A model from [Clean] or [Tune] has no encoder until
// [Model.WithEncoder], so its raw rows are the features that it was trained on.
//
// They fill probabilities, which must have an element for each of [Model.Classes], and
// return the index of the likeliest class. A row that the model cannot take gets −1 and
// NaNs: one of the wrong length, with an infinite value, or so large that its scores overflow.
type Model struct {
	classes []string
	weights []float64 // a row for each feature and then the bias, a column for each class
	encoder *dataset.Encoder
	added   *addition // or nil

	columns int // of a raw row of numbers; 0 if the model takes none
	// byClass is the transpose of weights without the bias, so that the score of a dense row is
	// one dot product. It is nil if it would gain nothing.
	byClass     []float64
	predictions sync.Pool
}

// newModel keeps weights, which is laid out as in Model.
func newModel(classes []string, weights []float64) *Model {
	return (&Model{classes: slices.Clone(classes), weights: weights}).WithoutEncoder()
}

// with returns a model that differs from m in its encoder, which may be nil.
func (m *Model) with(e *dataset.Encoder) *Model {
	r := &Model{classes: m.classes, weights: m.weights, encoder: e, added: m.added, columns: m.Features()}
	if e != nil {
		shift, _, numeric := e.Numeric()
		if r.columns = len(shift); !numeric {
			return r
		}
	}
	// With long rows of weights that no cache holds, memory is the limit either way.
	if r.byClass = m.byClass; r.byClass != nil || len(m.classes) >= 16 && len(m.weights) >= 1<<21 {
		return r
	}
	n := m.Features()
	r.byClass = make([]float64, n*len(m.classes))
	for j := range n {
		for c, w := range m.weightsOf(j) {
			r.byClass[c*n+j] = w
		}
	}
	return r
}

// WithoutEncoder returns a model that takes the features which the encoder of m makes.
func (m *Model) WithoutEncoder() *Model { return m.with(nil) }

// WithEncoder returns a model that takes raw rows, given the encoder that made
// the features which m was trained on.
func (m *Model) WithEncoder(e *dataset.Encoder) (*Model, error) {
	if e == nil {
		return nil, errors.New("classify: the encoder is nil")
	}
	if n := e.NumFeatures(); n != m.Features() {
		return nil, fmt.Errorf("classify: the encoder makes %d features, but the model takes %d", n, m.Features())
	}
	return m.with(e), nil
}

// Reordered returns a model without an encoder, whose feature j is feature order[j] of m.
// It undoes [dataset.Encoder.Sorted], and returns m if order is nil. It panics unless order
// lists each feature once.
func (m *Model) Reordered(order []int) *Model {
	if order == nil {
		return m
	}
	weights, taken := make([]float64, 0, len(m.weights)), make([]bool, m.Features())
	for _, j := range order {
		if len(order) != len(taken) || j < 0 || j >= len(taken) || taken[j] {
			break
		}
		weights, taken[j] = append(weights, m.weightsOf(j)...), true
	}
	if slices.Contains(taken, false) {
		panic("classify: Reordered needs each feature once")
	}
	r := newModel(m.classes, append(weights, m.weightsOf(len(order))...))
	if m.added != nil {
		r.added = &addition{Expansion: m.added.Reordered(order), weights: m.added.weights}
	}
	return r
}

// Encoder returns the model's encoder, or nil if it has none.
func (m *Model) Encoder() *dataset.Encoder { return m.encoder }

// Classes returns the names of the classes, in the order of the probabilities.
func (m *Model) Classes() []string { return slices.Clone(m.classes) }

// Features returns the number of features, after any encoding.
func (m *Model) Features() int { return len(m.weights)/len(m.classes) - 1 }

// Weights returns what a unit of an encoded feature adds to each class's score.
// Feature number [Model.Features] is the bias. [Model.Expansions] add to the scores too.
func (m *Model) Weights(feature int) []float64 {
	if feature < 0 || feature > m.Features() {
		panic("classify: feature out of range")
	}
	return slices.Clone(m.weightsOf(feature))
}

func (m *Model) weightsOf(j int) []float64 { return m.weights[j*len(m.classes):][:len(m.classes)] }

// Evaluate returns the mean cross-entropy and the accuracy on encoded rows.
//
// Classes are matched by name. A row of a class that the model lacks counts as
// wrong, and is left out of the loss, which it would make infinite. Evaluate
// panics if s has another number of features than m, or of labels than rows.
func (m *Model) Evaluate(s dataset.Set) (loss, accuracy float64) {
	if rows, cols := s.X.Dims(); cols != m.Features() || rows != len(s.Labels) {
		panic("classify: Evaluate needs the model's features and a label for each row")
	}
	index := make(map[string]int, len(m.classes))
	for c, name := range m.classes {
		index[name] = c
	}
	var known, hits float64
	for i, z := range m.scores(s.X) {
		want, ok := index[s.Classes[s.Labels[i]]]
		if !ok {
			continue
		}
		score := z[want]
		class, logSum := softmax(z)
		if known, loss = known+1, loss+(logSum-score); class == want {
			hits++
		}
	}
	return loss / known, hits / float64(len(s.Labels))
}

// scores yields each row of encoded features with the score of each class, which the caller may overwrite.
func (m *Model) scores(x dataset.Matrix) iter.Seq2[int, []float64] {
	return func(yield func(int, []float64) bool) {
		rows, _ := x.Dims()
		k := len(m.classes)
		scores := make([]float64, expand.BatchRows*k)
		for lo := 0; lo < rows; lo += expand.BatchRows {
			p, n := m.startPrediction(scores), min(expand.BatchRows, rows-lo)
			for i := range n {
				p.addFeatures(p.raw.fromMatrix(x, lo+i))
			}
			p.finishScores()
			for i := range n {
				if !yield(lo+i, scores[i*k:][:k]) {
					return
				}
			}
		}
	}
}

// softmax turns scores into probabilities, and returns the first likeliest class
// and ln Σ exp(score). Taking the top score off first keeps exp from overflowing.
func softmax(z []float64) (class int, logSum float64) {
	for c, score := range z {
		if score > z[class] {
			class = c
		}
	}
	top, sum := z[class], 0.0
	for c, score := range z {
		z[c] = math.Exp(score - top)
		sum += z[c]
	}
	for c := range z {
		z[c] /= sum
	}
	if math.IsNaN(sum) {
		class = -1
	}
	return class, top + math.Log(sum)
}
