package autodiff_test

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	ad "github.com/lancbio/lancbio/autodiff"
	"github.com/lancbio/lancbio/bilevel"
	"github.com/lancbio/lancbio/internal/engine"
	"github.com/lancbio/lancbio/internal/testkit"
)

// The sizes of a survey, which is large enough for a preconditioner.
const surveyRows, surveyFeatures = 1250, 210

// survey returns rows whose features differ in size, and share a strong factor.
func survey(seed uint64) []float64 {
	rng := testkit.Rand(seed)
	values, shared := testkit.Normal(rng, surveyRows*surveyFeatures), testkit.Normal(rng, surveyRows)
	for at := range values {
		values[at] = (values[at] + 2*shared[at/surveyFeatures]) * math.Exp(float64(at%surveyFeatures%5-4))
	}
	return values
}

// regression returns the objective of a linear model with a bias and so many columns.
func regression(rows ad.Expr, columns int, fit, penalty func(ad.Expr) ad.Expr) formula {
	return func(x, y ad.Expr) ad.Expr {
		_, d := rows.Dims()
		w := y.Reshape(d+1, columns)
		return fit(rows.Mul(w.Slice(0, d)).Add(w.Slice(d, d+1))).Mean().Add(x.Exp().Mul(penalty(w.Slice(0, d)).Sum()).Scale(1e-3))
	}
}

func TestRegressionsArePreconditioned(t *testing.T) {
	values, targets := survey(1), ad.Vector(testkit.Normal(testkit.Rand(2), surveyRows))
	dense, square := ad.Matrix(surveyRows, surveyFeatures, values), ad.Expr.Square
	squares := func(z ad.Expr) ad.Expr { return targets.Sub(z).Square() }
	for name, c := range map[string]struct {
		rows         ad.Expr
		columns      int
		fit, penalty func(ad.Expr) ad.Expr
	}{
		"ridge":    {dense, 2, func(z ad.Expr) ad.Expr { r := z.Sub(targets); return r.Dot(r) }, square},
		"logistic": {ad.Sparse(toCSR(t, surveyFeatures, values)), 1, func(z ad.Expr) ad.Expr { return z.MulElem(targets).Scale(-1).Softplus() }, square},
		"Poisson":  {dense, 1, func(z ad.Expr) ad.Expr { return z.Exp().Sub(z.MulElem(targets.Square())) }, square},
		"Huber":    {dense, 1, func(z ad.Expr) ad.Expr { return z.Sub(targets).Huber(2) }, square},
		"lasso":    {dense, 1, squares, func(w ad.Expr) ad.Expr { return w.SmoothAbs(0.1) }},
	} {
		t.Run(name, func(t *testing.T) {
			g := regression(c.rows, c.columns, c.fit, c.penalty)
			var products [2]int
			var phi [2]float64
			for i, g := range []formula{g, veiled(g)} {
				f := func(_, y ad.Expr) ad.Expr { return y.Sub(ad.Scalar(1)).Square().Mean() }
				s, err := bilevel.NewSolver(mustProblem(t, 1, (surveyFeatures+1)*c.columns, f, g), nil, nil, bilevel.Options{})
				require.NoError(t, err)
				require.NoError(t, s.Step())
				products[i], phi[i] = s.Stats().HVPs, s.Stats().Upper
			}
			assert.Less(t, 2*products[0], products[1])
			assert.InEpsilon(t, phi[1], phi[0], 0.05)
		})
	}
}

// Without a preconditioner the solver makes sure that y is no saddle point, and keeps to the span of a few rows.
func TestOtherRegressionsAreNotPreconditioned(t *testing.T) {
	values, one, square := survey(1), ad.Scalar(1), ad.Expr.Square
	tall, wide := ad.Matrix(surveyRows, surveyFeatures, values), ad.Matrix(surveyFeatures, surveyRows, values)
	for name, c := range map[string]struct {
		rows         ad.Expr
		fit, penalty func(ad.Expr) ad.Expr
	}{
		"phase retrieval": {tall, func(z ad.Expr) ad.Expr { return z.Square().Sub(one).Square() }, square},
		"concave fit":     {tall, func(z ad.Expr) ad.Expr { return one.Sub(z.Square()) }, square},
		"concave penalty": {tall, square, func(w ad.Expr) ad.Expr { return w.MulElem(one.Sub(w)) }},
		"linear penalty":  {tall, square, func(w ad.Expr) ad.Expr { return w }},
		"coupled rows":    {tall, func(z ad.Expr) ad.Expr { return z.Diff().Square() }, square},
		"coupled entries": {tall, square, func(w ad.Expr) ad.Expr { return w.Diff().Square() }},
		"few rows":        {wide, square, square},
		"little work":     {tall.Slice(0, 300), square, square},
	} {
		_, d := c.rows.Dims()
		g := regression(c.rows, 1, c.fit, c.penalty)
		assert.Nil(t, engine.Of(mustProblem(t, 1, d+1, g, g)).Fused, name)
	}
}

func TestARegressionsPreconditionerFollowsTheData(t *testing.T) {
	targets, first, larger := ad.Vector(testkit.Normal(testkit.Rand(2), surveyRows)), survey(1), survey(3)
	for at := range larger {
		larger[at] *= float64(1 + at%surveyFeatures%3*50)
	}
	for _, o := range []bilevel.Options{{}, {Adaptive: true, Batch: 500}} {
		t.Run(fmt.Sprint(o.Adaptive), func(t *testing.T) {
			var ends [2][]float64
			for i := range ends {
				values := slices.Clone(first)
				g := regression(ad.Matrix(surveyRows, surveyFeatures, values), 1, func(z ad.Expr) ad.Expr { return z.Sub(targets).Square() }, ad.Expr.Square)
				s, err := bilevel.NewSolver(mustProblem(t, 1, surveyFeatures+1, g, g, ad.Workers(1+i)), nil, nil, o)
				require.NoError(t, err)
				assert.Empty(t, testkit.Allocations(1, func() {
					copy(values, larger)
					s.Changed()
					err = errors.Join(err, s.Step())
				}))
				require.NoError(t, err)
				assert.Less(t, s.Stats().HVPs, 100)
				ends[i] = s.Y()
			}
			assert.True(t, slices.Equal(ends[0], ends[1]))
		})
	}
}

func TestACheckpointResumesAPreconditionedRun(t *testing.T) {
	targets, rows := ad.Vector(testkit.Normal(testkit.Rand(2), surveyRows)), ad.Matrix(surveyRows, surveyFeatures, survey(1))
	logistic := regression(rows, 1, func(z ad.Expr) ad.Expr { return z.MulElem(targets).Softplus() }, ad.Expr.Square)
	f, g := newTable(t, 0.2, 1).cleaning(true)
	for _, o := range []bilevel.Options{{}, {Adaptive: true}} {
		for _, build := range []func() *ad.Problem{
			func() *ad.Problem { return mustProblem(t, 1, surveyFeatures+1, logistic, logistic) },
			func() *ad.Problem { return mustProblem(t, tableRows, tableY, f, g) },
		} {
			var solvers [3]*bilevel.Solver // one is left alone, one is measured and saved, and one resumes
			for i := range solvers {
				var err error
				solvers[i], err = bilevel.NewSolver(build(), nil, nil, o)
				require.NoError(t, err)
			}
			var saved bytes.Buffer
			require.NoError(t, errors.Join(solvers[0].Step(), solvers[0].Step(), solvers[1].Step(), solvers[1].Step()))
			solvers[1].Measure()
			require.NoError(t, errors.Join(solvers[1].WriteCheckpoint(&saved), solvers[2].Restore(&saved)))
			for _, s := range solvers {
				require.NoError(t, errors.Join(s.Step(), s.Step()))
				assert.True(t, slices.Equal(solvers[0].Y(), s.Y()))
			}
		}
	}
}

// Earlier releases gave a formula no preconditioner, and nor does a type that embeds it have one.
func TestACheckpointWithoutAPreconditionerResumesWithOne(t *testing.T) {
	targets, rows := ad.Vector(testkit.Normal(testkit.Rand(2), surveyRows)), ad.Matrix(surveyRows, surveyFeatures, survey(1))
	g := regression(rows, 1, func(z ad.Expr) ad.Expr { return z.Sub(targets).Square() }, ad.Expr.Square)
	p := mustProblem(t, 1, surveyFeatures+1, func(x, y ad.Expr) ad.Expr { return y.Dot(y).Add(x.Dot(x)) }, g)
	run := func(p bilevel.Problem, o bilevel.Options, iters int, from *bytes.Buffer) *bilevel.Solver {
		o.Stop.Iters = iters
		s, err := bilevel.NewSolver(p, nil, nil, o)
		require.NoError(t, err)
		if from != nil {
			require.NoError(t, s.Restore(from))
		}
		_, err = s.Advance(t.Context())
		require.NoError(t, err)
		return s
	}
	want := run(p, bilevel.Options{}, 100, nil).X()
	for _, o := range []bilevel.Options{{}, {Adaptive: true}} {
		for _, iters := range []int{5, 10} {
			var saved bytes.Buffer
			require.NoError(t, run(struct{ *ad.Problem }{p}, o, iters, nil).WriteCheckpoint(&saved))
			assert.InDeltaSlice(t, want, run(p, o, 200, &saved).X(), 1e-3)
		}
	}
}

func TestTheBiasMayComeFirst(t *testing.T) {
	const d, k = tableFeatures, tableClasses
	data := newTable(t, 1, 1)
	for _, fit := range []func(z ad.Expr) ad.Expr{ad.Expr.Softplus, func(z ad.Expr) ad.Expr { return z.CrossEntropy(data.labels) }} {
		var results [2][]float64
		for first := range 2 {
			g := func(_, y ad.Expr) ad.Expr {
				all := y.Reshape(d+1, k)
				w, bias := all.Slice(first, first+d), all.Slice((1-first)*d, (1-first)*d+1)
				return fit(data.matrix(true).Mul(w).Add(bias)).Mean().Add(w.Dot(w).Scale(0.01)).Add(bias.Dot(bias))
			}
			turned := func(v []float64, by int) []float64 { return slices.Concat(v[by*first:], v[:by*first]) }
			p := mustProblem(t, 1, tableY, g, g)
			x, y, r := smallPoint(p.Dims())
			y, r = turned(y, d*k), turned(r, d*k)
			z, m := make([]float64, tableY), engine.Of(p).Fused
			p.Linearize(x, y).MulVec(z, r)
			m.Step(r, 0.5, z)
			m.Turn(z, 0.3, r)
			results[first] = turned(z, k)
		}
		assertNear(t, results[0], results[1], 1e-9)
	}
}
