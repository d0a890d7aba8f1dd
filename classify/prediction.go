package classify

import (
	"math"

	"github.com/lancbio/lancbio/dataset"
	"github.com/lancbio/lancbio/internal/expand"
	"github.com/lancbio/lancbio/sparse"
	"github.com/lancbio/lancbio/vec"
)

// A prediction takes up to [expand.BatchRows] rows. It scores the linear part of each
// at once, and what an expansion adds for all together.
type prediction struct {
	m      *Model
	scores []float64
	rows   int
	batch  *expand.Batch // nil for a linear model
}

func (m *Model) newPrediction(scores []float64) prediction {
	return prediction{m: m, scores: scores, batch: m.added.borrow()}
}

// next returns the scores of a new row, and zeros for its features if those are wanted.
func (p *prediction) next() (z, features []float64) {
	k := len(p.m.classes)
	if z, p.rows = p.scores[p.rows*k:][:k], p.rows+1; p.batch == nil {
		return z, nil
	}
	return z, p.batch.Blank(p.rows - 1)
}

// finish turns the scores into probabilities, and writes the likeliest classes.
func (p *prediction) finish(classes []int) {
	k := len(p.m.classes)
	if p.batch != nil {
		p.batch.AddScores(p.scores[:p.rows*k], k, p.m.added.weights)
		p.m.added.giveBack(p.batch)
	}
	for i := range p.rows {
		classes[i], _ = softmax(p.scores[i*k:][:k])
	}
}

func (p *prediction) finishOne() int {
	var class [1]int
	p.finish(class[:])
	return class[0]
}

func (p *prediction) addDense(row []float64) {
	m, n := p.m, len(row)
	z, features := p.next()
	copy(features, row)
	if m.encode(features); m.folded != nil && m.withinBounds(row) {
		var sum float64
		for c := range z {
			z[c] = vec.Dot(m.folded[c*n:][:n], row) + m.foldedBias[c]
			sum += z[c]
		}
		if !math.IsNaN(sum - sum) {
			return
		} // A missing value has made the scores NaN.
	}
	copy(z, m.weightsOf(n))
	for j, raw := range row {
		m.addColumn(z, j, raw)
	}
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
		vec.Axpy(z, (m.hold(j, raw)-m.shift[j])*m.scale[j], m.weightsOf(j))
	}
}

// addCSR is addRow for a known type, whose iterator needs no allocation.
func addCSR(s sparseScores, x *sparse.CSR, i int) {
	if m := s.m; len(s.z) == 2 && m.foldedBias != nil && m.low == nil && s.features == nil {
		first, second := s.z[0], s.z[1] // in registers, since a call would cost more than the sums
		for j, raw := range x.Row(i) {
			if math.IsNaN(raw) {
				raw = m.means[j]
			}
			if scale := m.scale[j]; scale != 0 {
				first, second = first+raw*scale*m.weights[2*j], second+raw*scale*m.weights[2*j+1]
			}
		}
		s.z[0], s.z[1] = first, second
		return
	}
	for j, v := range x.Row(i) {
		s.add(j, v)
	}
	s.finish()
}

func addRow(s sparseScores, x dataset.Matrix, i int) {
	for j, v := range x.Row(i) {
		s.add(j, v)
	}
	s.finish()
}

// sparseScores sums the scores of a row from its non-zeros. A raw zero counts too
// in a centred column. The folded bias holds all of those; without it they are
// added one by one.
type sparseScores struct {
	m        *Model
	z        []float64
	features []float64 // or nil
	next     int       // the first column not yet added
	columns  int
}

func (p *prediction) startSparse() sparseScores {
	m, n := p.m, p.m.Features()
	z, features := p.next()
	copy(z, m.weightsOf(n))
	copy(z, m.foldedBias)
	return sparseScores{m: m, z: z, features: features, columns: n}
}

func (s *sparseScores) add(j int, raw float64) {
	m := s.m
	if j < s.next || j >= s.columns {
		panic("classify: the columns of a sparse row must rise, from 0 to below Features")
	}
	s.addZeros(j)
	if s.next = j + 1; s.features != nil {
		s.features[j] = raw
	}
	if m.foldedBias == nil {
		m.addColumn(s.z, j, raw)
		return
	}
	if math.IsNaN(raw) {
		raw = m.means[j]
	}
	if m.scale[j] != 0 {
		vec.Axpy(s.z, m.hold(j, raw)*m.scale[j], m.weightsOf(j))
	}
}

func (s *sparseScores) addZeros(end int) {
	if s.m.foldedBias != nil || s.m.scale == nil {
		return
	}
	for j := s.next; j < end; j++ {
		s.m.addColumn(s.z, j, 0)
	}
}

func (s *sparseScores) finish() {
	s.addZeros(s.columns)
	s.m.encode(s.features)
}
