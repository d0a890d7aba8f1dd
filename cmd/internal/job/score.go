package job

import (
	"fmt"
	"math"
	"slices"

	"github.com/lancbio/lancbio/classify"
	"github.com/lancbio/lancbio/dataset"
	"github.com/lancbio/lancbio/internal/kernel"
	"github.com/lancbio/lancbio/internal/rawcsr"
	"github.com/lancbio/lancbio/sparse"
)

// A Score is how the model does on the test rows.
type Score struct{ Loss, Accuracy float64 }

// A scoring is one pass of a model without an encoder over encoded rows, whose first classes are the model's.
type scoring struct {
	model     *classify.Model
	rows      dataset.Set
	predicted []int
	given     []float64 // the probability of each row's label
}

// scoredRows make a task. Their probabilities are held only that long.
const scoredRows = 512

// newScoring also returns the tasks of the pass, which may run at once.
func newScoring(m *classify.Model, rows dataset.Set) (s *scoring, tasks []func()) {
	n, k := len(rows.Labels), len(m.Classes())
	s = &scoring{m, rows, make([]int, n), make([]float64, n)}
	for lo := 0; lo < n; lo += scoredRows {
		tasks = append(tasks, func() {
			hi := min(lo+scoredRows, n)
			p := make([]float64, (hi-lo)*k)
			m.PredictBatch(s.predicted[lo:hi], p, rowRange(rows.X, lo, hi))
			for i, label := range rows.Labels[lo:hi] {
				if label < k {
					s.given[lo+i] = p[i*k+label]
				}
			}
		})
	}
	return s, tasks
}

// rowRange returns rows lo to hi−1 of what an encoder made, without a copy of their values.
func rowRange(x dataset.Matrix, lo, hi int) dataset.Matrix {
	if d, ok := x.(dataset.Dense); ok {
		d.Rows, d.Data = hi-lo, d.Data[lo*d.Stride:]
		return d
	}
	all := rawcsr.Of(x.(*sparse.CSR))
	ptr, first, end := slices.Clone(all.Ptr[lo:hi+1]), all.Ptr[lo], all.Ptr[hi]
	for i := range ptr {
		ptr[i] -= first
	}
	return rawcsr.Wrap(&kernel.CSR[float64]{Cols: all.Cols, Ptr: ptr, Idx: all.Idx[first:end], Val: all.Val[first:end]})
}

// score returns what [classify.Model.Evaluate] would, once the tasks are done.
func (s *scoring) score() (*Score, error) {
	const leastExact = 1e-300 // a smaller probability may have lost its digits
	if i := slices.Index(s.predicted, -1); i >= 0 {
		return nil, fmt.Errorf("test row %d, counted from 0: the values are too large for the model", i)
	}
	var known, hits, loss float64
	k := len(s.model.Classes())
	for i, label := range s.rows.Labels {
		if label >= k {
			continue
		}
		if s.given[i] < leastExact {
			loss, accuracy := s.model.Evaluate(s.rows)
			return &Score{loss, accuracy}, nil
		}
		if known, loss = known+1, loss-math.Log(s.given[i]); s.predicted[i] == label {
			hits++
		}
	}
	return &Score{loss / known, hits / float64(len(s.predicted))}, nil
}
