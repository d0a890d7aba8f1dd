package classify

import (
	"math"
	"sync"

	"github.com/lancbio/lancbio/internal/expand"
)

// An addition is the part of a model that is not linear in its features.
type addition struct {
	*expand.Expansion
	weights []float64 // of each class in turn
	batches sync.Pool
}

// expandedModel returns the model of a classifier on the features of b, which may be nil.
func expandedModel(classes []string, y []float64, b *expand.Basis) *Model {
	if b == nil {
		return newModel(classes, y)
	}
	linear, added := b.Fold(y, len(classes))
	m := newModel(classes, linear)
	m.added = &addition{Expansion: new(b.Expansion), weights: added}
	return m
}

// Expansions returns how many features of each kind the model adds to those that it is
// given, under [Options.Expand]. Both are zero for a linear model.
func (m *Model) Expansions() (steps, landmarks int) {
	if m.added == nil {
		return 0, 0
	}
	return m.added.Steps(), m.added.Added() - m.added.Steps()
}

// borrow returns a batch to give back, or nil if a is.
func (a *addition) borrow() *expand.Batch {
	if a == nil {
		return nil
	}
	if b, ok := a.batches.Get().(*expand.Batch); ok {
		return b
	}
	return a.NewBatch()
}

func (a *addition) giveBack(b *expand.Batch) {
	if a != nil {
		a.batches.Put(b)
	}
}

// encode turns a row of numbers into features, in place.
func (m *Model) encode(row []float64) {
	for j, raw := range row {
		switch {
		case m.scale == nil && !math.IsNaN(raw):
		case m.scale == nil || m.scale[j] == 0:
			row[j] = 0
		case math.IsNaN(raw):
			row[j] = (m.means[j] - m.shift[j]) * m.scale[j]
		default:
			row[j] = (m.hold(j, raw) - m.shift[j]) * m.scale[j]
		}
	}
}
