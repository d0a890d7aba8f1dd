package pass_test

import (
	"cmp"
	"iter"
	"maps"
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/dataset"
	"github.com/lancbio/lancbio/internal/pass"
	"github.com/lancbio/lancbio/internal/pool"
	"github.com/lancbio/lancbio/internal/testkit"
	"github.com/lancbio/lancbio/internal/testkit/passtest"
	"github.com/lancbio/lancbio/internal/view"
	"github.com/lancbio/lancbio/vec"
)

func TestAgainstDefinitions(t *testing.T) {
	for _, s := range passtest.Scenarios() {
		in := s.Build(t)
		testkit.EachKernel(t, func(t *testing.T) {
			p := pass.New(in.Spec, pool.New(1))
			require.Contains(t, pass.EngineName(p), s.Engine)
			in.Check(t, p)
		})
	}
}

func TestWorkersChangeNoBit(t *testing.T) {
	for _, s := range []passtest.Scenario{
		{Engine: "dense", Rows: 2100, Cols: 33, Classes: 10, Density: 1, Bias: true, Scaled: true},
		{Engine: "dense", Rows: 2101, Cols: 33, Classes: 10, Density: 1, Bias: true, Scaled: true, Float32: true},
		{Engine: "sparse", Rows: 3000, Cols: 60, Classes: 10, Density: 0.2, Bias: true, Scaled: true},
		{Engine: "wide", Rows: 500, Cols: 9000, Classes: 12, Density: 0.004, Bias: true},
		{Engine: "sparse", Rows: 4000, Cols: 3000, Classes: 2, Density: 0.02, Bias: true, Common: 40},
	} {
		in := s.Build(t)
		var want [][]float64
		for _, n := range []int{1, 2, 7} {
			workers := pool.New(n)
			p, r := pass.New(in.Spec, workers), in.NewResults()
			require.Contains(t, pass.EngineName(p), s.Engine)
			assert.Empty(t, testkit.Allocations(2, func() { in.Run(p, r) }))
			workers.Close()
			if want == nil {
				want = r.All()
			}
			assert.True(t, slices.EqualFunc(want, r.All(), slices.Equal), "%+v on %d workers", s, n)
		}
	}
}

// backwards yields each entry as two halves, from the last column to the first.
type backwards struct{ dataset.Matrix }

func (b backwards) Row(i int) iter.Seq2[int, float64] {
	return func(yield func(int, float64) bool) {
		row := maps.Collect(b.Matrix.Row(i))
		for _, j := range slices.Backward(slices.Sorted(maps.Keys(row))) {
			for range 2 {
				if !yield(j, row[j]/2) {
					return
				}
			}
		}
	}
}

func TestSparseRowsMayComeInAnyOrder(t *testing.T) {
	for _, classes := range []int{2, 20} {
		in := passtest.Scenario{Rows: 100, Cols: 2000, Classes: classes, Density: 0.01, Common: 40}.Build(t)
		want, got := in.NewResults(), in.NewResults()
		in.Run(pass.New(in.Spec, pool.New(1)), want)
		in.X = backwards{in.X}
		in.Run(pass.New(in.Spec, pool.New(1)), got)
		assert.True(t, slices.EqualFunc(want.All(), got.All(), slices.Equal), "%d classes", classes)
	}
}

func TestHugeLogits(t *testing.T) {
	testkit.EachKernel(t, func(t *testing.T) {
		passtest.HugeLogits(t, func(s pass.Spec) pass.Pass { return pass.New(s, pool.New(1)) })
	})
}

func TestRoughProducts(t *testing.T) {
	for _, s := range passtest.Scenarios() {
		in := s.Build(t)
		testkit.EachKernel(t, func(t *testing.T) {
			p, exact, rough := pass.New(in.Spec, pool.New(1)), make([]float64, len(in.V)), make([]float64, len(in.V))
			p.Roughen()
			p.Weigh(in.Weights)
			p.Loss(nil, in.W, nil)
			p.HessVec(exact, in.V, in.Ridge)
			assert.Empty(t, testkit.Allocations(1, func() { p.RoughHessVec(rough, in.V, in.Ridge) }))
			difference := vec.CombineNorm(rough, 1, rough, -1, exact)
			assert.Less(t, difference, 1e-6*vec.Norm(exact), "%+v", s)
			assert.Equal(t, s.Float32, difference == 0, "%+v", s)
		})
	}
}

func TestTapAndClassCurvatures(t *testing.T) {
	for _, s := range append(passtest.Scenarios(), passtest.Scenario{Rows: 300, Cols: 21, Classes: 2, Density: 1, Bias: true}) {
		in, k := s.Build(t), s.Classes
		p, tap, prob := pass.New(in.Spec, pool.New(1)), make([]float64, (k-1)*s.Rows), make([]float64, k*s.Rows)
		vec.Scale(in.V, 0.1, in.V) // so that no probability is at its floor
		p.Weigh(in.Weights)
		p.Loss(nil, in.V, nil)
		p.Probabilities(prob)
		p.Tap(tap)
		p.HessVec(make([]float64, len(in.V)), in.V, nil)
		p.Tap(nil)
		p.HessVec(make([]float64, len(in.V)), in.W, nil)
		for c := range k - 1 {
			rows, got := []int{s.Rows - 1, 0, s.Rows / 2}, make([]float64, 3)
			p.ClassCurvatures(got, c, rows)
			for at, i := range rows {
				own, last := prob[i*k+c], prob[i*k+k-1]
				assert.InDelta(t, math.Log(own/last), tap[c*s.Rows+i], 1e-9, "%+v", s)
				assert.InDelta(t, in.Weights[i]*own*(1-own), got[at], 1e-15, "%+v", s)
			}
		}
	}
}

func TestModelsDoNotMix(t *testing.T) {
	const models = 3
	for _, s := range passtest.Scenarios() {
		var each []passtest.Instance
		all, k := s.Build(t), s.Classes
		for m := range models {
			in, rng := all, testkit.Rand(uint64(m))
			in.W, in.V, in.Weights = testkit.Normal(rng, len(all.W)), testkit.Normal(rng, len(all.W)), slices.Clone(all.Weights)
			in.Weights[0] *= float64(m)
			each = append(each, in)
		}
		// beside puts the models' matrices side by side, if rows have that width, or else end to end.
		beside := func(width int, of func(m int) []float64) (joined []float64) {
			for at := 0; at < len(of(0)); at += cmp.Or(width, len(of(0))) {
				for m := range models {
					joined = append(joined, of(m)[at:][:cmp.Or(width, len(of(0)))]...)
				}
			}
			return joined
		}
		all.W, all.V = beside(k, func(m int) []float64 { return each[m].W }), beside(k, func(m int) []float64 { return each[m].V })
		all.Weights, all.Models = beside(0, func(m int) []float64 { return each[m].Weights }), models
		got := all.NewResults()
		all.Run(pass.New(all.Spec, pool.New(1)), got)

		var alone [models][][]float64
		for m, in := range each {
			r := in.NewResults()
			in.Run(pass.New(in.Spec, pool.New(1)), r)
			alone[m] = r.All()
		}
		tolerance := map[bool]float64{false: 1e-11, true: 1e-4}[s.Float32]
		for i, width := range []int{1: k, k, k, 0, 0, 0} {
			want := beside(width, func(m int) []float64 { return alone[m][i] })
			if i == 0 { // the losses, which add up
				want = slices.Repeat([]float64{want[0] + want[2] + want[4]}, 2)
			}
			size := vec.Norm(want)
			assert.LessOrEqual(t, vec.CombineNorm(want, 1, want, -1, got.All()[i]), tolerance*size, "result %d of %+v", i, s)
		}
	}
}

// With W = (w/2, −w/2), the loss is the same under half the ridge, and each derivative is the first column's.
func TestLogisticIsOneColumnOfTwo(t *testing.T) {
	for _, s := range append(passtest.Scenarios(),
		passtest.Scenario{Rows: 300, Cols: 21, Classes: 2, Density: 1, Bias: true, Scaled: true},
		passtest.Scenario{Rows: 300, Cols: 500, Classes: 2, Density: 0.02, Bias: true, Scaled: true, Common: 20},
		passtest.Scenario{Rows: 300, Cols: 500, Classes: 2, Density: 0.02, Float32: true},
	) {
		if s.Classes != 2 {
			continue
		}
		two := s.Build(t)
		one := two
		one.Logistic, one.W, one.V, one.Ridge = true, nil, nil, nil
		for j, ridge := range two.Ridge {
			two.W[2*j+1], two.V[2*j+1] = -two.W[2*j], -two.V[2*j]
			one.W, one.V, one.Ridge = append(one.W, 2*two.W[2*j]), append(one.V, 2*two.V[2*j]), append(one.Ridge, ridge/2)
		}
		want := two.Reference(0, s.Rows).All()
		for _, derivative := range []int{1, 2, 3} {
			var first []float64
			for pair := range slices.Chunk(want[derivative], 2) {
				first = append(first, pair[0])
			}
			want[derivative] = first
		}
		want[7][0] /= 2
		testkit.EachKernel(t, func(t *testing.T) {
			p, got, rough := pass.New(one.Spec, pool.New(1)), one.NewResults(), make([]float64, len(one.V))
			one.Run(p, got)
			for i, result := range got.All() {
				assert.Less(t, vec.CombineNorm(result, 1, result, -1, want[i]), map[bool]float64{false: 1e-11, true: 1e-4}[s.Float32]*vec.Norm(want[i]), "result %d of %+v", i, s)
			}
			p.Roughen()
			p.RoughHessVec(rough, one.V, one.Ridge)
			assert.Less(t, vec.CombineNorm(rough, 1, rough, -1, want[3]), 1e-4*vec.Norm(want[3]), "%+v", s)
		})
	}
}

func TestCentredSparseColumns(t *testing.T) {
	in := passtest.Scenario{Rows: 120, Cols: 60, Classes: 4, Density: 0.1, Bias: true}.Build(t)
	x := dataset.Dense{Rows: 120, Cols: 60, Stride: 60, Data: make([]float64, 120*60)}
	for i := range x.Rows {
		for j, v := range in.X.Row(i) {
			x.Data[i*x.Cols+j] = v * v
		}
		for j := range 6 {
			x.Data[i*x.Cols+10*j] -= 0.3
		}
	}
	in.X = x
	for _, n := range []int{1, 7, 50} { // with so many, some have no row at the floor of a column
		workers := pool.New(n)
		p := pass.New(in.Spec, workers)
		require.Equal(t, "sparse, shifted", pass.EngineName(p))
		in.Check(t, p)
		workers.Close()
	}
}

func TestAViewChangesNoBit(t *testing.T) {
	for _, cols := range []int{3, 21, 400} {
		in := passtest.Scenario{Rows: 700, Cols: cols, Classes: 2 + cols%7, Density: 1, Bias: true}.Build(t)
		x, rows := in.X.(dataset.Dense), testkit.Rand(1).Perm(700)[:611]
		in.Set, in.Weights = in.Subset(rows), in.Weights[:len(rows)]
		want, got := in.NewResults(), in.NewResults()
		in.Run(pass.New(in.Spec, pool.New(1)), want)
		in.X = view.Rows{Data: x.Data, Cols: cols, Stride: x.Stride, Index: rows}
		in.Run(pass.New(in.Spec, pool.New(1)), got)
		assert.Equal(t, want, got)
	}
}
