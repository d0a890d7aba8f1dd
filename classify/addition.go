package classify

import (
	"github.com/lancbio/lancbio/classify/internal/expand"
)

// An addition is the part of a model that is not linear in its features.
type addition struct {
	*expand.Expansion
	weights []float64 // of each class in turn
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
