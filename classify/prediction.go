package classify

import (
	"math"
	"slices"

	"github.com/lancbio/lancbio/classify/internal/expand"
	"github.com/lancbio/lancbio/dataset"
	"github.com/lancbio/lancbio/sparse"
	"github.com/lancbio/lancbio/vec"
)

// A prediction takes up to [expand.BatchRows] rows. It scores the linear part of each
// at once, and what an expansion adds for all together. A model pools them for their buffers.
type prediction struct {
	m      *Model
	scores []float64
	rows   int
	batch  *expand.Batch // nil for a linear model

	dense        []float64 // the features of a row
	raw, encoded sparseRow
}

type sparseRow struct {
	columns []int
	values  []float64
}

func (m *Model) startPrediction(scores []float64) *prediction {
	p, ok := m.predictions.Get().(*prediction)
	if !ok {
		if p = (&prediction{m: m}); m.added != nil {
			p.batch = m.added.NewBatch()
		}
	}
	p.scores, p.rows = scores, 0
	return p
}

// finishScores completes the scores, and ends p.
func (p *prediction) finishScores() {
	m := p.m
	if k := len(m.classes); p.batch != nil {
		p.batch.AddScores(p.scores[:p.rows*k], k, m.added.weights)
	}
	p.scores = nil
	m.predictions.Put(p)
}

// finishOne ends p, turns the scores of its one row into probabilities, and returns the likeliest class.
func (p *prediction) finishOne() int {
	z := p.scores
	p.finishScores()
	class, _ := softmax(z)
	return class
}

// next returns the scores of a new row, which start as the bias, and zeros for its features
// if an expansion wants those.
func (p *prediction) next() (z, features []float64) {
	k := len(p.m.classes)
	z, p.rows = p.scores[p.rows*k:][:k], p.rows+1
	if copy(z, p.m.weights[len(p.m.weights)-k:]); p.batch != nil {
		features = p.batch.Blank(p.rows - 1)
	}
	return z, features
}

// refuse adds a row that has no class.
func (p *prediction) refuse() {
	z, _ := p.next()
	z[0] = math.NaN()
}

// addDense adds a raw row of numbers.
func (p *prediction) addDense(row []float64) {
	m, n := p.m, p.m.Features()
	if m.encoder != nil {
		if p.dense = slices.Grow(p.dense[:0], n)[:n]; !m.encoder.EncodeNumbers(p.dense, row) {
			p.refuse()
			return
		}
		row = p.dense
	}
	switch {
	case len(row) != n:
		p.refuse()
	case m.byClass == nil || m.encoder == nil && math.IsNaN(vec.Dot(row, row)):
		p.addFeatures(p.raw.fromDense(row))
	default:
		z, features := p.next()
		copy(features, row)
		for c := range z {
			z[c] += vec.Dot(m.byClass[c*n:][:n], row)
		}
	}
}

// addSparse adds the non-zeros of a raw row of numbers.
func (p *prediction) addSparse(row sparseRow) {
	ok := len(row.columns) == len(row.values)
	if e, to := p.m.encoder, &p.encoded; e != nil {
		to.columns, to.values, ok = e.AppendSparse(to.columns[:0], to.values[:0], row.columns, row.values)
		row = *to
	} else {
		last, n := -1, p.m.Features()
		for _, j := range row.columns {
			ok, last = ok && last < j && j < n, j
		}
	}
	if ok {
		p.addFeatures(row)
	} else {
		p.refuse()
	}
}

// addFeatures adds a row of features, in which NaN stands for zero.
func (p *prediction) addFeatures(row sparseRow) {
	z, features := p.next()
	if len(z) == 2 && features == nil { // in registers, since a call would cost more than the sums
		first, second, weights := z[0], z[1], p.m.weights
		for at, j := range row.columns {
			if v := row.values[at]; !math.IsNaN(v) {
				first, second = first+v*weights[2*j], second+v*weights[2*j+1]
			}
		}
		z[0], z[1] = first, second
		return
	}
	for at, j := range row.columns {
		if v := row.values[at]; !math.IsNaN(v) {
			if vec.Axpy(z, v, p.m.weightsOf(j)); features != nil {
				features[j] = v
			}
		}
	}
}

// fromMatrix sets r to the non-zeros of row i of x. The iterator of a known type allocates nothing.
func (r *sparseRow) fromMatrix(x dataset.Matrix, i int) sparseRow {
	columns, values := r.columns[:0], r.values[:0]
	switch x := x.(type) {
	case dataset.Dense:
		return r.fromDense(x.Data[i*x.Stride:][:x.Cols])
	case *sparse.CSR:
		for j, v := range x.Row(i) {
			columns, values = append(columns, j), append(values, v)
		}
	default:
		*r = sparseRow{columns, values}
		for j, v := range x.Row(i) { // which would move those variables to the heap
			r.columns, r.values = append(r.columns, j), append(r.values, v)
		}
		return *r
	}
	*r = sparseRow{columns, values}
	return *r
}

func (r *sparseRow) fromDense(row []float64) sparseRow {
	columns, values, n := slices.Grow(r.columns[:0], len(row))[:len(row)], slices.Grow(r.values[:0], len(row))[:len(row)], 0
	for j, v := range row {
		if columns[n], values[n] = j, v; v != 0 {
			n++
		}
	}
	*r = sparseRow{columns[:n], values[:n]}
	return *r
}
