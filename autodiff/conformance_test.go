package autodiff_test

import (
	"encoding/json"
	"fmt"
	"os"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	ad "github.com/lancbio/lancbio/autodiff"
	"github.com/lancbio/lancbio/bilevel"
	"github.com/lancbio/lancbio/internal/testkit"
	"github.com/lancbio/lancbio/internal/testkit/passtest"
)

const conformance = 1e-10

func fromRows(rows [][]float64) ad.Expr {
	return ad.Matrix(len(rows), len(rows[0]), slices.Concat(rows...))
}

func TestConformanceSynthetic(t *testing.T) {
	var file struct {
		D          int
		C1, C2     float64
		D1, D2, D3 []float64
		G          [][]float64
		Runs       []struct {
			Method     string
			Lambda     float64 `json:"outer_step"`
			Theta      float64 `json:"inner_step"`
			T          int     `json:"inner_iters"`
			I          int     `json:"linear_iters"`
			Eta        float64
			Subspace   int
			X1, Y1, V0 []float64
			Steps      []struct{ X, Y, V []float64 }
		}
	}
	text, err := os.ReadFile("../testdata/synthetic.json")
	require.NoError(t, err)
	require.NoError(t, json.Unmarshal(text, &file))
	d1, d2, d3, g := ad.Vector(file.D1), ad.Vector(file.D2), ad.Vector(file.D3), fromRows(file.G)
	p, err := ad.NewProblem(file.D, file.D,
		func(x, y ad.Expr) ad.Expr {
			return x.Dot(d1.MulElem(y)).Cos().Scale(file.C1).Add(d2.MulElem(x).Sub(y).Square().Sum().Scale(0.5))
		},
		func(x, y ad.Expr) ad.Expr {
			quadratic := y.Dot(d3.MulElem(y).Add(g.Mul(y))).Scale(0.5)
			return x.Add(y).Sin().Sum().Scale(file.C2).Add(x.MulElem(y).LogSumExp()).Add(quadratic)
		})
	require.NoError(t, err)

	require.NotEmpty(t, file.Runs)
	for i, run := range file.Runs {
		t.Run(fmt.Sprint(i, run.Method), func(t *testing.T) {
			o := bilevel.Options{InnerIters: run.T, V0: run.V0, Linear: bilevel.Linear{Step: run.Eta, Iters: run.I}}
			o.Outer.Step, o.Inner.Step, o.Subspace.Dim = run.Lambda, run.Theta, run.Subspace
			o.Method, err = bilevel.ParseMethod(run.Method)
			require.NoError(t, err)
			s, err := bilevel.NewSolver(p, run.X1, run.Y1, o)
			require.NoError(t, err)
			require.NotEmpty(t, run.Steps)
			for k, want := range run.Steps {
				require.NoError(t, s.Step())
				require.InDeltaSlice(t, slices.Concat(want.X, want.Y, want.V), slices.Concat(s.X(), s.Y(), s.V()), conformance, "iteration %d", k+1)
			}
		})
	}
}

// eachStorage runs a test with each kernel set, on dense and on sparse features, in plain operations and in data passes.
func eachStorage(t *testing.T, test func(t *testing.T, f passtest.Fixture, train, val ad.Expr, on ad.Option)) {
	f := passtest.ReadFixture(t)
	testkit.EachKernel(t, func(t *testing.T) {
		csr := func(rows [][]float64) ad.Expr { return ad.Sparse(toCSR(t, len(rows[0]), slices.Concat(rows...))) }
		for _, on := range []ad.Option{ad.On(nil), ad.On(new(device))} {
			test(t, f, fromRows(f.Train.Rows), fromRows(f.Val.Rows), on)
			test(t, f, csr(f.Train.Rows), csr(f.Val.Rows), on)
		}
	})
}

func TestConformanceHyperClean(t *testing.T) {
	eachStorage(t, func(t *testing.T, f passtest.Fixture, train, val ad.Expr, on ad.Option) {
		rows, features := train.Dims()
		losses := func(data, y ad.Expr, labels []int) ad.Expr {
			w := y.Reshape(features+1, f.Classes)
			return data.Mul(w.Slice(0, features)).Add(w.Slice(features, features+1)).CrossEntropy(labels)
		}
		p, err := ad.NewProblem(rows, (features+1)*f.Classes,
			func(_, y ad.Expr) ad.Expr { return losses(val, y, f.Val.Labels).Mean() },
			func(x, y ad.Expr) ad.Expr {
				return x.Sigmoid().MulElem(losses(train, y, f.Train.Labels)).Mean().Add(y.Square().Sum().Scale(0.01))
			}, on)
		require.NoError(t, err)
		conform(t, p, f.HyperClean)
	})
}

func TestConformanceFeatureReg(t *testing.T) {
	eachStorage(t, func(t *testing.T, f passtest.Fixture, train, val ad.Expr, on ad.Option) {
		_, features := train.Dims()
		p, err := ad.NewProblem(features, features*f.Classes,
			func(_, y ad.Expr) ad.Expr {
				return val.Mul(y.Reshape(features, f.Classes)).CrossEntropy(f.Val.Labels).Mean()
			},
			func(x, y ad.Expr) ad.Expr {
				w := y.Reshape(features, f.Classes)
				return train.Mul(w).CrossEntropy(f.Train.Labels).Mean().Add(x.MulElem(w).Square().Mean())
			}, on)
		require.NoError(t, err)
		conform(t, p, f.FeatureReg)
	})
}

func conform(t *testing.T, p *ad.Problem, want passtest.Values) {
	got := evaluate(p, want.X, slices.Concat(want.Y...), slices.Concat(want.V...))
	assert.InDeltaSlice(t, []float64{want.F, want.G}, []float64{got.f, got.g}, conformance)
	assert.Equal(t, make([]float64, len(want.X)), got.fx)
	assert.InDeltaSlice(t, slices.Concat(want.GradYF...), got.fy, conformance)
	assert.InDeltaSlice(t, want.GradXG, got.gx, conformance)
	assert.InDeltaSlice(t, slices.Concat(want.GradYG...), got.gy, conformance)
	assert.InDeltaSlice(t, slices.Concat(want.HessYY...), got.av, conformance)
	assert.InDeltaSlice(t, want.HessXY, got.jv, conformance)

	// At the exact solution, ∇y g = 0, A v = ∇y f, and ∇φ = −J v.
	got = evaluate(p, want.X, slices.Concat(want.YStar...), slices.Concat(want.VStar...))
	assert.InDelta(t, want.Phi, got.f, conformance)
	assert.InDeltaSlice(t, make([]float64, len(got.gy)), got.gy, conformance)
	assert.InDeltaSlice(t, got.fy, got.av, conformance)
	for i, slope := range want.Hypergradient {
		assert.InDelta(t, slope, -got.jv[i], conformance)
	}
}
