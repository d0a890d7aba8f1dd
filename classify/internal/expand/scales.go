package expand

import (
	"context"
	"math"
	"slices"

	"github.com/lancbio/lancbio/bilevel"
	"github.com/lancbio/lancbio/internal/kernel"
	"github.com/lancbio/lancbio/vec"
)

// FirstScales returns one scale for all features, at which two of the rows are typically
// a distance of firstDistance apart.
func FirstScales(rows [][]float64) []float64 {
	const firstDistance = 1.5 // where the likeness is about a fifth
	distances, difference := []float64{}, make([]float64, len(rows[0]))
	for i := 1; i < len(rows); i++ {
		if d := vec.CombineNorm(difference, 1, rows[i], -1, rows[i-1]); d > 0 {
			distances = append(distances, d)
		}
	}
	scale := 1.0
	if slices.Sort(distances); len(distances) > 0 {
		scale = min(firstDistance/centre(distances), math.MaxFloat32)
	}
	return slices.Repeat([]float64{scale}, len(difference))
}

const (
	// maxOwnScales is the most features that each get a scale. More would overfit the
	// sample, and share one.
	maxOwnScales = 128
	// A scale stays within e³ of its first value, and a prior with this deviation holds its
	// logarithm. The same goes for the ridge, twice over.
	scaleRadius, scaleSpread, firstRidge = 3, 1.5, 0.3
	// The first few moves have most of the gain.
	scaleIters, scaleTolerance = 10, 0.01
)

// LearnScales returns those under which kernel ridge regression on the first train
// rows best predicts the labels of the rest.
func LearnScales(ctx context.Context, rows [][]float64, labels []int, classes, train int) ([]float64, error) {
	p := newScaleProblem(rows, labels, classes, train)
	nx, _ := p.Dims()
	bounds := bilevel.Bounds{Min: slices.Repeat([]float64{-scaleRadius}, nx), Max: slices.Repeat([]float64{scaleRadius}, nx)}
	bounds.Min[0] *= 2
	solver, err := bilevel.NewSolver(p, nil, nil, bilevel.Options{
		Bounds: bounds, Scale: slices.Repeat([]float64{0.5}, nx), Stop: bilevel.Stop{Iters: scaleIters, Tolerance: scaleTolerance},
	})
	if err != nil {
		return nil, err
	}
	if _, err := solver.Advance(ctx); err != nil {
		return nil, err
	}
	return p.scales(solver.X()), nil
}

// A scaleProblem is kernel ridge regression on the indicators T of the classes:
//
//	g = ½ tr Yᵀ(K + λI)Y − tr YᵀT,   f = ½ ‖K′Y − T′‖² for each validation row.
//
// x holds the logarithms of λ and of the scales, less their first values. y is Yᵀ.
type scaleProblem struct {
	first      []float64
	train, val half

	x      []float64 // at which the rest was made
	ridge  float64
	root   *[2]*operand // L⁻¹ and its transpose, made on first use
	linear [][]float64  // y of the linearisation
}

// A half is the training or the validation rows.
type half struct {
	rows, targets [][]float64 // targets has a row for each class
	// At x: the scaled rows, their likenesses to the training rows, and those divided by r.
	scaled, likenesses, decays [][]float64
	operand                    *operand
}

func newScaleProblem(rows [][]float64, labels []int, classes, n int) *scaleProblem {
	targets := rowsOf(make([]float64, classes*len(rows)), len(rows))
	p := &scaleProblem{first: FirstScales(rows), train: half{rows: rows[:n]}, val: half{rows: rows[n:]}}
	for i, label := range labels {
		targets[label][i] = 1
	}
	for _, t := range targets {
		share := vec.Dot(t, t) / float64(len(t))
		for i := range t {
			t[i] -= share
		}
		p.train.targets, p.val.targets = append(p.train.targets, t[:n]), append(p.val.targets, t[n:])
	}
	return p
}

func (p *scaleProblem) Dims() (nx, ny int) {
	if nx = 1 + len(p.first); nx > 1+maxOwnScales {
		nx = 2
	}
	return nx, len(p.train.rows) * len(p.train.targets)
}

// entry returns that of x which scales feature j.
func entry(x []float64, j int) *float64 { return &x[min(1+j, len(x)-1)] }

func (p *scaleProblem) scales(x []float64) []float64 {
	scales := slices.Clone(p.first)
	for j := range scales {
		scales[j] *= math.Exp(*entry(x, j))
	}
	return scales
}

// sameRow is a distance that may be all rounding.
const sameRow = 1e-5

// set makes the matrices of x, and returns the rows of y.
func (p *scaleProblem) set(x, y []float64) [][]float64 {
	if !slices.Equal(x, p.x) {
		scales := p.scales(x)
		k := newKernel(nil, scales, scaled(p.train.rows, scales))
		for _, h := range []*half{&p.train, &p.val} {
			h.scaled = scaled(h.rows, k.Scales)
			h.likenesses, h.decays = k.operand.times(h.scaled), rowsOf(make([]float64, len(h.rows)*len(k.squares)), len(k.squares))
			for i, row := range h.likenesses {
				k.distances(row, h.scaled[i])
				copy(h.decays[i], row)
				kernel.Exp(row, row)
				for j, minusR := range h.decays[i] {
					if h.decays[i][j] = 0; minusR < -sameRow {
						h.decays[i][j] = row[j] / -minusR
					} else {
						row[j] = 1
					}
				}
			}
			h.operand = newOperand(h.likenesses)
		}
		p.x, p.ridge, p.root = slices.Clone(x), firstRidge*math.Exp(x[0]), nil
	}
	return rowsOf(y, len(p.train.rows))
}

// slopes writes the derivative in x of tr Aᵀ·K·Y, given Aᵀ and Yᵀ. A likeness changes with
// the logarithm of a scale by −exp(−r)/r times the square of the scaled difference.
func (p *scaleProblem) slopes(dst []float64, h *half, a, y [][]float64) {
	m := newOperand(transposed(y)).times(transposed(a))
	rowSums, columnSums := make([]float64, len(m)), make([]float64, len(m[0]))
	for i, row := range m {
		rowSums[i] = vec.Dot(row, h.decays[i])
		vec.Mul(row, row, h.decays[i])
		vec.Axpy(columnSums, 1, row)
	}
	clear(dst)
	for i, crossed := range newOperand(transposed(p.train.scaled)).times(m) {
		for j, v := range h.scaled[i] {
			*entry(dst, j) -= v * (rowSums[i]*v - 2*crossed[j])
		}
	}
	for i, row := range p.train.scaled {
		for j, v := range row {
			*entry(dst, j) -= columnSums[i] * v * v
		}
	}
}

func (p *scaleProblem) Upper(gradX, gradY, x, y []float64) (f float64) {
	rows := p.set(x, y)
	residuals, share := p.val.operand.times(rows), 1/float64(len(p.val.rows))
	for c, r := range residuals {
		f += math.Pow(vec.CombineNorm(r, 1, r, -1, p.val.targets[c]), 2) * share / 2
		vec.Scale(r, share, r)
	}
	if gradY != nil {
		copy(gradY, slices.Concat(newOperand(transposed(p.val.likenesses)).times(residuals)...))
	}
	// The prior weighs as if the residuals had a variance of a tenth.
	weight := share / 10 / (scaleSpread * scaleSpread)
	if gradX != nil {
		p.slopes(gradX, &p.val, residuals, rows)
		vec.Axpy(gradX, weight, x)
	}
	return f + weight*vec.Dot(x, x)/2
}

func (p *scaleProblem) Lower(gradY, x, y []float64) float64 {
	p.set(x, y)
	if gradY == nil {
		gradY = make([]float64, len(y))
	}
	targets := slices.Concat(p.train.targets...)
	p.MulVec(gradY, y)
	vec.Axpy(gradY, -1, targets)
	return (vec.Dot(gradY, y) - vec.Dot(targets, y)) / 2
}

func (p *scaleProblem) Linearize(x, y []float64) bilevel.Curvature {
	p.linear = p.set(x, y)
	return p
}

func (p *scaleProblem) MulVec(dst, v []float64) {
	vec.Combine(dst, 1, slices.Concat(p.train.operand.times(p.set(p.x, v))...), p.ridge, v)
}

func (p *scaleProblem) Cross(dst, v []float64) {
	p.slopes(dst, &p.train, p.set(p.x, v), p.linear)
	dst[0] = p.ridge * vec.Dot(v, slices.Concat(p.linear...))
}

// Precondition solves exactly. The least ridge keeps every pivot.
func (p *scaleProblem) Precondition(dst, r []float64) {
	if p.root == nil {
		root, _ := inverseRoot(p.train.likenesses, p.ridge, func() bool { return false })
		square := rowsOf(make([]float64, len(root)*len(root)), len(root))
		for i, row := range root {
			copy(square[i], row)
		}
		p.root = &[2]*operand{newOperand(root), newOperand(transposed(square))}
	}
	copy(dst, slices.Concat(p.root[1].times(p.root[0].times(p.set(p.x, r)))...))
}
