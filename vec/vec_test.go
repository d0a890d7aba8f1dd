package vec

import (
	"fmt"
	"math"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/internal/cpu"
	"github.com/lancbio/lancbio/internal/testkit"
)

// Small integers make every order of summation exact, so the kernels must
// equal these loops to the last bit.
var routines = []struct {
	name string
	call func(dst, x, y []float64) float64
	want func(dst, x, y float64) (element, term float64)
	root bool
}{
	{"Dot", func(_, x, y []float64) float64 { return Dot(x, y) },
		func(d, x, y float64) (float64, float64) { return d, x * y }, false},
	{"Norm", func(_, x, _ []float64) float64 { return Norm(x) },
		func(d, x, _ float64) (float64, float64) { return d, x * x }, true},
	{"Axpy", func(d, x, _ []float64) float64 { Axpy(d, 3, x); return 0 },
		func(d, x, _ float64) (float64, float64) { return d + 3*x, 0 }, false},
	{"Scale", func(d, x, _ []float64) float64 { Scale(d, 3, x); return 0 },
		func(_, x, _ float64) (float64, float64) { return 3 * x, 0 }, false},
	{"Mul", func(d, x, y []float64) float64 { Mul(d, x, y); return 0 },
		func(_, x, y float64) (float64, float64) { return x * y, 0 }, false},
	{"Combine", func(d, x, y []float64) float64 { Combine(d, 3, x, -2, y); return 0 },
		func(_, x, y float64) (float64, float64) { return 3*x - 2*y, 0 }, false},
	{"CombineNorm", func(d, x, _ []float64) float64 { return CombineNorm(d, 3, x, -2, d) },
		func(d, x, _ float64) (float64, float64) { return 3*x - 2*d, (3*x - 2*d) * (3*x - 2*d) }, true},
	{"AxpyDot", func(d, x, y []float64) float64 { return AxpyDot(d, 3, x, y) },
		func(d, x, y float64) (float64, float64) { return d + 3*x, (d + 3*x) * y }, false},
	{"Expand", func(d, x, y []float64) float64 { Expand(d, y, []float64{2, 5}, [][]float64{x, y}); return 0 },
		func(_, x, y float64) (float64, float64) { return 2*x + 6*y, 0 }, false},
	{"Expand by five", func(d, x, y []float64) float64 {
		Expand(d, d, []float64{2, 5, 11, -1, 3}, [][]float64{x, y, y, x, y})
		return 0
	}, func(d, x, y float64) (float64, float64) { return d + x + 19*y, 0 }, false},
	{"Dots by five", func(d, x, y []float64) float64 {
		out := slices.Repeat([]float64{7}, 5)
		Dots(out, [][]float64{x, y, d, y, x}, x)
		return out[0] - 3*out[1] + 5*out[2] + 7*out[3] + 2*out[4]
	}, func(d, x, y float64) (float64, float64) { return d, 3*x*x + 4*x*y + 5*d*x }, false},
	{"Dots", func(_, x, y []float64) float64 {
		out := []float64{7, 7}
		Dots(out, [][]float64{x, y}, x)
		return out[0] - 3*out[1]
	}, func(d, x, y float64) (float64, float64) { return d, x*x - 3*x*y }, false},
}

// checkRoutines runs every routine on n elements from place at of three
// buffers. NaN surrounds them, and a call on NaN comes right before.
func checkRoutines(t *testing.T, buffers [3][]float64, at, n int) {
	rng := testkit.Rand(uint64(n))
	lo, hi := max(at-16, 0), min(at+n+16, len(buffers[0]))
	nans := slices.Repeat([]float64{math.NaN()}, 37)
	for _, r := range routines {
		var v [3][]float64
		for b, buffer := range buffers {
			for i := lo; i < hi; i++ {
				buffer[i] = math.NaN()
			}
			v[b] = buffer[at : at+n]
			for i := range v[b] {
				v[b][i] = float64(rng.IntN(201) - 100)
			}
		}
		want, sum := make([]float64, n), 0.0
		for i := range want {
			var term float64
			want[i], term = r.want(v[0][i], v[1][i], v[2][i])
			sum += term
		}
		if r.root {
			sum = math.Sqrt(sum)
		}
		CombineNorm(nans, 1, nans, 1, nans)
		got := r.call(v[0], v[1], v[2])
		number := func(v float64) bool { return !math.IsNaN(v) }
		if got != sum || !slices.Equal(want, v[0]) ||
			slices.ContainsFunc(buffers[0][lo:at], number) || slices.ContainsFunc(buffers[0][at+n:hi], number) {
			t.Fatalf("%s of length %d at %d: returned %v, want %v; or it wrote wrongly", r.name, n, at, got, sum)
		}
	}
}

func TestEveryLengthAndOffset(t *testing.T) {
	var buffers [3][]float64
	for b := range buffers {
		buffers[b] = testkit.Fenced[float64](t, 2*piece+100)
	}
	testkit.EachKernel(t, func(t *testing.T) {
		for n := range 68 {
			for at := range 8 {
				checkRoutines(t, buffers, at, n)
			}
			checkRoutines(t, buffers, len(buffers[0])-n, n)
		}
		for _, n := range []int{piece, piece + 1, 2*piece + 11} {
			checkRoutines(t, buffers, len(buffers[0])-n, n)
		}
	})
}

func TestDotWithinRoundingBound(t *testing.T) {
	testkit.EachKernel(t, func(t *testing.T) {
		rng := testkit.Rand(1)
		for n := 0; n < 1000; n += 1 + n/8 {
			x, y := testkit.Normal(rng, n), testkit.Normal(rng, n)
			want, bound := testkit.ExactDot(x, y)
			require.InDelta(t, want, Dot(x, y), bound, "length %d", n)
		}
	})
}

func TestNormExtremes(t *testing.T) {
	inf := math.Inf(1)
	testkit.EachKernel(t, func(t *testing.T) {
		assert.Zero(t, Norm(nil))
		for _, n := range []int{2, 9, 300, piece + 5} {
			for _, v := range []float64{1e200, 1e-200, 1e-160, 1e154, 1e305, -3e-308} {
				x := slices.Repeat([]float64{v}, n)
				want := math.Abs(v) * math.Sqrt(float64(n))
				assert.InEpsilon(t, want, Norm(x), 1e-13, "%d × %v", n, v)
				assert.InEpsilon(t, want, CombineNorm(x, 2, x, -1, x), 1e-13, "%d × %v", n, v)
			}
			x := make([]float64, n)
			assert.Zero(t, Norm(x))
			x[1] = 5e-324
			assert.Equal(t, 5e-324, Norm(x))
			x[0], x[1] = -inf, -inf
			assert.Equal(t, inf, Norm(x))
			x[n-1] = math.NaN()
			assert.True(t, math.IsNaN(Norm(x)))
		}
	})
}

func TestLengthsMustAgree(t *testing.T) {
	a, b := make([]float64, 20), make([]float64, 21)
	for _, r := range routines {
		if r.name != "Norm" {
			assert.PanicsWithValue(t, badLength, func() { r.call(a, b, a) }, r.name)
		}
	}
}

// The collector stops a goroutine at the same safe points as the scheduler. On
// one processor, this test runs only while the other goroutine is stopped, so
// seeing a half-done call proves that there is a safe point inside it.
func TestLongCallCanBePreempted(t *testing.T) {
	if !cpu.SIMD {
		t.Skip("Go preempts its own loops")
	}
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	x := slices.Repeat([]float64{1}, 128<<20/8)
	var stop atomic.Bool
	var wg sync.WaitGroup
	wg.Go(func() {
		for !stop.Load() {
			Scale(x, 1.001, x)
		}
	})
	halfDone := false
	for try := 0; try < 20 && !halfDone; try++ {
		runtime.Gosched()
		halfDone = x[0] != x[len(x)-1]
	}
	stop.Store(true)
	wg.Wait()
	assert.True(t, halfDone)
}

func Example() {
	x, y := []float64{3e200, 4e200}, []float64{1, 1}
	Axpy(y, 1e-200, x)
	fmt.Printf("%.1g %.1f\n", Norm(x), y)
	// Output: 5e+200 [4.0 5.0]
}
