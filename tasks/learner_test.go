package tasks

import (
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/bilevel"
	"github.com/lancbio/lancbio/dataset"
	"github.com/lancbio/lancbio/internal/testkit"
	"github.com/lancbio/lancbio/internal/testkit/passtest"
	"github.com/lancbio/lancbio/lanczos"
	"github.com/lancbio/lancbio/sparse"
	"github.com/lancbio/lancbio/vec"
)

func asCSR(t *testing.T, s dataset.Set) dataset.Set {
	rows, cols := s.X.Dims()
	var b sparse.Builder
	for i := range rows {
		for j, v := range s.X.Row(i) {
			b.Add(j, v)
		}
		b.EndRow()
	}
	var err error
	s.X, err = b.Build(cols)
	require.NoError(t, err)
	return s
}

type learningTask interface {
	bilevel.Problem
	LowerGradX(gradX, x, y []float64)
}

func TestConformanceSoftmax(t *testing.T) {
	f := passtest.ReadFixture(t)
	train, val := f.Train.Dense(f.Classes), f.Val.Dense(f.Classes)
	testkit.EachKernel(t, func(t *testing.T) {
		for _, sets := range [][2]dataset.Set{{train, val}, {asCSR(t, train), asCSR(t, val)}} {
			h, err := NewHyperClean(sets[0], sets[1], 0.01, Config{})
			require.NoError(t, err)
			r, err := NewFeatureReg(sets[0], sets[1], Penalty{}, Config{})
			require.NoError(t, err)
			checkPoint(t, f.HyperClean, h)
			checkSolution(t, f.HyperClean, h)
			checkPoint(t, f.FeatureReg, r)
			checkSolution(t, f.FeatureReg, r)
		}
	})
}

func checkPoint(t *testing.T, f passtest.Values, p learningTask) {
	const tol = 1e-10
	y, v := slices.Concat(f.Y...), slices.Concat(f.V...)
	gx, gy := slices.Clone(f.X), make([]float64, len(y))
	assert.InDelta(t, f.F, p.Upper(gx, gy, f.X, y), tol)
	assert.Zero(t, vec.Norm(gx))
	assert.InDeltaSlice(t, slices.Concat(f.GradYF...), gy, tol)
	assert.InDelta(t, f.G, p.Lower(gy, f.X, y), tol)
	assert.InDeltaSlice(t, slices.Concat(f.GradYG...), gy, tol)
	p.LowerGradX(gx, f.X, y)
	assert.InDeltaSlice(t, f.GradXG, gx, tol)
	c := p.Linearize(f.X, y)
	c.MulVec(gy, v)
	assert.InDeltaSlice(t, slices.Concat(f.HessYY...), gy, tol)
	c.Cross(gx, v)
	assert.InDeltaSlice(t, f.HessXY, gx, tol)
}

// checkSolution finds y* by a damped Newton method, and v* by CG.
func checkSolution(t *testing.T, f passtest.Values, p learningTask) {
	const tol = 1e-7
	nx, ny := p.Dims()
	y, grad, v, cg := make([]float64, ny), make([]float64, ny), make([]float64, ny), lanczos.NewCG(ny)
	solve := func() bilevel.Curvature {
		clear(v)
		c := p.Linearize(f.X, y)
		_, err := cg.Solve(v, c, grad, lanczos.Settings{Tol: 1e-12})
		require.NoError(t, err)
		return c
	}
	for range 50 {
		p.Lower(grad, f.X, y)
		solve()
		vec.Axpy(y, -1/max(1, vec.Norm(v)), v)
	}
	assert.InDeltaSlice(t, slices.Concat(f.YStar...), y, tol)
	assert.InDelta(t, f.Phi, p.Upper(nil, grad, f.X, y), tol)
	hyper := make([]float64, nx)
	solve().Cross(hyper, v)
	vec.Scale(hyper, -1, hyper)
	assert.InDeltaSlice(t, slices.Concat(f.VStar...), v, tol)
	assert.InDeltaSlice(t, f.Hypergradient, hyper, tol)
}

func TestLearningDerivatives(t *testing.T) {
	f, rng := passtest.ReadFixture(t), testkit.Rand(1)
	train, val, cols := f.Train.Dense(f.Classes), f.Val.Dense(f.Classes), len(f.Train.Rows[0])
	h, err := NewHyperClean(train, val, 0.3, Config{Shift: testkit.Normal(rng, cols)})
	require.NoError(t, err)
	r, err := NewFeatureReg(train, val, Penalty{Coefficient: 0.2, Exp: true}, Config{Scale: testkit.Normal(rng, cols)})
	require.NoError(t, err)
	for _, p := range []bilevel.Problem{h, r} {
		nx, ny := p.Dims()
		_, err := bilevel.Check(p, testkit.Normal(rng, nx), testkit.Normal(rng, ny), bilevel.CheckOptions{})
		assert.NoError(t, err)
		assert.PanicsWithValue(t, wrongLength, func() { p.Lower(make([]float64, ny+1), make([]float64, nx), make([]float64, ny)) })
	}
}

func TestScorerMatchesClassesByName(t *testing.T) {
	x := dataset.Dense{Rows: 3, Cols: 1, Data: []float64{1, -1, 2}, Stride: 1}
	train := dataset.Set{X: x, Labels: []int{0, 1, 0}, Classes: []string{"a", "b"}}
	r, err := NewFeatureReg(train, train, Penalty{}, Config{})
	require.NoError(t, err)
	s, err := r.NewScorer(dataset.Set{X: x, Labels: []int{0, 0, 0}, Classes: []string{"b"}})
	require.NoError(t, err)
	loss, accuracy := s.Score([]float64{1, 0})
	assert.InDelta(t, (math.Log1p(math.E)+math.Log1p(1/math.E)+math.Log1p(math.E*math.E))/3, loss, 1e-15)
	assert.Equal(t, 1.0/3, accuracy)
	assert.Zero(t, r.Passes())
}

func TestLearningTasksRejectBadInput(t *testing.T) {
	f := passtest.ReadFixture(t)
	good := f.Train.Dense(f.Classes)
	one := func(v float64) dataset.Set {
		return passtest.Rows{Rows: [][]float64{slices.Repeat([]float64{v}, len(f.Train.Rows[0]))}, Labels: []int{0}}.Dense(1)
	}
	for want, c := range map[string]struct {
		train, val dataset.Set
		config     Config
	}{
		"at least 1 and 2":         {one(1), good, Config{}},
		"validation set: 0 rows":   {good, good.Subset(nil), Config{}},
		"validation set: dataset:": {good, one(math.NaN()), Config{}},
		"too large for float32":    {good, one(1e300), Config{Float32: true}},
		"Config.Scale has 1":       {good, good, Config{Scale: []float64{1}}},
		"Config.Workers":           {good, good, Config{Workers: -1}},
	} {
		_, err := NewHyperClean(c.train, c.val, 0.01, c.config)
		assert.ErrorContains(t, err, want)
	}
	_, err := NewHyperClean(good, good, 0, Config{})
	assert.ErrorContains(t, err, "penalty is 0")
	_, err = NewFeatureReg(good, good, Penalty{Coefficient: -1}, Config{})
	assert.ErrorContains(t, err, "Coefficient is -1")
}

func TestBatchesAreUnbiased(t *testing.T) {
	f := passtest.ReadFixture(t)
	train := f.Train.Dense(f.Classes)
	h, err := NewHyperClean(train, train, 0.01, Config{})
	require.NoError(t, err)
	x, y, n := f.HyperClean.X, slices.Concat(f.HyperClean.Y...), len(train.Labels)
	evaluate := func() []float64 {
		grad, cross := make([]float64, len(y)), make([]float64, n)
		values := []float64{h.Upper(nil, nil, x, y), h.Lower(grad, x, y)}
		h.Linearize(x, y).Cross(cross, y)
		return slices.Concat(values, grad, cross)
	}
	want := evaluate()
	mean := make([]float64, len(want))
	for row := range n { // a draw that lands on each row
		draw := uint64((float64(row) + 0.5) / float64(n) * (1 << 32))
		h.Batch(5, draw<<32|draw)
		got := evaluate()
		assert.NotEqual(t, want[0], got[0])
		vec.Axpy(mean, 1/float64(n), got)
	}
	assert.InDeltaSlice(t, want, mean, 1e-14)
	h.Batch(0, 1)
	assert.Equal(t, want, evaluate())
}

// Correlated features of very different sizes make the Hessian ill-conditioned.
func TestPreconditionerSavesProducts(t *testing.T) {
	const rows, cols = 300, 12
	rng := testkit.Rand(1)
	f := passtest.Rows{}
	for range rows {
		row, common := testkit.Normal(rng, cols), 5*rng.NormFloat64()
		f.Labels = append(f.Labels, int(math.Abs(row[0]+row[1]+rng.NormFloat64()))%3)
		for j := range row {
			row[j] = (row[j] + common) * math.Pow(2, float64(j))
		}
		f.Rows = append(f.Rows, row)
	}
	set := f.Dense(3)
	h, err := NewHyperClean(set, set, 0.01, Config{})
	require.NoError(t, err)
	r, err := NewFeatureReg(set, set, Penalty{Exp: true, Bias: true}, Config{})
	require.NoError(t, err)
	for _, task := range []interface {
		bilevel.Problem
		Passes() float64
	}{h, r} {
		solve := func(p bilevel.Problem) (y []float64, passes float64) {
			nx, ny := p.Dims()
			y, passes = make([]float64, ny), task.Passes()
			require.NoError(t, bilevel.SolveLower(t.Context(), p, make([]float64, nx), y, 1e-12))
			return y, task.Passes() - passes
		}
		want, plain := solve(unpreconditioned{task})
		got, fast := solve(task)
		assert.InDeltaSlice(t, want, got, 1e-6)
		assert.Less(t, 5*fast, plain)
	}
}

// unpreconditioned has the identity for a preconditioner, so the solver makes none of its own.
type unpreconditioned struct{ bilevel.Problem }

func (unpreconditioned) Precondition(dst, r []float64) { copy(dst, r) }
