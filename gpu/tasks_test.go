//go:build opencl && cgo

package gpu

import (
	"errors"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	ad "github.com/lancbio/lancbio/autodiff"
	"github.com/lancbio/lancbio/bilevel"
	"github.com/lancbio/lancbio/dataset"
	"github.com/lancbio/lancbio/internal/testkit/passtest"
	"github.com/lancbio/lancbio/tasks"
	"github.com/lancbio/lancbio/vec"
)

type learningTask interface {
	bilevel.Problem
	bilevel.LowerGradXer
	Err() error
	Close() error
}

// bothTasks returns hyper-cleaning and feature regularisation.
func bothTasks(t *testing.T, train, val dataset.Set, coefficient float64, c tasks.Config) []learningTask {
	h, err := tasks.NewHyperClean(train, val, 0.01, c)
	require.NoError(t, err)
	r, err := tasks.NewFeatureReg(train, val, tasks.Penalty{Coefficient: coefficient}, c)
	require.NoError(t, err)
	t.Cleanup(func() {
		assert.NoError(t, errors.Join(h.Err(), r.Err(), h.Close(), r.Close()))
	})
	return []learningTask{h, r}
}

// checkValues compares p with the fixture. flat lays out a matrix as p's y.
func checkValues(t *testing.T, f passtest.Values, p learningTask, flat func([][]float64) []float64, tolerance float64) {
	y, v := flat(f.Y), flat(f.V)
	gx, gy := make([]float64, len(f.X)), make([]float64, len(y))
	near := func(want, got []float64) { t.Helper(); assert.InDeltaSlice(t, want, got, tolerance) }
	assert.InDelta(t, f.F, p.Upper(nil, gy, f.X, y), tolerance)
	near(flat(f.GradYF), gy)
	assert.InDelta(t, f.G, p.Lower(gy, f.X, y), tolerance)
	near(flat(f.GradYG), gy)
	p.LowerGradX(gx, f.X, y)
	near(f.GradXG, gx)
	c := p.Linearize(f.X, y)
	c.MulVec(gy, v)
	near(flat(f.HessYY), gy)
	c.Cross(gx, v)
	near(f.HessXY, gx)

	clear(y)
	require.NoError(t, bilevel.SolveLower(t.Context(), p, f.X, y, tolerance/10))
	tolerance *= 1000 // the solution is less well conditioned than a derivative
	near(flat(f.YStar), y)
	p.Linearize(f.X, y).Cross(gx, flat(f.VStar))
	vec.Scale(gx, -1, gx)
	near(f.Hypergradient, gx)
}

func TestConformanceSoftmax(t *testing.T) {
	f := passtest.ReadFixture(t)
	d, cols := openDevice(t), len(f.Train.Rows[0])
	for single, tolerance := range map[bool]float64{false: 1e-10, true: 5e-6} {
		for _, extra := range []int{0, 5 * cols} {
			flat := func(m [][]float64) []float64 {
				return slices.Insert(slices.Concat(m...), cols*f.Classes, make([]float64, extra*f.Classes)...)
			}
			both := bothTasks(t, f.Train.Padded(f.Classes, extra), f.Val.Padded(f.Classes, extra), 1/float64(cols*f.Classes), tasks.Config{Device: d, Float32: single})
			checkValues(t, f.HyperClean, both[0], flat, tolerance)
			r := f.FeatureReg
			for _, perFeature := range []*[]float64{&r.X, &r.GradXG, &r.HessXY, &r.Hypergradient} {
				*perFeature = slices.Concat(*perFeature, make([]float64, extra))
			}
			checkValues(t, r, both[1], flat, tolerance)
		}
	}
}

func TestAFormulaRunsOnTheDevice(t *testing.T) {
	f := passtest.ReadFixture(t)
	features, train := len(f.Train.Rows[0]), make([]float64, len(f.Train.Rows)*len(f.Train.Rows[0]))
	loss := func(rows []float64, labels []int, y ad.Expr) ad.Expr {
		return ad.Matrix(len(labels), features, rows).Mul(y.Reshape(features, f.Classes)).CrossEntropy(labels).Mean()
	}
	p, err := ad.NewProblem(features, features*f.Classes,
		func(_, y ad.Expr) ad.Expr { return loss(slices.Concat(f.Val.Rows...), f.Val.Labels, y) },
		func(x, y ad.Expr) ad.Expr {
			return loss(train, f.Train.Labels, y).Add(x.MulElem(y.Reshape(features, f.Classes)).Square().Mean())
		}, ad.On(openDevice(t)))
	require.NoError(t, err)
	copy(train, slices.Concat(f.Train.Rows...)) // which the device must catch up with
	checkValues(t, f.FeatureReg, p, func(m [][]float64) []float64 { return slices.Concat(m...) }, 1e-10)
	assert.NoError(t, errors.Join(p.Err(), p.Close()))
}

func TestEveryMethodAgreesWithTheCPU(t *testing.T) {
	d := openDevice(t)
	for _, s := range []passtest.Scenario{smallDense, smallSparse} {
		in := s.Build(t)
		in.Classes = passtest.ClassNames(s.Classes)
		val, c := in.Subset([]int{1, 2, 3, 5, 8, 13, 21, 22, 30, 31, 34}), tasks.Config{Shift: in.Shift, Scale: in.Scale}
		for _, method := range bilevel.Methods() {
			t.Run(method.String(), func(t *testing.T) {
				c.Device = nil
				want := bothTasks(t, in.Set, val, 0.01, c)
				c.Device = d
				for i, p := range bothTasks(t, in.Set, val, 0.01, c) {
					assert.InDeltaSlice(t, iterate(t, want[i], method), iterate(t, p, method), 1e-9)
				}
			})
		}
	}
}

// iterate returns x and y after a few iterations.
func iterate(t *testing.T, p bilevel.Problem, method bilevel.Method) []float64 {
	o := bilevel.Options{Method: method, Outer: bilevel.Schedule{Step: 0.1}, Inner: bilevel.Schedule{Step: 0.02}, Stop: bilevel.Stop{Iters: 5}}
	if method.Uses().LinearStep {
		o.Linear.Step = 0.02
	}
	if method == bilevel.TTSA || method == bilevel.StocBiO {
		o.Batch = 8
	}
	nx, _ := p.Dims()
	s, err := bilevel.NewSolver(p, slices.Repeat([]float64{1}, nx), nil, o)
	require.NoError(t, err)
	r, err := s.Run(t.Context())
	require.NoError(t, err)
	require.Positive(t, vec.Norm(r.Y))
	return slices.Concat(r.X, r.Y)
}
