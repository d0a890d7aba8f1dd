package engine

import (
	"github.com/lancbio/lancbio/internal/kernel"
	"github.com/lancbio/lancbio/internal/pool"
	"github.com/lancbio/lancbio/vec"
)

const (
	// piece is the length of a task. Sums are taken piece by piece, in order, so the
	// number of workers changes no bit.
	piece = 4 << 10
	// minLength is the shortest vector that repays waking a worker.
	minLength = 8 * piece
	// group is the most vectors of a basis that one sweep takes.
	group = 16
)

type call struct {
	routine    routine
	dst, x, y  []float64
	a, b       float64
	basis      []Vector
	p, z, grad []float64
}

// sums are what a sweep, or one piece of it, adds up.
type sums [group]float64

type routine int

const (
	dot routine = iota
	dotRows
	axpy
	scale
	combine
	combineSquares
	duplicate
	zero
	differ
	axpyDot
	dots
	expand
	accelerate
)

// Zeros is [kernel.Aligned], but the workers share the page faults.
func Zeros[T kernel.Float](workers *pool.Pool, n int) []T {
	const touchPiece = 256 << 10 // a huge page of float64
	s := kernel.Untouched[T](n)
	workers.Split(n, touchPiece, func(lo, hi int) { kernel.Clear(s[lo:hi]) })
	return s
}

// A Loop treats each entry by itself, so that ranges of them can go to different workers.
type Loop interface{ Over(lo, hi int) }

// Share runs a loop over n entries, where n need not be the length of e. It may be less
// than minLength, since a Loop does more for an entry than a routine.
func (e *Engine) Share(n int, l Loop) {
	if e.pool == nil || n < 2*piece {
		l.Over(0, n)
		return
	}
	e.loop, e.entries = l, n
	e.pool.Run((n+piece-1)/piece, (*looping)(e))
	e.loop = nil
}

type looping Engine

func (l *looping) Do(task, _ int) { l.loop.Over(task*piece, min((task+1)*piece, l.entries)) }

// takes reports whether the workers sweep a vector such as v. Any other goes to packages
// vec and kernel whole.
func (e *Engine) takes(v []float64) bool { return len(v) >= minLength && len(v) == e.n }

// run makes a sweep, and returns its sums until the next.
func (e *Engine) run(c call) *sums {
	e.call, e.total = c, sums{}
	if e.pool != nil {
		e.pool.Run(len(e.pieces), (*job)(e))
	}
	for task := range (e.n + piece - 1) / piece {
		part := &e.part
		if e.pool != nil {
			part = &e.pieces[task]
		} else {
			(*job)(e).sweep(part, task)
		}
		for k := range max(len(c.basis), 1) {
			e.total[k] += part[k]
		}
	}
	e.call = call{}
	return &e.total
}

type job Engine

func (j *job) Do(task, _ int) { j.sweep(&j.pieces[task], task) }

func (j *job) sweep(part *sums, task int) {
	lo, hi := task*piece, min((task+1)*piece, j.n)
	var sum float64
	switch j.routine {
	case dot:
		sum = vec.Dot(j.x[lo:hi], j.y[lo:hi])
	case dotRows: // those that start in the piece
		k := j.n / len(j.dst)
		lo, hi = (lo+k-1)/k, (hi+k-1)/k
		kernel.DotRows(j.dst[lo:hi], j.x[lo*k:], j.y[lo*k:], k)
	case axpy:
		vec.Axpy(j.dst[lo:hi], j.a, j.x[lo:hi])
	case scale:
		vec.Scale(j.dst[lo:hi], j.a, j.x[lo:hi])
	case combine:
		vec.Combine(j.dst[lo:hi], j.a, j.x[lo:hi], j.b, j.y[lo:hi])
	case combineSquares:
		sum = vec.CombineNorm(j.dst[lo:hi], j.a, j.x[lo:hi], j.b, j.y[lo:hi])
		sum *= sum
	case duplicate:
		copy(j.dst[lo:hi], j.x[lo:hi])
	case zero:
		clear(j.dst[lo:hi])
	case differ:
		if !kernel.Equal(j.x[lo:hi], j.y[lo:hi]) {
			sum = 1
		}
	case axpyDot:
		sum = vec.AxpyDot(j.dst[lo:hi], j.a, j.x[lo:hi], j.y[lo:hi])
	case dots:
		vec.Dots(part[:len(j.basis)], new(window).on(j.basis, lo, hi), j.x[lo:hi])
		return
	case expand:
		vec.Expand(j.dst[lo:hi], j.x[lo:hi], j.y, new(window).on(j.basis, lo, hi))
	case accelerate:
		sum = acceleratePiece(j.dst[lo:hi], j.y[lo:hi], j.p[lo:hi], j.z[lo:hi], j.grad[lo:hi], j.a, j.b)
	}
	part[0] = sum
}

// The sweeps below are for a problem's own slices. None allocates.

// Dot is [vec.Dot].
func (e *Engine) Dot(x, y []float64) float64 {
	if !e.takes(x) {
		return vec.Dot(x, y)
	}
	return e.run(call{routine: dot, x: x, y: y})[0]
}

// DotRows is [kernel.DotRows], for rows that fill x and y.
func (e *Engine) DotRows(dst, x, y []float64) {
	if !e.takes(x) {
		kernel.DotRows(dst, x, y, len(x)/len(dst))
		return
	}
	e.run(call{routine: dotRows, dst: dst, x: x, y: y})
}

// Scale is [vec.Scale].
func (e *Engine) Scale(dst []float64, a float64, x []float64) {
	if !e.takes(dst) {
		vec.Scale(dst, a, x)
		return
	}
	e.run(call{routine: scale, dst: dst, a: a, x: x})
}

// Copy is [kernel.Copy].
func (e *Engine) Copy(dst, src []float64) {
	if !e.takes(dst) {
		kernel.Copy(dst, src)
		return
	}
	e.run(call{routine: duplicate, dst: dst, x: src})
}

// Equal is [kernel.Equal].
func (e *Engine) Equal(x, y []float64) bool {
	if !e.takes(x) {
		return kernel.Equal(x, y)
	}
	return e.run(call{routine: differ, x: x, y: y})[0] == 0
}
