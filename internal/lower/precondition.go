package lower

import (
	"math"
	"slices"

	"github.com/lancbio/lancbio/internal/kernel"
	"github.com/lancbio/lancbio/internal/pool"
	"github.com/lancbio/lancbio/vec"
)

const (
	// usualRank is the most directions of the data that the preconditioner models. Every
	// refit costs its square, and the set-up two passes for classes − 1 of them. A pass of
	// many columns is dearer and serves more, so it gets up to maxRank.
	usualRank, maxRank = 32, 64
	// passShare bounds the directions on small or sparse data. Applying one costs
	// as much as a dense row, and all of them should cost an eighth of a pass.
	passShare = 8
	// maxDeflation bounds how far the directions may shrink a feature's mean
	// square. They are approximate, and a remainder near zero would blow up in D⁻¹.
	maxDeflation = 100
	// chunkWork is the multiplications of a task. It repays waking a worker, and its
	// rows stay in the cache.
	chunkWork = 100_000
)

// A preconditioner approximates the Hessian of a learning task. Without a [byClass] it gives
// every row and class the mean curvature s, which leaves one matrix for all classes:
//
//	M = s·C + diag(ridge),  C = XᵀX/n ≈ F Fᵀ + b·diag(remainder).
//
// The few columns of F hold the strong correlations between features, which
// are what makes the Hessian ill-conditioned, and remainder holds each feature's
// remaining mean square. That counts for the share b = rows/(rows + features): few rows
// span few directions, and leave the rest to the ridge. With D = b·s·remainder + ridge,
// Woodbury's identity gives
//
//	M⁻¹ = D⁻¹ − Gᵀ(I/s + G F)⁻¹G,  G = FᵀD⁻¹.
type preconditioner struct {
	factor       [][]float64 // the columns of F
	remainder    []float64
	breadth      float64   // b
	meanSquare   []float64 // of the features that those two describe
	shift, scale []float64 // a feature is (raw − shift)·scale; nil if it is raw

	inverse     []float64 // the diagonal of D⁻¹
	chunks      []chunk
	capacitance triangle // the Cholesky factor of I/s + G F, or if split just G F
	byClass     *byClass // nil where it would cost too much
	split       bool     // whether the last update fitted byClass, and not capacitance

	width       int       // of W
	block       []float64 // rank × width
	scratch     []float64
	pool        *pool.Pool
	dst, src    []float64 // of the sweep under way
	coefficient float64
}

// A chunk is a range of the features, and one task of a sweep.
type chunk struct {
	lo, hi      int
	g           kernel.Thin // its columns of G, with any rows of zeros that speed up its product
	block       []float64   // its share of G r
	square      float64     // and of rᵀD⁻¹r
	capacitance triangle    // and of G F
	gain        float64     // see [preconditioner.gain]
}

// newPreconditioner studies the data, for a W of the given width. It overwrites the row weights and the
// probabilities of the pass.
func (o *Objective) newPreconditioner(width int) *preconditioner {
	d := o.height
	m := &preconditioner{
		remainder: slices.Clone(o.Energies()), meanSquare: slices.Clone(o.Energies()), inverse: make([]float64, d),
		breadth: float64(o.rows) / (float64(o.rows) + float64(d)), width: width, pool: o.pool, shift: o.spec.Shift, scale: o.spec.Scale,
	}
	wanted := min(d, max(usualRank, min(2*o.models*(o.classes-1), maxRank)), int(o.entries/float64(d)/passShare))
	draws := o.affordableDraws(wanted)
	s := o.sampledCorrelations(wanted, draws > 0)
	if m.factor = s.factor; draws > 0 && len(s.factor) > 0 {
		m.byClass = o.newByClass(s, draws)
	}
	for j, meanSquare := range m.remainder {
		for _, f := range m.factor {
			m.remainder[j] -= f[j] * f[j]
		}
		m.remainder[j] = max(m.remainder[j], meanSquare/maxDeflation)
	}
	rank := len(m.factor)
	padded := rank
	if m.width > 1 {
		padded = kernel.RoundUp(rank, 4)
	}
	m.capacitance, m.block, m.scratch = newTriangle(rank), kernel.Aligned[float64](padded*m.width), make([]float64, d)
	size := kernel.RoundUp(max(chunkWork/((rank+1)*max(m.width, 8)), 16), 8)
	for lo := 0; lo < d; lo += size {
		n := min(size, d-lo)
		g := kernel.Thin{Data: make([]float64, padded*n), Rows: padded, Cols: n, Across: n, Along: 1}
		m.chunks = append(m.chunks, chunk{lo: lo, hi: lo + n, g: g, block: kernel.Aligned[float64](len(m.block)), capacitance: newTriangle(rank)})
	}
	return m
}

// rescale gives the features new mean squares, and keeps their correlations. A
// feature that was or has become zero has none.
func (m *preconditioner) rescale(meanSquare []float64) {
	for j, now := range meanSquare {
		ratio := now / m.meanSquare[j]
		if ratio > 0 && ratio <= math.MaxFloat64 {
			m.remainder[j] *= ratio
		} else {
			m.remainder[j], ratio = now, 0
		}
		for _, f := range m.factor {
			f[j] *= math.Sqrt(ratio)
		}
	}
	copy(m.meanSquare, meanSquare)
}

// update fits M to a mean curvature and a ridge, and to the rows of the pass if they are those of the set-up.
// It returns [engine.Engine].Roughness.
func (m *preconditioner) update(s float64, ridge []float64, sameRows bool) (roughness float64) {
	s = max(s, 1e-100)
	m.sweep((*fitting)(m), nil, s, ridge)
	for i := range m.factor {
		row := m.capacitance.row(i)
		clear(row)
		for k := range m.chunks {
			kernel.Add(row, m.chunks[k].capacitance.row(i))
		}
	}
	if m.split = sameRows && m.byClass != nil; m.split {
		m.byClass.update(s, m.capacitance)
	} else {
		m.capacitance.factorise(1 / s)
	}
	worst := 1.0
	for k := range m.chunks {
		worst = max(worst, m.chunks[k].gain)
	}
	if math.IsInf(worst, 1) {
		return 0
	}
	return 0x1p-23 * worst
}

// gain returns the most by which M⁻¹ magnifies the rounding of features lo to hi−1, at a mean
// curvature s. Rounding is in proportion to the raw features, and is magnified by as much as their
// means and correlations have been taken out. It is +Inf if a feature could leave the range of float32.
func (m *preconditioner) gain(s float64, lo, hi int) (worst float64) {
	for j := lo; j < hi; j++ {
		raw, inverse := m.meanSquare[j], m.inverse[j]
		if j < len(m.scale) && m.scale[j] != 0 {
			square := m.scale[j] * m.scale[j]
			if raw += m.shift[j] * m.shift[j] * square; !(square > 1e-16 && square < 1e16) {
				return math.Inf(1)
			}
		}
		if !(inverse > 1e-12 && inverse < 1e20) {
			return math.Inf(1)
		}
		if gain := s * raw * inverse; gain > worst {
			worst = gain
		}
	}
	return worst
}

// The sweeps of the preconditioner.
type (
	fitting    preconditioner
	projection preconditioner
	expansion  preconditioner
)

func (m *preconditioner) sweep(job pool.Job, dst []float64, coefficient float64, src []float64) {
	m.dst, m.coefficient, m.src = dst, coefficient, src
	m.pool.Run(len(m.chunks), job)
	m.dst, m.src = nil, nil
}

// Do fits one chunk to the ridge in src, with s as the coefficient.
func (m *fitting) Do(task, _ int) {
	c := &m.chunks[task]
	inverse, remainder, share := m.inverse[c.lo:c.hi], m.remainder[c.lo:c.hi], m.breadth*m.coefficient
	for j, r := range m.src[c.lo:c.hi] {
		inverse[j] = 1 / max(share*remainder[j]+math.Abs(r), 1e-100)
	}
	c.gain = (*preconditioner)(m).gain(m.coefficient, c.lo, c.hi)
	for i, f := range m.factor {
		g, row := c.g.Data[i*c.g.Cols:][:c.g.Cols], c.capacitance.row(i)
		vec.Mul(g, f[c.lo:c.hi], inverse)
		for j := range row {
			row[j] = vec.Dot(g, m.factor[j][c.lo:c.hi])
		}
	}
}

// step computes r += a·x unless x is nil, and returns rᵀM⁻¹r.
func (m *preconditioner) step(r []float64, a float64, x []float64) (square float64) {
	m.sweep((*projection)(m), r, a, x)
	clear(m.block)
	for i := range m.chunks {
		square += m.chunks[i].square
		kernel.Add(m.block, m.chunks[i].block)
	}
	return square - m.solve()
}

func (m *projection) Do(task, _ int) {
	c := &m.chunks[task]
	r, inverse := m.dst[c.lo*m.width:], m.inverse[c.lo:c.hi]
	if m.src != nil {
		c.square = kernel.StepRows(r, m.coefficient, m.src[c.lo*m.width:], inverse, m.width)
	} else {
		kernel.DotRows(m.scratch[c.lo:c.hi], r, r, m.width)
		c.square = vec.Dot(m.scratch[c.lo:c.hi], inverse)
	}
	clear(c.block)
	c.g.Mul(c.block, r, m.width)
}

// turn computes p = M⁻¹r + βp, for the r of the last step. If β is 0, p is not read.
func (m *preconditioner) turn(p []float64, beta float64, r []float64) {
	m.sweep((*expansion)(m), p, beta, r)
}

func (m *expansion) Do(task, _ int) {
	c := &m.chunks[task]
	p, r, inverse := m.dst[c.lo*m.width:], m.src[c.lo*m.width:], m.inverse[c.lo:c.hi]
	if m.coefficient == 0 {
		kernel.ScaleRows(p, inverse, r, m.width)
	} else {
		kernel.BlendRows(p, m.coefficient, inverse, r, m.width)
	}
	g := c.g.T()
	g.Cols = len(m.factor)
	g.Mul(p, m.block, m.width)
}

// solve multiplies block by −(I/s + G F)⁻¹, and returns its square in that inverse's norm.
// If split, each class has an A_c⁻¹ in place of I/s.
func (m *preconditioner) solve() (square float64) {
	if m.split {
		return m.byClass.solve(m.block)
	}
	rank := len(m.factor)
	row := func(i int) []float64 { return m.block[i*m.width:][:m.width] }
	for i := range rank {
		for j := range i {
			vec.Axpy(row(i), -m.capacitance.row(i)[j], row(j))
		}
		vec.Scale(row(i), 1/m.capacitance.row(i)[i], row(i))
	}
	square = vec.Dot(m.block, m.block)
	vec.Scale(m.block, -1, m.block)
	for i := rank - 1; i >= 0; i-- {
		vec.Scale(row(i), 1/m.capacitance.row(i)[i], row(i))
		for j := range i {
			vec.Axpy(row(j), -m.capacitance.row(i)[j], row(i))
		}
	}
	return square
}
