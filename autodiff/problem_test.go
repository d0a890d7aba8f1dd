package autodiff_test

import (
	"context"
	"fmt"
	"math"
	"runtime"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	ad "github.com/lancbio/lancbio/autodiff"
	"github.com/lancbio/lancbio/bilevel"
	"github.com/lancbio/lancbio/internal/testkit"
	"github.com/lancbio/lancbio/sparse"
)

// A mixture is a problem on every kind of data.
type mixture struct {
	dense         []float64
	csr           *sparse.CSR
	labels, picks []int
}

const mixtureRows, mixtureFeatures = 300, 9

func newMixture(t *testing.T, seed uint64) *mixture {
	rng := testkit.Rand(seed)
	m := &mixture{dense: testkit.Normal(rng, mixtureRows*mixtureFeatures)}
	m.csr = toCSR(t, mixtureFeatures, testkit.Normal(rng, 4*mixtureFeatures))
	for range mixtureRows {
		m.labels, m.picks = append(m.labels, rng.IntN(2)), append(m.picks, rng.IntN(3))
	}
	return m
}

func (m *mixture) problem(t *testing.T) *ad.Problem {
	data := ad.Matrix(mixtureRows, mixtureFeatures, m.dense)
	return twice(t, 3, 2*mixtureFeatures, func(x, y ad.Expr) ad.Expr {
		w := y.Reshape(mixtureFeatures, 2)
		losses := data.Sub(data.Mean(ad.PerColumn)).Mul(w).CrossEntropy(m.labels)
		return losses.Dot(x.Gather(m.picks).Sigmoid()).Add(ad.Sparse(m.csr).Mul(w).Square().Sum())
	})
}

func mixturePoint() (x, y, v []float64) {
	rng := testkit.Rand(9)
	return testkit.Normal(rng, 3), testkit.Normal(rng, 2*mixtureFeatures), testkit.Normal(rng, 2*mixtureFeatures)
}

func TestProblemKeepsItsContract(t *testing.T) {
	p := newMixture(t, 1).problem(t)
	x, y, v := mixturePoint()
	want := evaluate(p, x, y, v)
	gx, gy := make([]float64, len(x)), make([]float64, len(y))
	assert.Equal(t, []float64{want.f, want.f, want.f, want.g},
		[]float64{p.Upper(nil, nil, x, y), p.Upper(gx, nil, x, y), p.Upper(nil, gy, x, y), p.Lower(nil, x, y)})
	assert.Equal(t, slices.Concat(want.fx, want.fy), slices.Concat(gx, gy))

	c := p.Linearize(x, y)
	for range 2 {
		c.Cross(gx, y)
		c.MulVec(gy, y)
		c.MulVec(gy, v)
		c.Cross(gx, v)
		assert.Equal(t, slices.Concat(want.jv, want.av), slices.Concat(gx, gy))
	}
	x0, y0, v0 := mixturePoint()
	assert.Equal(t, slices.Concat(x0, y0, v0), slices.Concat(x, y, v))

	for _, first := range []float64{y[0], math.NaN()} {
		y[0] = first
		assert.Empty(t, testkit.Allocations(3, func() {
			p.Upper(gx, gy, x, y)
			p.Lower(gy, x, y)
			p.LowerGradX(gx, x, y)
			c := p.Linearize(x, y)
			c.MulVec(gy, v)
			c.Cross(gx, v)
		}))
	}
	assert.PanicsWithValue(t, "autodiff: len(gradY) is 3, but the problem needs 18", func() { p.Lower(gx, x, y) })
}

func TestDataCanBeRefreshed(t *testing.T) {
	m, fresh := newMixture(t, 1), newMixture(t, 2)
	p := m.problem(t)
	x, y, v := mixturePoint()
	before := evaluate(p, x, y, v)
	copy(m.dense, fresh.dense)
	copy(m.labels, fresh.labels)
	copy(m.picks, fresh.picks)
	*m.csr = *fresh.csr
	assert.Equal(t, evaluate(fresh.problem(t), x, y, v), evaluate(p, x, y, v))
	assert.NotEqual(t, before, evaluate(p, x, y, v))

	panicOf := func() (message string) {
		defer func() { message = fmt.Sprint(recover()) }()
		evaluate(p, x, y, v)
		return ""
	}
	m.labels[7] = 2
	assert.Regexp(t, `^autodiff: .*problem_test.go:\d+: CrossEntropy: index 7 has become 2`, panicOf())
	m.labels[7], *m.csr = 0, *m.csr.Transpose()
	assert.Regexp(t, `^autodiff: .* 4×9 has become 9×4`, panicOf())
}

// follower has y*(x) = x/2, and so its minimum at x = 2·target.
func follower(t *testing.T, target []float64) *ad.Problem {
	p, err := ad.NewProblem(len(target), len(target),
		func(_, y ad.Expr) ad.Expr { return y.Sub(ad.Vector(target)).Square().Sum() },
		func(x, y ad.Expr) ad.Expr { return y.Sub(x.Scale(0.5)).Square().Sum().Scale(0.5) })
	require.NoError(t, err)
	return p
}

func TestEverySolverAndMethodTakesAProblem(t *testing.T) {
	options := []bilevel.Options{{}, {Adaptive: true}}
	for _, m := range bilevel.Methods() {
		options = append(options, bilevel.Options{Method: m, Outer: bilevel.Schedule{Step: 0.1}, Inner: bilevel.Schedule{Step: 0.1}, InnerIters: 10})
	}
	for _, o := range options {
		target := []float64{1, -2}
		o.Stop.Iters = 1500
		s, err := bilevel.NewSolver(follower(t, target), nil, nil, o)
		require.NoError(t, err)
		for _, first := range []float64{1, 3} {
			target[0] = first
			s.Changed()
			r, err := s.Run(context.Background())
			require.NoError(t, err)
			assert.InDeltaSlice(t, []float64{2 * first, -4}, r.X, 0.02, "%s, %v", r.Solver, o.Method)
		}
	}
}

// here returns the line that calls it.
func here() string {
	_, file, line, _ := runtime.Caller(1)
	return fmt.Sprintf("%s:%d", file, line)
}

func TestMistakesAreNamed(t *testing.T) {
	m, v := ad.Matrix(2, 3, make([]float64, 6)), ad.Vector(make([]float64, 4))
	csr, long := ad.Sparse(toCSR(t, 3, make([]float64, 6))), ad.Vector(make([]float64, 50000))
	for _, c := range []struct {
		e           ad.Expr
		place, want string
	}{
		{m.Add(v), here(), "Add of 2×3 and 4×1: on each side"},
		{m.Mul(v), here(), "Mul of 2×3 and 4×1: the first must have as many columns"},
		{csr.T().Mul(v), here(), "Mul of 3×2 and 4×1"},
		{v.Dot(v.T()), here(), "Dot of 4×1 and 1×4"},
		{m.Stack(v), here(), "Stack of 2×3 and 4×1"},
		{m.Reshape(4, 2), here(), "Reshape of 2×3: 6 values do not make 4×2"},
		{m.Reshape(-2, -3), here(), "Reshape of 2×3"},
		{m.Slice(1, 3), here(), "Slice of 2×3: the range is 1 to 3"},
		{m.SliceCols(2, 2), here(), "SliceCols of 2×3: the range is 2 to 2"},
		{m.Gather([]int{0, 2}), here(), "Gather of 2×3: rows[1] is 2"},
		{m.Gather(nil), here(), "Gather of 2×3: there are no rows"},
		{m.CrossEntropy([]int{0}), here(), "CrossEntropy of 2×3: there are 1 labels"},
		{m.CrossEntropy([]int{0, -1}), here(), "CrossEntropy of 2×3: labels[1] is -1"},
		{m.Diff(), here(), "Diff of 2×3: a matrix needs an axis"},
		{v.Diff(ad.PerRow), here(), "Diff of 4×1: there are no neighbours"},
		{m.Sum(0), here(), "Sum of 2×3: the axis must be"},
		{m.Mean(ad.PerRow, ad.PerColumn), here(), "Mean of 2×3: the axis must be"},
		{m.Huber(0), here(), "Huber of 2×3: the width is 0"},
		{m.Pow(math.NaN()), here(), "Pow of 2×3: the power is NaN"},
		{m.Map(math.Sin, nil, nil), here(), "Map of 2×3: a function is nil"},
		{csr.Add(m), here(), "Add of 2×3 and 2×3: a sparse matrix can only"},
		{csr.Mul(csr.T()), here(), "Mul of 2×3 and 3×2: a sparse matrix can only"},
		{m.Mul(ad.Expr{}), here(), "Mul of 2×3 and 0×0: an operand is the zero Expr"},
		{long.Sub(long.T()), here(), "Sub of 50000×1 and 1×50000: the result would be 50000×50000"},
		{ad.Matrix(2, 2, make([]float64, 5)), here(), "Matrix: 5 values do not make 2×2"},
		{ad.Vector(nil), here(), "Vector: there are no values"},
		{ad.Sparse(nil), here(), "Sparse: the matrix is nil or empty"},
	} {
		f := func(_, y ad.Expr) ad.Expr { return y.Sum().Add(csr.Mul(c.e.Exp().T()).Sum()) }
		_, err := ad.NewProblem(1, 1, f, f)
		require.ErrorIs(t, err, ad.ErrFormula, c.want)
		assert.ErrorContains(t, err, c.place+": "+c.want)
	}

	var foreign ad.Expr
	good := func(_, y ad.Expr) ad.Expr { return y.Sum() }
	twice(t, 1, 2, func(_, y ad.Expr) ad.Expr { foreign = y; return y.Sum() })
	for want, g := range map[string]formula{
		"g is nil":                        nil,
		"g returns 2×1":                   func(_, y ad.Expr) ad.Expr { return y },
		"g returns a sparse matrix or":    func(_, _ ad.Expr) ad.Expr { return ad.Expr{} },
		"g does not depend on y":          func(x, _ ad.Expr) ad.Expr { return x },
		"g uses the y of another problem": func(_, y ad.Expr) ad.Expr { return y.Dot(foreign) },
	} {
		_, err := ad.NewProblem(1, 2, good, g)
		assert.ErrorContains(t, err, want)
	}
	_, err := ad.NewProblem(0, 2, good, good)
	assert.ErrorContains(t, err, "nx and ny are 0 and 2")
}

func TestTraceFindsTheOperation(t *testing.T) {
	values := slices.Repeat([]float64{1}, 600)
	data, dataPlace := ad.Matrix(300, 2, values), here()
	var place string
	p := twice(t, 1, 4, func(_, y ad.Expr) (root ad.Expr) {
		root, place = data.Mul(y.Reshape(2, 2)).Sqrt(), here()
		return root.Tanh().Sum()
	})
	x, y := []float64{0}, []float64{2, 1, 1, 2}
	evaluate(p, x, y, y)
	assert.NoError(t, p.Trace())

	for _, c := range []struct {
		entry float64
		want  string
	}{
		{-1.5, "autodiff: g is not finite: " + place + ": Sqrt at -2 is NaN in row 270, column 0 of 300×2"},
		{-0.5, "autodiff: ∇y g is not finite: " + place + ": the derivative of Sqrt at 0 is +Inf in row 270, column 0 of 300×2"},
		{math.Inf(1), "autodiff: ∇y g is not finite: " + dataPlace + ": Matrix is +Inf in row 270, column 0 of 300×2"},
	} {
		values[540] = c.entry
		p.Lower(make([]float64, 4), x, y)
		assert.EqualError(t, p.Trace(), c.want)
		assert.ErrorIs(t, p.Trace(), bilevel.ErrNotFinite)
	}
	values[540] = 1
	assert.NoError(t, p.Trace())

	p = twice(t, 1, 1, func(_, y ad.Expr) ad.Expr { return y.Pow(1.5) })
	evaluate(p, x, x, []float64{1})
	assert.Regexp(t, `∇²yy g · v is not finite: .*: the second derivative of Pow at 0 is \+Inf`, p.Trace())
}
