package classify

import (
	"errors"
	"fmt"
	"math"
	"sync"

	"github.com/lancbio/lancbio/dataset"
	"github.com/lancbio/lancbio/internal/expand"
	"github.com/lancbio/lancbio/sparse"
	"github.com/lancbio/lancbio/vec"
)

// Predict classifies a row of numbers, and allocates nothing. With an encoder
// the row is raw, in the order of [dataset.Encoder.Columns], and NaN stands for
// the column's mean in training. Without one, NaN stands for zero.
//
// If the encoder has a column of categories or text, the row holds the encoded
// features instead. One of another length than [Model.Features] cannot stand for
// those, and gets −1 and NaNs: give raw rows to [Model.PredictRecord]. Any other
// wrong length panics.
func (m *Model) Predict(probabilities, row []float64) int {
	if !m.takes(probabilities, len(row), len(m.classes)) {
		return -1
	}
	p := m.newPrediction(probabilities)
	p.addDense(row)
	return p.finishOne()
}

// takes reports whether rows of the given length fit m, and if not fills the so many probabilities with NaN.
func (m *Model) takes(probabilities []float64, length, many int) bool {
	switch {
	case length != m.Features() && m.scale == nil:
		for c := range probabilities {
			probabilities[c] = math.NaN()
		}
		return false
	case length != m.Features() || len(probabilities) != many:
		panic("classify: Predict needs a value for each column and a probability for each class")
	}
	return true
}

// PredictSparse is [Model.Predict] for the row that has values in the given columns
// and zeros elsewhere. It allocates nothing. It panics if a length is wrong, or
// unless the columns rise and are below [Model.Features].
func (m *Model) PredictSparse(probabilities []float64, columns []int, values []float64) int {
	if len(columns) != len(values) || len(probabilities) != len(m.classes) {
		panic("classify: PredictSparse needs a value for each listed column and a probability for each class")
	}
	p := m.newPrediction(probabilities)
	s := p.startSparse()
	for at, j := range columns {
		s.add(j, values[at])
	}
	s.finish()
	return p.finishOne()
}

// PredictBatch is [Model.Predict] for each row of x. It fills classes, and
// probabilities with a row for each row. It allocates nothing for a [*dataset.Dense]
// or a [*sparse.CSR], and panics if a length is wrong.
func (m *Model) PredictBatch(classes []int, probabilities []float64, x dataset.Matrix) {
	k := len(m.classes)
	rows, cols := x.Dims()
	if len(classes) != rows || len(probabilities) != rows*k {
		panic("classify: PredictBatch needs a class for each row, and a probability for each row and class")
	}
	if rows > 0 && !m.takes(probabilities, cols, rows*k) {
		for i := range classes {
			classes[i] = -1
		}
		return
	}
	for lo := 0; lo < rows; lo += expand.BatchRows {
		p := m.newPrediction(probabilities[lo*k:])
		for i := lo; i < min(lo+expand.BatchRows, rows); i++ {
			switch x := x.(type) {
			case dataset.Dense:
				p.addDense(x.Data[i*x.Stride:][:cols])
			case *dataset.Dense:
				p.addDense(x.Data[i*x.Stride:][:cols])
			case *sparse.CSR:
				addCSR(p.startSparse(), x, i)
			default:
				addRow(p.startSparse(), x, i)
			}
		}
		p.finish(classes[lo:])
	}
}

// An encodedRow holds the buffers of one call of PredictRecord.
type encodedRow struct {
	columns []int
	values  []float64
}

var encodedRows = sync.Pool{New: func() any { return new(encodedRow) }}

var errNoEncoder = errors.New("classify: the model has no encoder, so it cannot read raw rows")

// PredictRecord classifies a raw row of any kind, whose fields are as
// [dataset.Encoder.EncodeRecord] takes them. Its buffers are pooled, and it
// allocates no more than [dataset.Encoder.AppendRecord] does.
func (m *Model) PredictRecord(probabilities []float64, fields []string) (int, error) {
	if len(probabilities) != len(m.classes) {
		panic("classify: PredictRecord needs a probability for each class")
	}
	if m.encoder == nil {
		return -1, errNoEncoder
	}
	row := encodedRows.Get().(*encodedRow)
	defer encodedRows.Put(row)
	var err error
	if row.columns, row.values, err = m.encoder.AppendRecord(row.columns[:0], row.values[:0], fields); err != nil {
		return -1, err
	}
	p := m.newPrediction(probabilities)
	z, features := p.next()
	copy(z, m.weightsOf(m.Features()))
	for at, j := range row.columns {
		if vec.Axpy(z, row.values[at], m.weightsOf(j)); features != nil {
			features[j] = row.values[at]
		}
	}
	return p.finishOne(), nil
}

// PredictTable classifies every row of t. It returns the likeliest class of
// each, and that class's probability. A row without one is an error.
func (m *Model) PredictTable(t *dataset.Table) (classes []int, probabilities []float64, err error) {
	if m.encoder == nil {
		return nil, nil, errNoEncoder
	}
	x, err := m.encoder.Encode(t)
	if err != nil {
		return nil, nil, err
	}
	classes, probabilities = make([]int, t.Len()), make([]float64, t.Len())
	for i, p := range m.scores(x) {
		if classes[i], _ = softmax(p); classes[i] < 0 {
			return nil, nil, fmt.Errorf("classify: %s: the values are too large for the model", t.Line(i))
		}
		probabilities[i] = p[classes[i]]
	}
	return classes, probabilities, nil
}
