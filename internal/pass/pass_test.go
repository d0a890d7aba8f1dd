package pass

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/dataset"
	"github.com/lancbio/lancbio/internal/pool"
	"github.com/lancbio/lancbio/internal/testkit"
	"github.com/lancbio/lancbio/sparse"
)

type scenario struct {
	engine                string
	rows, cols, classes   int
	density               float64
	bias, scaled, float32 bool
}

type instance struct {
	Spec
	weights, w, v, ridge []float64
}

func (s scenario) build(t testing.TB) instance {
	rng := testkit.Rand(uint64(s.rows))
	in := instance{Spec: Spec{Bias: s.bias, Float32: s.float32}}
	var b sparse.Builder
	for range s.rows {
		for j := -1; ; {
			if j += 1 + int(rng.ExpFloat64()*(1/s.density-1)); j >= s.cols {
				break
			}
			b.Add(j, rng.NormFloat64()/math.Sqrt(s.density*float64(s.cols)))
		}
		b.EndRow()
		in.Labels, in.weights = append(in.Labels, rng.IntN(s.classes)), append(in.weights, rng.Float64()/float64(s.rows))
	}
	x, err := b.Build(s.cols)
	require.NoError(t, err)
	in.X, in.Classes = x, make([]string, s.classes)
	if s.density == 1 {
		d := dataset.Dense{Rows: s.rows, Cols: s.cols, Stride: s.cols + s.rows%2}
		d.Data = slices.Repeat([]float64{math.NaN()}, (s.rows-1)*d.Stride+s.cols)
		for i := range s.rows {
			for j, v := range x.Row(i) {
				d.Data[i*d.Stride+j] = v
			}
		}
		in.X = d
	}
	if s.scaled {
		in.Shift, in.Scale = testkit.Normal(rng, s.cols), testkit.Normal(rng, s.cols)
	}
	n := s.cols
	if s.bias {
		n++
	}
	in.w, in.v, in.ridge = testkit.Normal(rng, n*s.classes), testkit.Normal(rng, n*s.classes), testkit.Normal(rng, n)
	return in
}

type results struct{ loss, grad, regrade, hess, slopes, losses, prob []float64 }

func (in instance) newResults() results {
	stale := func(n int) []float64 { return slices.Repeat([]float64{math.NaN()}, n) }
	n, rows := len(in.w), len(in.Labels)
	return results{stale(2), stale(n), stale(n), stale(n), stale(rows), stale(rows), stale(rows * len(in.Classes))}
}

func (in instance) run(p Pass, r results) {
	p.Weigh(in.weights)
	r.loss[0] = p.Loss(r.grad, in.w, in.ridge)
	r.loss[1] = p.Loss(nil, in.w, in.ridge)
	p.HessVec(r.hess, in.v, in.ridge)
	p.Slopes(r.slopes, in.v)
	p.Regrade(r.regrade, in.w, in.ridge)
	p.Losses(r.losses)
	p.Probabilities(r.prob)
}

func (r results) all() [][]float64 {
	return [][]float64{r.loss, r.grad, r.regrade, r.hess, r.slopes, r.losses, r.prob}
}

// reference evaluates the definitions one row at a time.
func (in instance) reference(lo, hi int) results {
	r, k := in.newResults(), len(in.Classes)
	for _, s := range r.all() {
		clear(s)
	}
	for i, w := range in.w {
		r.loss[0] += in.ridge[i/k] * w * w / 2
		r.grad[i], r.hess[i] = in.ridge[i/k]*w, in.ridge[i/k]*in.v[i]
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
			x[len(in.ridge)-1] = 1
		}
		z, u, p := make([]float64, k), make([]float64, k), r.prob[i*k:][:k]
		for j, v := range x {
			for c := range k {
				z[c] += v * in.w[j*k+c]
				u[c] += v * in.v[j*k+c]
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
		label, weight := in.Labels[i], gain*in.weights[i]
		r.losses[i], r.slopes[i] = -gain*math.Log(p[label]), gain*(mean-u[label])
		r.loss[0] += in.weights[i] * r.losses[i]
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

func engineName(p Pass) string {
	switch e := p.(*cpuPass).engine.(type) {
	case *narrow[float64]:
		return fmt.Sprintf("%T", e.store)
	case *narrow[float32]:
		return fmt.Sprintf("%T", e.store)
	}
	return "wide"
}

func TestAgainstDefinitions(t *testing.T) {
	for _, s := range []scenario{
		{"dense", 1, 16, 2, 1, false, false, false},
		{"dense", 67, 7, 3, 1, true, true, false},
		{"dense", 70, 421, 10, 1, true, false, false},
		{"dense", 35, 45, 7, 1, false, true, true},
		{"sparse", 9, 1, 2, 1, true, false, false},
		{"sparse", 130, 50, 10, 0.1, true, true, false},
		{"sparse", 131, 50, 27, 0.1, true, true, true},
		{"wide", 200, 9000, 9, 0.002, true, false, false},
		{"wide", 41, 25000, 3, 0.001, false, false, true},
	} {
		in, tolerance := s.build(t), 1e-11
		if s.float32 {
			tolerance = 1e-4
		}
		for _, window := range [][2]int{{0, s.rows}, {s.rows / 3, s.rows - s.rows/4}} {
			want := in.reference(window[0], window[1]).all()
			testkit.EachKernel(t, func(t *testing.T) {
				p, r := New(in.Spec, pool.New(1)), in.newResults()
				require.Contains(t, engineName(p), s.engine)
				p.Window(window[0], window[1])
				in.run(p, r)
				for i, got := range r.all() {
					near := func(a, b float64) bool { return math.Abs(a-b) <= tolerance*(1+math.Abs(a)) }
					assert.True(t, slices.EqualFunc(want[i], got, near), "result %d of %+v, rows %v", i, s, window)
				}
			})
		}
	}
}

func TestWorkersChangeNoBit(t *testing.T) {
	for _, s := range []scenario{
		{"dense", 2100, 33, 10, 1, true, true, false},
		{"dense", 2101, 33, 10, 1, true, true, true},
		{"sparse", 3000, 60, 10, 0.2, true, true, false},
		{"wide", 500, 9000, 12, 0.004, true, false, false},
	} {
		in := s.build(t)
		var want [][]float64
		for _, n := range []int{1, 2, 7} {
			workers := pool.New(n)
			p, r := New(in.Spec, workers), in.newResults()
			require.Contains(t, engineName(p), s.engine)
			assert.Zero(t, testing.AllocsPerRun(2, func() { in.run(p, r) }))
			workers.Close()
			if want == nil {
				want = r.all()
			}
			assert.True(t, slices.EqualFunc(want, r.all(), slices.Equal), "%+v on %d workers", s, n)
		}
	}
}

func TestHugeLogits(t *testing.T) {
	testkit.EachKernel(t, func(t *testing.T) {
		x := dataset.Dense{Rows: 2, Cols: 1, Data: []float64{1, -1}, Stride: 1}
		p := New(Spec{Set: dataset.Set{X: x, Labels: []int{0, 0}, Classes: []string{"a", "b"}}}, pool.New(1))
		p.Weigh([]float64{1, 1})
		got := make([]float64, 2)
		assert.Equal(t, 2e4, p.Loss(got, []float64{1e4, -1e4}, nil))
		assert.InDeltaSlice(t, []float64{1, -1}, got, 1e-40)
		p.HessVec(got, []float64{1, 2}, nil)
		assert.InDeltaSlice(t, []float64{0, 0}, got, 1e-40)
		assert.True(t, math.IsNaN(p.Loss(got, []float64{1, math.NaN()}, nil)))
	})
}
