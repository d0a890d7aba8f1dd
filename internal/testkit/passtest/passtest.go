// Package passtest holds the tests that every implementation of [pass.Pass] shares.
package passtest

import (
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/dataset"
	"github.com/lancbio/lancbio/internal/pass"
	"github.com/lancbio/lancbio/internal/testkit"
	"github.com/lancbio/lancbio/sparse"
)

// A Scenario is the shape of a random data set.
type Scenario struct {
	Engine                string // the CPU engine that it selects
	Rows, Cols, Classes   int
	Density               float64
	Bias, Scaled, Float32 bool
	Common                int // the first columns, which most rows have
}

// Scenarios returns small shapes that cover each storage, option and precision.
func Scenarios() []Scenario {
	return []Scenario{
		{"dense", 1, 16, 2, 1, false, false, false, 0},
		{"dense", 67, 7, 3, 1, true, true, false, 0},
		{"dense", 70, 421, 10, 1, true, false, false, 0},
		{"dense", 35, 45, 7, 1, false, true, true, 0},
		{"sparse", 9, 1, 2, 1, true, false, false, 0},
		{"sparse", 130, 50, 10, 0.1, true, true, false, 0},
		{"sparse", 131, 50, 27, 0.1, true, true, true, 0},
		{"wide", 200, 9000, 9, 0.002, true, false, false, 0},
		{"wide", 41, 25000, 8, 0.001, false, false, true, 0},
		{"sparse", 41, 25000, 3, 0.001, false, false, true, 0},
		{"sparse", 300, 70000, 2, 0.0003, true, false, false, 0},
		{"sparse", 301, 2000, 2, 0.005, true, false, false, 50},
		{"sparse", 90, 900, 5, 0.01, true, true, true, 20},
		{"wide", 150, 3000, 8, 0.003, false, false, false, 70},
		{"wide", 100, 900, 17, 0.01, true, false, false, 30},
		{"sparse", 100, 900, 11, 0.01, true, true, true, 30},
	}
}

// An Instance is a data set and the arguments for a pass over it.
type Instance struct {
	pass.Spec
	Weights, W, V, Ridge []float64
}

// Build draws the scenario's data, the same every time.
func (s Scenario) Build(t testing.TB) Instance {
	rng := testkit.Rand(uint64(s.Rows))
	in := Instance{Spec: pass.Spec{Bias: s.Bias, Float32: s.Float32}}
	var b sparse.Builder
	for range s.Rows {
		for j := range s.Common {
			if rng.IntN(4) > 0 {
				b.Add(j, rng.NormFloat64()/8)
			}
		}
		for j := s.Common - 1; ; {
			if j += 1 + int(rng.ExpFloat64()*(1/s.Density-1)); j >= s.Cols {
				break
			}
			b.Add(j, rng.NormFloat64()/math.Sqrt(s.Density*float64(s.Cols)))
		}
		b.EndRow()
		in.Labels, in.Weights = append(in.Labels, rng.IntN(s.Classes)), append(in.Weights, rng.Float64()/float64(s.Rows))
	}
	x, err := b.Build(s.Cols)
	require.NoError(t, err)
	in.X, in.Classes = x, make([]string, s.Classes)
	if s.Density == 1 {
		d := dataset.Dense{Rows: s.Rows, Cols: s.Cols, Stride: s.Cols + s.Rows%2}
		d.Data = slices.Repeat([]float64{math.NaN()}, (s.Rows-1)*d.Stride+s.Cols)
		for i := range s.Rows {
			for j, v := range x.Row(i) {
				d.Data[i*d.Stride+j] = v
			}
		}
		in.X = d
	}
	if s.Scaled {
		in.Shift, in.Scale = testkit.Normal(rng, s.Cols), testkit.Normal(rng, s.Cols)
	}
	n := s.Cols
	if s.Bias {
		n++
	}
	in.W, in.V, in.Ridge = testkit.Normal(rng, n*s.Classes), testkit.Normal(rng, n*s.Classes), testkit.Normal(rng, n)
	return in
}

// Results holds the output of each method of a pass.
type Results struct{ loss, grad, regrade, hess, slopes, losses, prob, curvature []float64 }

// NewResults returns room for Run, filled with NaN.
func (in Instance) NewResults() Results {
	stale := func(n int) []float64 { return slices.Repeat([]float64{math.NaN()}, n) }
	n, rows := len(in.W), len(in.Weights)
	return Results{stale(2), stale(n), stale(n), stale(n), stale(rows), stale(rows), stale(rows * len(in.Classes)), stale(1)}
}

// All lists the results.
func (r Results) All() [][]float64 {
	return [][]float64{r.loss, r.grad, r.regrade, r.hess, r.slopes, r.losses, r.prob, r.curvature}
}

// Run calls each method of p that depends on W. It allocates nothing itself.
func (in Instance) Run(p pass.Pass, r Results) {
	p.Weigh(in.Weights)
	r.loss[0] = p.Loss(r.grad, in.W, in.Ridge)
	r.loss[1] = p.Loss(nil, in.W, in.Ridge)
	p.HessVec(r.hess, in.V, in.Ridge)
	p.Slopes(r.slopes, in.V)
	p.Regrade(r.regrade, in.W, in.Ridge)
	p.Losses(r.losses)
	p.Probabilities(r.prob)
	r.curvature[0] = p.Curvature()
}

// Check compares p with the reference, on all rows and then on a window.
func (in Instance) Check(t testing.TB, p pass.Pass) {
	t.Helper()
	rows, cols := in.X.Dims()
	tolerance := 1e-11
	if in.Float32 {
		tolerance = 1e-4
	}
	near := func(a, b float64) bool { return math.Abs(a-b) <= tolerance*(1+math.Abs(a)) }
	for _, window := range [][2]int{{0, rows}, {rows / 3, rows - rows/4}} {
		want, r := in.Reference(window[0], window[1]).All(), in.NewResults()
		p.Window(window[0], window[1])
		in.Run(p, r)
		require.NoError(t, p.Err())
		for i, got := range r.All() {
			assert.True(t, slices.EqualFunc(want[i], got, near), "result %d of %d × %d, rows %v", i, rows, cols, window)
		}
	}
}

// HugeLogits checks that logits far beyond the range of exp give exact answers,
// and that NaN is not swallowed.
func HugeLogits(t testing.TB, open func(pass.Spec) pass.Pass) {
	x := dataset.Dense{Rows: 2, Cols: 1, Data: []float64{1, -1}, Stride: 1}
	p := open(pass.Spec{Set: dataset.Set{X: x, Labels: []int{0, 0}, Classes: []string{"a", "b"}}})
	p.Weigh([]float64{1, 1})
	got := make([]float64, 2)
	assert.Equal(t, 2e4, p.Loss(got, []float64{1e4, -1e4}, nil))
	assert.InDeltaSlice(t, []float64{1, -1}, got, 1e-40)
	p.HessVec(got, []float64{1, 2}, nil)
	assert.InDeltaSlice(t, []float64{0, 0}, got, 1e-40)
	assert.True(t, math.IsNaN(p.Loss(got, []float64{1, math.NaN()}, nil)))
}

// Reference evaluates the definitions one row at a time, on rows lo to hi−1.
func (in Instance) Reference(lo, hi int) Results {
	r, k := in.NewResults(), len(in.Classes)
	for _, s := range r.All() {
		clear(s)
	}
	for i, w := range in.W {
		r.loss[0] += in.Ridge[i/k] * w * w / 2
		r.grad[i], r.hess[i] = in.Ridge[i/k]*w, in.Ridge[i/k]*in.V[i]
	}
	for i := lo; i < hi; i++ {
		x := map[int]float64{}
		for j, v := range in.X.Row(i) {
			x[j] = v
		}
		for j := range in.Scale {
			x[j] = (x[j] - in.Shift[j]) * in.Scale[j]
		}
		if in.Bias {
			x[len(in.Ridge)-1] = 1
		}
		z, u, p := make([]float64, k), make([]float64, k), r.prob[i*k:][:k]
		for j, v := range x {
			for c := range k {
				z[c] += v * in.W[j*k+c]
				u[c] += v * in.V[j*k+c]
			}
		}
		var sum, mean float64
		for _, v := range z {
			sum += math.Exp(v)
		}
		for c, v := range z {
			p[c] = math.Exp(v) / sum
			mean += p[c] * u[c]
		}
		gain := float64(len(in.Labels)) / float64(hi-lo)
		label, weight := in.Labels[i], gain*in.Weights[i]
		r.losses[i], r.slopes[i] = -gain*math.Log(p[label]), gain*(mean-u[label])
		r.loss[0] += in.Weights[i] * r.losses[i]
		for _, v := range p {
			r.curvature[0] += weight * v * (1 - v) / float64(k-1)
		}
		for j, v := range x {
			for c := range k {
				r.grad[j*k+c] += weight * v * p[c]
				r.hess[j*k+c] += weight * v * p[c] * (u[c] - mean)
			}
			r.grad[j*k+label] -= weight * v
		}
	}
	r.loss[1], r.regrade = r.loss[0], r.grad
	return r
}
