package classify

import (
	"errors"
	"fmt"
	"math"
	"sync"

	"github.com/lancbio/lancbio/dataset"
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
	n := m.Features()
	switch {
	case len(row) != n && m.scale == nil:
		for c := range probabilities {
			probabilities[c] = math.NaN()
		}
		return -1
	case len(row) != n || len(probabilities) != len(m.classes):
		panic("classify: Predict needs a value for each column and a probability for each class")
	}
	if m.folded != nil {
		for c := range probabilities {
			w := m.folded[c*(n+1):][:n+1]
			probabilities[c] = vec.Dot(w[:n], row) + w[n]
		}
		if class, _ := softmax(probabilities); class >= 0 {
			return class
		} // A missing value has made the scores NaN.
	}
	copy(probabilities, m.weightsOf(n))
	for j, raw := range row {
		m.addColumn(probabilities, j, raw)
	}
	class, _ := softmax(probabilities)
	return class
}

// addColumn adds to the scores z what column j of a row of numbers gives.
func (m *Model) addColumn(z []float64, j int, raw float64) {
	if m.scale == nil {
		if raw != 0 && !math.IsNaN(raw) {
			vec.Axpy(z, raw, m.weightsOf(j))
		}
		return
	}
	if math.IsNaN(raw) {
		raw = m.means[j]
	}
	if m.scale[j] != 0 {
		vec.Axpy(z, (raw-m.shift[j])*m.scale[j], m.weightsOf(j))
	}
}

// PredictSparse is [Model.Predict] for the row that has values in the given columns
// and zeros elsewhere. It allocates nothing. It panics if a length is wrong, or
// unless the columns rise and are below [Model.Features].
func (m *Model) PredictSparse(probabilities []float64, columns []int, values []float64) int {
	if len(columns) != len(values) || len(probabilities) != len(m.classes) {
		panic("classify: PredictSparse needs a value for each listed column and a probability for each class")
	}
	s := m.startSparse(probabilities)
	for p, j := range columns {
		s.add(j, values[p])
	}
	return s.finish()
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
	for i := range classes {
		z := probabilities[i*k:][:k]
		switch x := x.(type) {
		case dataset.Dense:
			classes[i] = m.Predict(z, x.Data[i*x.Stride:][:cols])
		case *dataset.Dense:
			classes[i] = m.Predict(z, x.Data[i*x.Stride:][:cols])
		default:
			if cols != m.Features() {
				classes[i] = m.Predict(z, nil) // which treats the wrong length
			} else if csr, ok := x.(*sparse.CSR); ok {
				classes[i] = m.predictCSR(z, csr, i)
			} else {
				classes[i] = m.predictRow(z, x, i)
			}
		}
	}
}

// predictCSR is predictRow for a known type, whose iterator needs no allocation.
func (m *Model) predictCSR(z []float64, x *sparse.CSR, i int) int {
	s := m.startSparse(z)
	for j, v := range x.Row(i) {
		s.add(j, v)
	}
	return s.finish()
}

func (m *Model) predictRow(z []float64, x dataset.Matrix, i int) int {
	s := m.startSparse(z)
	for j, v := range x.Row(i) {
		s.add(j, v)
	}
	return s.finish()
}

// sparseScores sums the scores of a row from its non-zeros. A raw zero counts too
// in a centred column. The folded bias holds all of those; without it they are
// added one by one.
type sparseScores struct {
	m    *Model
	z    []float64
	next int // the first column not yet added
}

func (m *Model) startSparse(z []float64) sparseScores {
	n := m.Features()
	copy(z, m.weightsOf(n))
	for c := 0; c < len(z) && m.folded != nil; c++ {
		z[c] = m.folded[c*(n+1)+n]
	}
	return sparseScores{m: m, z: z}
}

func (s *sparseScores) add(j int, raw float64) {
	m := s.m
	if j < s.next || j >= m.Features() {
		panic("classify: the columns of a sparse row must rise, from 0 to below Features")
	}
	s.addZeros(j)
	s.next = j + 1
	if m.folded == nil {
		m.addColumn(s.z, j, raw)
		return
	}
	if math.IsNaN(raw) {
		raw = m.means[j]
	}
	if m.scale[j] != 0 {
		vec.Axpy(s.z, raw*m.scale[j], m.weightsOf(j))
	}
}

func (s *sparseScores) addZeros(end int) {
	if s.m.folded != nil || s.m.scale == nil {
		return
	}
	for j := s.next; j < end; j++ {
		s.m.addColumn(s.z, j, 0)
	}
}

func (s *sparseScores) finish() int {
	s.addZeros(s.m.Features())
	class, _ := softmax(s.z)
	return class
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
	copy(probabilities, m.weightsOf(m.Features()))
	for p, j := range row.columns {
		vec.Axpy(probabilities, row.values[p], m.weightsOf(j))
	}
	class, _ := softmax(probabilities)
	return class, nil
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
	p := make([]float64, len(m.classes))
	for i := range classes {
		if classes[i], _ = softmax(m.scores(p, x.Row(i))); classes[i] < 0 {
			return nil, nil, fmt.Errorf("classify: %s: the values are too large for the model", t.Line(i))
		}
		probabilities[i] = p[classes[i]]
	}
	return classes, probabilities, nil
}
