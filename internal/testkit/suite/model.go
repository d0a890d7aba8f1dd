package suite

import (
	"math"

	"github.com/lancbio/lancbio/vec"
)

// A model is a bilevel problem in natural units.
type model struct {
	about   string
	entries []entry
	ny      int
	y0      []float64
	f, g    objective
	// scale stands for the range of φ: see [Problem.Judge].
	scale float64
	truth []float64 // the x that made the readings of a physical fit

	// parameters holds the constant 1, and then one value for each entry.
	parameters []parameter
}

// A parameter is a quantity that terms depend on, at the last x.
type parameter struct{ value, slope float64 }

// one is the index of the parameter 1. Entry i sets parameter i+1.
const one = 0

func emptyModel(ny int) *model {
	return &model{ny: ny, y0: make([]float64, ny), parameters: []parameter{{value: 1}}}
}

// learn adds an entry to x, and returns the index of its parameter.
func (m *model) learn(e entry) int {
	m.entries, m.parameters = append(m.entries, e), append(m.parameters, parameter{})
	return len(m.entries)
}

// An objective is a sum of terms, and of a network's loss if it has one.
type objective struct {
	terms   []term
	network *network
}

func (o *objective) add(t term) { o.terms = append(o.terms, t) }

// A term is weight·p·shape(row·y − target, q), where p and q are parameters.
type term struct {
	weight float64
	p, q   int
	shape  shape
	row    row
	target float64

	uu, up, uq float64 // second derivatives at the last linearisation, the last two in x
}

// A shape returns a function of u and q with its derivatives.
type shape func(u, q float64) (s, su, suu, sq, suq float64)

func linear(u, _ float64) (s, su, suu, sq, suq float64) { return u, 1, 0, 0, 0 }

func halfSquare(u, _ float64) (s, su, suu, sq, suq float64) { return u * u / 2, u, 1, 0, 0 }

// smoothAbs is √(u² + q²) − q, in a form that does not cancel.
func smoothAbs(u, q float64) (s, su, suu, sq, suq float64) {
	r := math.Sqrt(u*u + q*q)
	s, su = u*u/(r+q), u/r
	return s, su, q / r * q / r / r, -s / r, -su * q / r / r
}

// fixed returns s with a constant in place of its parameter q.
func fixed(s shape, q float64) shape {
	return func(u, _ float64) (v, vu, vuu, vq, vuq float64) {
		v, vu, vuu, _, _ = s(u, q)
		return v, vu, vuu, 0, 0
	}
}

// A row is a linear function of y: dense·y if dense is not nil, and otherwise
// y[plus] − y[minus], where an index of −1 stands for 0.
type row struct {
	dense       []float64
	plus, minus int
}

func single(i int) row { return row{plus: i, minus: -1} }

func difference(i, j int) row { return row{plus: i, minus: j} }

func (r *row) dot(y []float64) (u float64) {
	if r.dense != nil {
		return vec.Dot(r.dense, y)
	}
	if r.plus >= 0 {
		u = y[r.plus]
	}
	if r.minus >= 0 {
		u -= y[r.minus]
	}
	return u
}

// addTo adds c times the row to dst.
func (r *row) addTo(dst []float64, c float64) {
	if r.dense != nil {
		vec.Axpy(dst, c, r.dense)
		return
	}
	if r.plus >= 0 {
		dst[r.plus] += c
	}
	if r.minus >= 0 {
		dst[r.minus] -= c
	}
}

// each calls visit with every coefficient that may be other than zero.
func (r *row) each(visit func(i int, a float64)) {
	for i, a := range r.dense {
		visit(i, a)
	}
	if r.dense == nil && r.plus >= 0 {
		visit(r.plus, 1)
	}
	if r.dense == nil && r.minus >= 0 {
		visit(r.minus, -1)
	}
}

func (m *model) setParameters(x []float64) {
	for i, e := range m.entries {
		m.parameters[i+1].value, m.parameters[i+1].slope = e.parameter(x[i])
	}
}

// evaluate returns o, which is m.f or m.g, and writes the gradients that are not nil.
func (m *model) evaluate(o *objective, gradX, gradY, x, y []float64) (sum float64) {
	m.setParameters(x)
	clear(gradX)
	clear(gradY)
	for i := range o.terms {
		t := &o.terms[i]
		p, q := m.parameters[t.p], m.parameters[t.q]
		s, su, _, sq, _ := t.shape(t.row.dot(y)-t.target, q.value)
		sum += t.weight * p.value * s
		if gradY != nil {
			t.row.addTo(gradY, t.weight*p.value*su)
		}
		if gradX != nil {
			t.addToX(gradX, t.weight*p.slope*s, t.weight*p.value*sq*q.slope)
		}
	}
	if o.network != nil {
		sum += o.network.loss(gradY, y)
	}
	return sum
}

// addToX adds to the entries that set the term's two parameters.
func (t *term) addToX(dst []float64, forP, forQ float64) {
	if t.p != one {
		dst[t.p-1] += forP
	}
	if t.q != one {
		dst[t.q-1] += forQ
	}
}

// linearize prepares mulVec, cross, diagonal and hessian.
func (m *model) linearize(x, y []float64) {
	m.setParameters(x)
	for i := range m.g.terms {
		t := &m.g.terms[i]
		p, q := m.parameters[t.p], m.parameters[t.q]
		_, su, suu, _, suq := t.shape(t.row.dot(y)-t.target, q.value)
		t.uu, t.up, t.uq = t.weight*p.value*suu, t.weight*p.slope*su, t.weight*p.value*suq*q.slope
	}
	if m.g.network != nil {
		m.g.network.linearize(y)
	}
}

// networkHessian returns the rows of the network's part of ∇²yy g, if there is one.
func (m *model) networkHessian() [][]float64 {
	if m.g.network == nil {
		return nil
	}
	return m.g.network.hessian
}

func (m *model) mulVec(dst, v []float64) {
	clear(dst)
	for i, h := range m.networkHessian() {
		dst[i] = vec.Dot(h, v)
	}
	for i := range m.g.terms {
		t := &m.g.terms[i]
		t.row.addTo(dst, t.uu*t.row.dot(v))
	}
}

func (m *model) cross(dst, v []float64) {
	clear(dst)
	for i := range m.g.terms {
		if t := &m.g.terms[i]; t.p != one || t.q != one {
			u := t.row.dot(v)
			t.addToX(dst, t.up*u, t.uq*u)
		}
	}
}

func (m *model) diagonal(dst []float64) {
	clear(dst)
	for i, h := range m.networkHessian() {
		dst[i] = h[i]
	}
	for i := range m.g.terms {
		t := &m.g.terms[i]
		t.row.each(func(j int, a float64) { dst[j] += t.uu * a * a })
	}
}

func (m *model) hessian(dst [][]float64) {
	for _, h := range dst {
		clear(h)
	}
	for i, h := range m.networkHessian() {
		copy(dst[i], h)
	}
	for i := range m.g.terms {
		t := &m.g.terms[i]
		t.row.each(func(j int, a float64) { t.row.addTo(dst[j], t.uu*a) })
	}
}

func squareMatrix(n int) [][]float64 {
	rows, data := make([][]float64, n), make([]float64, n*n)
	for i := range rows {
		rows[i] = data[i*n : (i+1)*n]
	}
	return rows
}
