package classify

import (
	"cmp"
	"context"
	"math"
	"sync/atomic"

	"github.com/lancbio/lancbio/bilevel"
	"github.com/lancbio/lancbio/classify/internal/expand"
	"github.com/lancbio/lancbio/dataset"
	"github.com/lancbio/lancbio/internal/merge"
	"github.com/lancbio/lancbio/internal/pass"
	"github.com/lancbio/lancbio/internal/pool"
	"github.com/lancbio/lancbio/internal/rawcsr"
	"github.com/lancbio/lancbio/internal/view"
	"github.com/lancbio/lancbio/internal/watch"
	"github.com/lancbio/lancbio/sparse"
	"github.com/lancbio/lancbio/tasks"
	"github.com/lancbio/lancbio/vec"
)

// A watcher brings a job's context to the work that takes none: checks and copies
// of the data, and passes outside a solver's iteration. Once the context has
// ended, its sets have empty rows and its passes fail as on a broken device, so
// the job runs out at once and must return err.
type watcher struct {
	ctx    context.Context
	device tasks.Device
	err    error // the context's, once seen
	brief  bool  // whether passes will make too few products to repay a copy in float32
}

func (w *watcher) stopped() bool {
	if w.err == nil {
		w.err = w.ctx.Err()
	}
	return w.err != nil
}

// set returns s with its rows watched. A Share stays as it is, since the ranks of
// a cluster learn of the end only in a pass.
func (w *watcher) set(s dataset.Set) dataset.Set { return w.marked(s, watch.Finite(s.X)) }

// marked is set, for rows that may be known to be finite.
func (w *watcher) marked(s dataset.Set, finite bool) dataset.Set {
	if _, shared := s.X.(dataset.Share); !shared && s.X != nil {
		s.X = watch.Matrix{Rows: watch.Unwrap(s.X), Stopped: w.stopped, Finite: finite}
	}
	return s
}

// screened is set, but the workers first look over a large matrix, which spares
// Set.Validate its sweep. Where they are in doubt, that sweep finds the place.
func (w *watcher) screened(s dataset.Set, workers *pool.Pool) dataset.Set {
	const chunk = 1 << 16
	var values []float64
	switch x := s.X.(type) {
	case dataset.Dense:
		if len(x.Data)/2 <= x.Rows*x.Cols {
			values = x.Data
		}
	case *sparse.CSR:
		if m := rawcsr.Of(x); m != nil {
			values = m.Val
		}
	}
	if len(values) < 2*chunk {
		return w.set(s)
	}
	var doubt atomic.Bool
	workers.Split(len(values), chunk, func(lo, hi int) {
		if v := values[lo:hi]; w.ctx.Err() != nil || !(vec.Dot(v, v) <= math.MaxFloat64) {
			doubt.Store(true)
		}
	})
	return w.marked(s, !doubt.Load())
}

// minViewed is the fewest elements of a dense matrix whose subsets are views. Passes over
// a view are a little slower, which on a small matrix outweighs the copy.
const minViewed = 4 << 20

// subset returns some rows of s, watched.
func (w *watcher) subset(s dataset.Set, rows []int) dataset.Set {
	d, dense := pass.AsDense(s.X)
	if !dense || d.Rows*d.Cols < minViewed {
		return w.marked(s.Subset(rows), watch.Finite(s.X))
	}
	return w.marked(dataset.Set{X: view.Rows{Data: d.Data, Cols: d.Cols, Stride: d.Stride, Index: rows}, Labels: pick(s.Labels, rows), Classes: s.Classes}, watch.Finite(s.X))
}

// toMerge is subset, for rows that are only read to merge their features.
func (w *watcher) toMerge(s dataset.Set, rows []int) dataset.Set {
	x, ok := merge.Select(s.X, rows)
	if !ok {
		return w.subset(s, rows)
	}
	return w.marked(dataset.Set{X: x, Labels: pick(s.Labels, rows), Classes: s.Classes}, watch.Finite(s.X))
}

// expanded returns s, watched, with the features that b adds, unless either is nil.
func (w *watcher) expanded(b *expand.Basis, s dataset.Set, workers *pool.Pool) dataset.Set {
	if b == nil || s.X == nil {
		return s
	}
	return w.set(b.Set(s, workers, w.stopped))
}

// pick returns the values at some places.
func pick(values, places []int) []int {
	picked := make([]int, len(places))
	for k, i := range places {
		picked[k] = values[i]
	}
	return picked
}

// Open makes w a Device that watches the passes of the job's own.
func (w *watcher) Open(s pass.Spec, workers *pool.Pool) (p pass.Pass, err error) {
	if w.stopped() {
		return nil, w.err
	}
	if w.device == nil {
		cpu := pass.New(s, workers)
		return watchedCPU{watchedPass{cpu, w}, cpu}, nil
	}
	s.X = watch.Unwrap(s.X)
	if p, err = w.device.Open(s, workers); err != nil {
		return nil, err
	}
	if clock, ok := p.(bilevel.Clock); ok {
		return struct {
			watchedPass
			bilevel.Clock
		}{watchedPass{p, w}, clock}, nil
	}
	return watchedPass{p, w}, nil
}

// A watchedPass looks at the context before each sweep over its data.
type watchedPass struct {
	pass.Pass
	w *watcher
}

// skips reports whether the job has stopped, and if so fills dst as a failed pass does.
func (p watchedPass) skips(dst []float64) bool {
	if !p.w.stopped() {
		return false
	}
	for i := range dst {
		dst[i] = math.NaN()
	}
	return true
}

func (p watchedPass) Loss(grad, w, ridge []float64) float64 {
	if p.skips(grad) {
		return math.NaN()
	}
	return p.Pass.Loss(grad, w, ridge)
}

func (p watchedPass) Regrade(grad, w, ridge []float64) {
	if !p.skips(grad) {
		p.Pass.Regrade(grad, w, ridge)
	}
}

func (p watchedPass) HessVec(dst, v, ridge []float64) {
	if !p.skips(dst) {
		p.Pass.HessVec(dst, v, ridge)
	}
}

func (p watchedPass) Slopes(dst, v []float64) {
	if !p.skips(dst) {
		p.Pass.Slopes(dst, v)
	}
}

func (p watchedPass) Energies(dst []float64) (entries float64) {
	if p.skips(dst) {
		return 0
	}
	return p.Pass.Energies(dst)
}

func (p watchedPass) Err() error { return cmp.Or(p.Pass.Err(), p.w.err) }

// A watchedCPU is a watchedPass that keeps the methods of a pass.CPU.
type watchedCPU struct {
	watchedPass
	cpu pass.CPU
}

func (p watchedCPU) Roughen() {
	if !p.w.brief {
		p.cpu.Roughen()
	}
}

func (p watchedCPU) RoughHessVec(dst, v, ridge []float64) {
	if !p.skips(dst) {
		p.cpu.RoughHessVec(dst, v, ridge)
	}
}

func (p watchedCPU) Tap(dst []float64) { p.cpu.Tap(dst) }

func (p watchedCPU) ClassCurvatures(dst []float64, class int, rows []int) {
	p.cpu.ClassCurvatures(dst, class, rows)
}
