package classify

import (
	"errors"
	"fmt"
	"iter"
	"math"
	"slices"

	"github.com/lancbio/lancbio/dataset"
	"github.com/lancbio/lancbio/internal/expand"
	"github.com/lancbio/lancbio/sparse"
	"github.com/lancbio/lancbio/vec"
)

// A Model is a trained softmax classifier. It does not change once built, so
// goroutines may share it.
//
// A model from [Clean] or [Tune] takes the features that it was trained on.
// After [Model.WithEncoder] it takes raw rows, and scales them itself. Categories
// and text have no raw form as numbers, so a model with such a column takes raw
// rows as records or tables, and a row of numbers as encoded features.
//
// The Predict methods fill probabilities, which has an element for each of
// [Model.Classes], and return the index of the likeliest class. A row so large
// that its scores overflow has no such class: it gets −1 and NaNs.
type Model struct {
	classes []string
	weights []float64 // a row for each feature and then the bias, a column for each class
	encoder *dataset.Encoder
	added   *addition // or nil

	// Feature j is (raw[j] − shift[j])·scale[j], and a missing raw[j] is means[j].
	// All three are nil if some raw column is not a number.
	shift, scale, means []float64
	// Before that, raw[j] is held between low[j] and high[j]. Both are nil if they would all
	// be infinite, and bounded lists the columns where they are not.
	low, high []float64
	bounded   []int
	// folded is the transpose of weights with the scaling multiplied in, so that a score is
	// one dot product with the raw row, plus foldedBias. Both are nil if that loses digits,
	// and folded is if it would gain nothing.
	folded, foldedBias []float64
}

// newModel keeps weights, which is laid out as in Model.
func newModel(classes []string, weights []float64) *Model {
	m := &Model{classes: slices.Clone(classes), weights: weights}
	zeros := make([]float64, m.Features())
	m.setScaling(zeros, slices.Repeat([]float64{1}, len(zeros)), zeros)
	return m
}

// maxFoldedShift bounds a column's shift, in units of its spread. Folding turns
// (raw − shift)·w into raw·w − shift·w, which cancels for a column such as a
// timestamp. Below this bound it costs at most four bits.
const maxFoldedShift = 16

func (m *Model) setScaling(shift, scale, means []float64) {
	m.shift, m.scale, m.means = shift, scale, means
	for j, s := range scale {
		if math.Abs(shift[j]*s) > maxFoldedShift || s != 0 && (s < 1e-100 || s > 1e100) || m.hold(j, 0) != 0 {
			return
		}
	}
	n := len(scale)
	m.foldedBias = slices.Clone(m.weightsOf(n))
	for j, s := range scale {
		for c := 0; c < len(m.classes) && shift[j] != 0; c++ {
			m.foldedBias[c] -= shift[j] * (s * m.weightsOf(j)[c])
		}
	}
	// With long rows of weights that no cache holds, memory is the limit either way.
	if len(m.classes) >= 16 && len(m.weights) >= 1<<21 {
		return
	}
	m.folded = make([]float64, n*len(m.classes))
	for j, s := range scale {
		for c, w := range m.weightsOf(j) {
			m.folded[c*n+j] = s * w
		}
	}
}

func (m *Model) setBounds(low, high []float64) {
	for j := range low {
		if !math.IsInf(low[j], 0) {
			m.low, m.high, m.bounded = low, high, append(m.bounded, j)
		}
	}
}

// hold returns what a raw value of column j counts as.
func (m *Model) hold(j int, raw float64) float64 {
	if m.low == nil {
		return raw
	}
	return max(m.low[j], min(raw, m.high[j]))
}

func (m *Model) withinBounds(row []float64) bool {
	return !slices.ContainsFunc(m.bounded, func(j int) bool { return row[j] < m.low[j] || row[j] > m.high[j] })
}

// WithEncoder returns a model that takes raw rows, given the encoder that made
// the features which m was trained on.
func (m *Model) WithEncoder(e *dataset.Encoder) (*Model, error) {
	if e == nil {
		return nil, errors.New("classify: the encoder is nil")
	}
	if n := e.NumFeatures(); n != m.Features() {
		return nil, fmt.Errorf("classify: the encoder makes %d features, but the model takes %d", n, m.Features())
	}
	with := &Model{classes: m.classes, weights: m.weights, encoder: e, added: m.added}
	if shift, scale, ok := e.Numeric(); ok {
		with.setBounds(e.Bounds())
		with.setScaling(shift, scale, e.Means())
	}
	return with, nil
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
		k, batch := len(m.classes), m.added.borrow()
		defer m.added.giveBack(batch)
		scores := make([]float64, expand.BatchRows*k)
		for lo := 0; lo < rows; lo += expand.BatchRows {
			n := min(expand.BatchRows, rows-lo)
			for i := range n {
				z := scores[i*k:][:k]
				copy(z, m.weightsOf(m.Features()))
				m.addEncoded(z, x, lo+i)
			}
			if batch != nil {
				batch.Read(x, lo, lo+n)
				batch.AddScores(scores[:n*k], k, m.added.weights)
			}
			for i := range n {
				if !yield(lo+i, scores[i*k:][:k]) {
					return
				}
			}
		}
	}
}

// addEncoded adds to the scores z what row i of some encoded features gives.
func (m *Model) addEncoded(z []float64, x dataset.Matrix, i int) {
	if len(z) == 2 && m.addToTwo(z, x, i) {
		return
	}
	for j, v := range x.Row(i) {
		vec.Axpy(z, v, m.weightsOf(j))
	}
}

// addToTwo is addEncoded for two classes, where a call for each value would cost more than
// its work. It reports whether it knows the type of x.
func (m *Model) addToTwo(z []float64, x dataset.Matrix, i int) bool {
	first, second := z[0], z[1]
	add := func(j int, v float64) { first, second = first+v*m.weights[2*j], second+v*m.weights[2*j+1] }
	switch x := x.(type) {
	case *sparse.CSR:
		for j, v := range x.Row(i) {
			add(j, v)
		}
	case dataset.Dense:
		for j, v := range x.Row(i) {
			add(j, v)
		}
	default:
		return false
	}
	z[0], z[1] = first, second
	return true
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
