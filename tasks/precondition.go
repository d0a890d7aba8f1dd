package tasks

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/lancbio/lancbio/internal/kernel"
	"github.com/lancbio/lancbio/vec"
)

const (
	// maxRank is the most directions of the data that the preconditioner models.
	// Every refit costs its square, and the set-up two passes for classes − 1 of them.
	maxRank = 32
	// passShare bounds the directions on small or sparse data. Applying one costs
	// as much as a dense row, and all of them should cost an eighth of a pass.
	passShare = 8
	// maxDeflation bounds how far the directions may shrink a feature's mean
	// square. They are approximate, and a remainder near zero would blow up in D⁻¹.
	maxDeflation = 100
	// minPivot drops a direction that adds nothing above the rounding of float32.
	minPivot = 1e-3
)

// A preconditioner approximates the Hessian of a learning task. It gives every
// row and class the mean curvature s, which leaves one matrix for all classes:
//
//	M = s·C + diag(ridge),  C = XᵀX/n ≈ F Fᵀ + diag(remainder).
//
// The few columns of F hold the strong correlations between features, which
// are what makes the Hessian ill-conditioned, and remainder holds each feature's
// remaining mean square. With D = s·remainder + ridge, Woodbury's identity gives
//
//	M⁻¹ = D⁻¹ − Gᵀ(I/s + G F)⁻¹G,  G = FᵀD⁻¹.
type preconditioner struct {
	factor     [][]float64 // the columns of F
	remainder  []float64
	meanSquare []float64 // of the features that those two describe

	inverse     []float64           // the diagonal of D⁻¹
	g           kernel.CSR[float64] // dense, but the sparse kernels suit its shape
	capacitance []float64           // the Cholesky factor of I/s + G F, by rows
	block       []float64           // rank × classes
}

// Precondition makes the task a [github.com/lancbio/lancbio/bilevel.Preconditioner].
// The first call studies the training data, in a few passes.
func (l *learner) Precondition(dst, r []float64) {
	l.check(l.x, dst)
	l.check(l.x, r)
	if l.inverse == nil {
		l.inverse = l.newPreconditioner()
		l.train.Weigh(l.weights)
		l.linearize(l.y)
	}
	if !l.fitted {
		l.inverse.update(l.train.Curvature(), l.ridge)
		l.fitted = true
	}
	l.inverse.apply(dst, r, len(l.classes))
}

// newPreconditioner studies the training data. It overwrites the row weights and
// the probabilities of the training pass.
func (l *learner) newPreconditioner() *preconditioner {
	d := l.weightRows()
	m := &preconditioner{remainder: l.Energies(), inverse: make([]float64, d)}
	m.meanSquare = slices.Clone(m.remainder)
	m.factor = l.correlations(m.remainder, min(d, maxRank, int(l.entries/float64(d)/passShare)))
	for j, meanSquare := range m.remainder {
		for _, f := range m.factor {
			m.remainder[j] -= f[j] * f[j]
		}
		m.remainder[j] = max(m.remainder[j], meanSquare/maxDeflation)
	}
	rank := len(m.factor)
	m.capacitance, m.block = make([]float64, rank*rank), make([]float64, rank*len(l.classes))
	m.g = kernel.CSR[float64]{Cols: d, Ptr: make([]int, rank+1), Idx: make([]int32, rank*d), Val: make([]float64, rank*d)}
	for p := range m.g.Idx {
		m.g.Idx[p], m.g.Ptr[p/d+1] = int32(p%d), p+1
	}
	return m
}

// correlations returns up to rank columns F with F Fᵀ ≈ C: a Nyström
// approximation after one power step, with every feature scaled to a mean square of 1.
func (l *learner) correlations(meanSquare []float64, rank int) [][]float64 {
	if rank == 0 {
		return nil
	}
	d, rng := len(meanSquare), rand.New(rand.NewPCG(1, 1))
	root, inverseRoot := make([]float64, d), make([]float64, d)
	for j, e := range meanSquare {
		if e > 0 {
			root[j], inverseRoot[j] = math.Sqrt(e), 1/math.Sqrt(e)
		}
	}
	var basis, images [][]float64
	for range rank {
		basis = append(basis, drawVector(d, rng.NormFloat64))
	}
	multiply := l.secondMoments(inverseRoot)
	basis = multiply(basis)
	for i, q := range basis {
		for _, earlier := range basis[:i] {
			vec.Axpy(q, -vec.Dot(earlier, q), earlier)
		}
		vec.Scale(q, 1/max(vec.Norm(q), 1e-300), q)
	}
	// A Cholesky factorisation of QᵀC Q, carried out on the columns of C Q.
	for i, f := range multiply(basis) {
		for _, earlier := range images {
			vec.Axpy(f, -vec.Dot(earlier, basis[i]), earlier)
		}
		if pivot := vec.Dot(f, basis[i]); pivot > minPivot {
			vec.Scale(f, 1/math.Sqrt(pivot), f)
			images = append(images, f)
		}
	}
	for _, f := range images {
		vec.Mul(f, f, root)
	}
	return images
}

// secondMoments returns a function that multiplies vectors by S C S, for a
// diagonal S. At W = 0 the Hessian maps a V whose rows sum to zero to C V/k, so
// a data pass on any device serves k − 1 vectors.
func (l *learner) secondMoments(s []float64) func([][]float64) [][]float64 {
	k, v, cv := len(l.classes), make([]float64, l.size()), make([]float64, l.size())
	l.loss(averaged(l.train, l.rows), nil, v, nil)
	return func(vectors [][]float64) (images [][]float64) {
		for group := range slices.Chunk(vectors, k-1) {
			clear(v)
			for c, q := range group {
				for j, e := range q {
					v[j*k+c] = s[j] * e
					v[j*k+k-1] -= s[j] * e
				}
			}
			l.halves += 2
			l.train.HessVec(cv, v, nil)
			for c := range group {
				image := make([]float64, len(s))
				for j := range image {
					image[j] = float64(k) * s[j] * cv[j*k+c]
				}
				images = append(images, image)
			}
		}
		return images
	}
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

// update fits M to a mean curvature and a ridge.
func (m *preconditioner) update(s float64, ridge []float64) {
	d, rank := len(ridge), len(m.factor)
	s = max(s, 1e-100)
	for j, r := range ridge {
		m.inverse[j] = 1 / max(s*m.remainder[j]+r, 1e-100)
	}
	for i, f := range m.factor {
		g, row := m.g.Val[i*d:][:d], m.capacitance[i*rank:][:i+1]
		vec.Mul(g, f, m.inverse)
		for j := range row {
			above := m.capacitance[j*rank:][:j+1]
			entry := vec.Dot(g, m.factor[j]) - vec.Dot(row[:j], above[:j])
			if j < i {
				row[j] = entry / above[j]
			} else {
				row[j] = math.Sqrt(max(entry, 0) + 1/s)
			}
		}
	}
}

// apply computes dst = M⁻¹r for matrices of k columns.
func (m *preconditioner) apply(dst, r []float64, k int) {
	kernel.ScaleRows(dst, m.inverse, r, k)
	rank := len(m.factor)
	if rank == 0 {
		return
	}
	row := func(i int) []float64 { return m.block[i*k:][:k] }
	clear(m.block)
	m.g.Gather(m.block, r, k, 0, rank)
	for i := range rank {
		for j := range i {
			vec.Axpy(row(i), -m.capacitance[i*rank+j], row(j))
		}
		vec.Scale(row(i), 1/m.capacitance[i*rank+i], row(i))
	}
	vec.Scale(m.block, -1, m.block)
	for i := rank - 1; i >= 0; i-- {
		vec.Scale(row(i), 1/m.capacitance[i*rank+i], row(i))
		for j := range i {
			vec.Axpy(row(j), -m.capacitance[i*rank+j], row(i))
		}
	}
	m.g.Scatter(dst, m.block, k, 0, rank)
}
