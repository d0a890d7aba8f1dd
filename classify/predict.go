package classify

import (
	"errors"
	"fmt"

	"github.com/lancbio/lancbio/classify/internal/expand"
	"github.com/lancbio/lancbio/dataset"
	"github.com/lancbio/lancbio/internal/pass"
)

// Predict classifies a raw row of numbers. NaN is a missing one, which without an encoder
// stands for zero. Like the other methods, it allocates nothing once its pooled buffers exist.
//
// Categories and text are not numbers, so a model with such a column takes no row here. Give
// its raw rows to [Model.PredictRecord], and encoded ones to [Model.WithoutEncoder].
func (m *Model) Predict(probabilities, row []float64) int {
	p := m.startOne(probabilities)
	p.addDense(row)
	return p.finishOne()
}

func (m *Model) startOne(probabilities []float64) *prediction {
	if len(probabilities) != len(m.classes) {
		panic("classify: a prediction needs a probability for each class")
	}
	return m.startPrediction(probabilities)
}

// PredictSparse is [Model.Predict] for the row that has values in the given columns,
// which must rise, and zeros elsewhere.
func (m *Model) PredictSparse(probabilities []float64, columns []int, values []float64) int {
	p := m.startOne(probabilities)
	p.addSparse(sparseRow{columns, values})
	return p.finishOne()
}

// PredictBatch is [Model.Predict] for each row of x. It fills classes, and probabilities with a
// row for each row. A matrix other than a [*dataset.Dense] or a [*sparse.CSR] may allocate.
func (m *Model) PredictBatch(classes []int, probabilities []float64, x dataset.Matrix) {
	k := len(m.classes)
	rows, cols := x.Dims()
	if len(classes) != rows || len(probabilities) != rows*k {
		panic("classify: PredictBatch needs a class for each row, and a probability for each row and class")
	}
	dense, isDense := pass.AsDense(x)
	for lo := 0; lo < rows; lo += expand.BatchRows {
		p, hi := m.startPrediction(probabilities[lo*k:]), min(lo+expand.BatchRows, rows)
		for i := lo; i < hi; i++ {
			switch {
			case isDense:
				p.addDense(dense.Data[i*dense.Stride:][:cols])
			case cols == m.columns:
				p.addSparse(p.raw.fromMatrix(x, i))
			default:
				p.refuse()
			}
		}
		p.finishScores()
		for i := lo; i < hi; i++ {
			classes[i], _ = softmax(probabilities[i*k:][:k])
		}
	}
}

var (
	errNoEncoder = errors.New("classify: the model has no encoder, so it cannot read raw rows")
	errOverflow  = errors.New("the values are too large for the model")
)

// PredictRecord classifies a raw row of any kind, whose fields are as
// [dataset.Encoder.EncodeRecord] takes them. If the class is −1, the error says why.
// It allocates no more than [dataset.Encoder.AppendRecord] does.
func (m *Model) PredictRecord(probabilities []float64, fields []string) (class int, err error) {
	p := m.startOne(probabilities)
	row := &p.encoded
	if err = errNoEncoder; m.encoder != nil {
		row.columns, row.values, err = m.encoder.AppendRecord(row.columns[:0], row.values[:0], fields)
	}
	if err == nil {
		p.addFeatures(*row)
	} else {
		p.refuse()
	}
	if class = p.finishOne(); class < 0 && err == nil {
		err = fmt.Errorf("classify: %w", errOverflow)
	}
	return class, err
}

// PredictTable classifies every row of t. It returns the likeliest class of
// each, and that class's probability. A row without one is an error.
func (m *Model) PredictTable(t *dataset.Table) (classes []int, probabilities []float64, err error) {
	classes, probabilities = make([]int, t.Len()), make([]float64, t.Len())
	err = m.PredictEach(t, func(row, class int, all []float64) error {
		classes[row], probabilities[row] = class, all[class]
		return nil
	})
	if err != nil {
		return nil, nil, err
	}
	return classes, probabilities, nil
}

// PredictEach is [Model.PredictTable] with the probability of every class. It passes each row to
// visit, which must not keep the slice, and stops at the first error.
func (m *Model) PredictEach(t *dataset.Table, visit func(row, class int, probabilities []float64) error) error {
	if m.encoder == nil {
		return errNoEncoder
	}
	x, err := m.encoder.Encode(t)
	if err != nil {
		return err
	}
	for i, p := range m.scores(x) {
		class, _ := softmax(p)
		if class < 0 {
			return fmt.Errorf("classify: %s: %w", t.Line(i), errOverflow)
		}
		if err := visit(i, class, p); err != nil {
			return err
		}
	}
	return nil
}
