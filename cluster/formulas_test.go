package cluster

import (
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	ad "github.com/lancbio/lancbio/autodiff"
	"github.com/lancbio/lancbio/bilevel"
	"github.com/lancbio/lancbio/internal/testkit"
)

func TestRanksDivideAnyFormulaWithRows(t *testing.T) {
	const rows, cols = 700, 10
	rng := testkit.Rand(1)
	data, targets := ad.Matrix(rows, cols, testkit.Normal(rng, rows*cols)), ad.Vector(testkit.Normal(rng, rows))
	x, y, v := testkit.Normal(rng, rows), testkit.Normal(rng, cols), testkit.Normal(rng, cols)
	f := func(_, y ad.Expr) ad.Expr { return y.Gather([]int{1, 1}).Square().Sum() } // fewer rows than ranks
	for name, loss := range map[string]func(x, z ad.Expr) ad.Expr{
		"sum":        func(x, z ad.Expr) ad.Expr { return x.Sigmoid().MulElem(z.Sub(targets).Softplus()).Mean() },
		"neighbours": func(x, z ad.Expr) ad.Expr { return z.Add(x).Diff().SmoothAbs(1).Mean().Add(z.LogSumExp()) },
	} {
		g := func(x, y ad.Expr) ad.Expr { return loss(x, data.Mul(y)).Add(y.Dot(y)) }
		results := func(w *World) (all []float64) {
			p, err := ad.NewProblem(rows, cols, f, g, ad.On(w.Device(nil)))
			require.NoError(t, err)
			for _, batch := range []int{0, 300} {
				p.Batch(batch, 1)
				fy, gy, av, jv := make([]float64, cols), make([]float64, cols), make([]float64, cols), make([]float64, rows)
				values := []float64{p.Upper(nil, fy, x, y), p.Lower(gy, x, y)}
				c := p.Linearize(x, y)
				c.MulVec(av, v)
				c.Cross(jv, v)
				all = slices.Concat(all, values, fy, gy, av, jv)
			}
			return all
		}
		got := onRanks(t, 3, results)
		assert.InDeltaSlice(t, results(nil), got[0], 1e-12, name)
		assert.Equal(t, got[0], got[2], name)

		ends := onRanks(t, 2, func(w *World) []float64 {
			p, err := ad.NewProblem(rows, cols, f, g, ad.On(w.Device(nil)))
			require.NoError(t, err)
			o := givenSteps()
			o.Stop = bilevel.Stop{Time: 3 * time.Millisecond}
			solver, err := bilevel.NewSolver(p, nil, nil, o)
			require.NoError(t, err)
			r, err := solver.Run(t.Context())
			require.NoError(t, err)
			return append(r.Y, float64(r.Iterations))
		})
		assert.Equal(t, ends[0], ends[1], "%s: the ranks stop together", name)
	}
	eachRank(t, 2, func(w *World) {
		square := func(x, y ad.Expr) ad.Expr { return y.Sub(x).Square() }
		_, err := ad.NewProblem(1, 1, square, square, ad.On(w.Device(nil)))
		assert.ErrorContains(t, err, "neither f nor g has one")

		p, err := ad.NewProblem(cols, cols, f, f, ad.On(w.Device(nil)))
		require.NoError(t, err)
		p.Lower(nil, v, [][]float64{y, v}[w.Rank()])
		assert.ErrorContains(t, p.Err(), "no longer at the same iterate")
	})
}
