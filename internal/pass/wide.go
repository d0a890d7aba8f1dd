package pass

import (
	"sort"

	"github.com/lancbio/lancbio/internal/kernel"
	"github.com/lancbio/lancbio/internal/pool"
)

// wideBlock is the number of elements of Z or of the gradient that are worked
// on at a time, in the first-level cache.
const wideBlock = 2048

// wide is the engine for sparse data with many features, such as text, where a
// gradient for each stripe would cost more than the products. It forms all of
// Z, and then each row of the gradient from a row of Xᵀ. W is used in place and
// the gradient is written once, so float32 would only add two conversions.
type wide struct {
	*softmax
	x, xt   kernel.CSR[float64]
	pool    *pool.Pool
	bias    bool
	z       []float64
	bounds  []int     // of the features of each task, evenly loaded
	penalty []float64 // of each task

	out, in, ridge []float64
}

func newWide(s Spec, rows *softmax, workers *pool.Pool, entries int) *wide {
	e := &wide{softmax: rows, x: toCSR[float64](s.X, entries), pool: workers, bias: s.Bias}
	e.xt = e.x.Transpose()
	e.z = kernel.Aligned[float64](len(e.prob))
	// Reading and writing a feature's row costs about as much as eight entries.
	cost := func(j int) float64 { return float64(e.xt.Ptr[j]) + 8*float64(j) }
	total := cost(e.x.Cols)
	tasks := stripeCount(total * float64(e.classes) / stripeWork)
	for t := range tasks {
		share := total * float64(t) / float64(tasks)
		e.bounds = append(e.bounds, sort.Search(e.x.Cols, func(j int) bool { return cost(j) >= share }))
	}
	e.bounds = append(e.bounds, e.x.Cols)
	e.penalty = make([]float64, tasks)
	return e
}

type (
	wideForward  wide
	wideBackward wide
)

func (e *wide) sweep(out, in, ridge []float64) (penalty float64) {
	e.out, e.in, e.ridge = out, in, ridge
	k, features := e.classes, e.x.Cols
	e.pool.Run(len(e.penalty), (*wideForward)(e))
	if out != nil || ridge != nil {
		e.pool.Run(len(e.penalty), (*wideBackward)(e))
		for _, p := range e.penalty {
			penalty += p
		}
	}
	z := e.z[e.lo*k : e.hi*k]
	if out != nil && e.windowed() {
		e.x.Scatter(out, z, k, e.lo, e.hi)
	}
	if e.bias {
		penalty += e.startRows(features, features+1)
		if out != nil {
			addRows(out[features*k:], z, k)
		}
	}
	e.out, e.in, e.ridge = nil, nil, nil
	return penalty
}

// windowed reports whether some rows are left out, which rules out using Xᵀ.
func (e *wide) windowed() bool { return e.hi-e.lo < e.x.Rows() }

// Do forms one stripe of Z.
func (f *wideForward) Do(task, _ int) {
	k := f.classes
	step := max(wideBlock/k, 1)
	for lo, end := f.stripe(task, len(f.penalty)); lo < end; lo += step {
		hi := min(lo+step, end)
		z := f.z[lo*k : hi*k]
		if f.op != opRegrade {
			clear(z)
			if f.bias {
				fill(z, f.in[f.x.Cols*k:])
			}
			f.x.Gather(z, f.in, k, lo, hi)
		}
		apply(f.softmax, z, k, lo, hi, f.out != nil)
	}
}

// Do forms the gradient of one range of the features.
func (b *wideBackward) Do(task, _ int) {
	e, k := (*wide)(b), b.classes
	step := max(wideBlock/k, 1)
	var penalty float64
	for lo, end := e.bounds[task], e.bounds[task+1]; lo < end; lo += step {
		hi := min(lo+step, end)
		penalty += e.startRows(lo, hi)
		if e.out != nil && !e.windowed() {
			e.xt.Gather(e.out[lo*k:hi*k], e.z, k, lo, hi)
		}
	}
	e.penalty[task] = penalty
}

// startRows is startGradient for rows lo to hi−1 of W.
func (e *wide) startRows(lo, hi int) float64 {
	var out, ridge []float64
	if e.out != nil {
		out = e.out[lo*e.classes : hi*e.classes]
	}
	if e.ridge != nil {
		ridge = e.ridge[lo:hi]
	}
	return e.startGradient(out, e.in[lo*e.classes:], ridge)
}
