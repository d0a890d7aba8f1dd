// Package team shares sweeps over long vectors among the workers of a pool.
package team

import (
	"math"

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
)

// A Team has the routines of packages vec and kernel for vectors of one length. A nil
// Team calls them as they are. No method allocates.
type Team struct {
	pool *pool.Pool
	sums []float64 // of each piece
	n    int
	call

	loop    Loop // that is under way
	entries int  // of it
}

type call struct {
	routine   routine
	dst, x, y []float64
	a, b      float64
}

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
)

// New returns a Team for vectors of length n, which is nil if they are short.
func New(workers *pool.Pool, n int) *Team {
	if n < minLength {
		return nil
	}
	return &Team{pool: workers, sums: make([]float64, (n+piece-1)/piece), n: n}
}

// Zeros is [kernel.Aligned], but the workers share the page faults.
func Zeros[T kernel.Float](workers *pool.Pool, n int) []T {
	const touchPiece = 256 << 10 // a huge page of float64
	s := kernel.Untouched[T](n)
	workers.Split(n, touchPiece, func(lo, hi int) { kernel.Clear(s[lo:hi]) })
	return s
}

// A Loop treats each entry by itself, so that ranges of them can go to different workers.
type Loop interface{ Over(lo, hi int) }

// Share runs a loop over n entries, where n need not be the length of t. It may be less
// than minLength, since a Loop does more for an entry than a routine. A nil Team shares nothing.
func (t *Team) Share(n int, l Loop) {
	if t == nil || n < 2*piece {
		l.Over(0, n)
		return
	}
	t.loop, t.entries = l, n
	t.pool.Run((n+piece-1)/piece, (*looping)(t))
	t.loop = nil
}

type looping Team

func (l *looping) Do(task, _ int) { l.loop.Over(task*piece, min((task+1)*piece, l.entries)) }

// takes reports whether t sweeps a vector such as v.
func (t *Team) takes(v []float64) bool { return t != nil && len(v) == t.n }

func (t *Team) run(c call) (sum float64) {
	t.call = c
	t.pool.Run(len(t.sums), (*job)(t))
	t.call = call{}
	for _, s := range t.sums {
		sum += s
	}
	return sum
}

type job Team

func (j *job) Do(task, _ int) {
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
	}
	j.sums[task] = sum
}

// Dot is [vec.Dot].
func (t *Team) Dot(x, y []float64) float64 {
	if !t.takes(x) {
		return vec.Dot(x, y)
	}
	return t.run(call{routine: dot, x: x, y: y})
}

// DotRows is [kernel.DotRows], for rows that fill x and y.
func (t *Team) DotRows(dst, x, y []float64) {
	if !t.takes(x) {
		kernel.DotRows(dst, x, y, len(x)/len(dst))
		return
	}
	t.run(call{routine: dotRows, dst: dst, x: x, y: y})
}

// Norm is [vec.Norm].
func (t *Team) Norm(x []float64) float64 {
	if !t.takes(x) {
		return vec.Norm(x)
	}
	return root(t.Dot(x, x), x)
}

// root leaves to [vec.Norm] a sum of squares that is anywhere near the ends of the range.
func root(squares float64, x []float64) float64 {
	if squares > 0x1p-800 && squares < 0x1p800 {
		return math.Sqrt(squares)
	}
	return vec.Norm(x)
}

// Axpy is [vec.Axpy].
func (t *Team) Axpy(dst []float64, a float64, x []float64) {
	if !t.takes(dst) {
		vec.Axpy(dst, a, x)
		return
	}
	t.run(call{routine: axpy, dst: dst, a: a, x: x})
}

// Scale is [vec.Scale].
func (t *Team) Scale(dst []float64, a float64, x []float64) {
	if !t.takes(dst) {
		vec.Scale(dst, a, x)
		return
	}
	t.run(call{routine: scale, dst: dst, a: a, x: x})
}

// Combine is [vec.Combine].
func (t *Team) Combine(dst []float64, a float64, x []float64, b float64, y []float64) {
	if !t.takes(dst) {
		vec.Combine(dst, a, x, b, y)
		return
	}
	t.run(call{combine, dst, x, y, a, b})
}

// CombineNorm is [vec.CombineNorm].
func (t *Team) CombineNorm(dst []float64, a float64, x []float64, b float64, y []float64) float64 {
	if !t.takes(dst) {
		return vec.CombineNorm(dst, a, x, b, y)
	}
	return root(t.run(call{combineSquares, dst, x, y, a, b}), dst)
}

// Copy is [kernel.Copy].
func (t *Team) Copy(dst, src []float64) {
	if !t.takes(dst) {
		kernel.Copy(dst, src)
		return
	}
	t.run(call{routine: duplicate, dst: dst, x: src})
}

// Clear is [kernel.Clear].
func (t *Team) Clear(dst []float64) {
	if !t.takes(dst) {
		kernel.Clear(dst)
		return
	}
	t.run(call{routine: zero, dst: dst})
}

// Equal is [kernel.Equal].
func (t *Team) Equal(x, y []float64) bool {
	if !t.takes(x) {
		return kernel.Equal(x, y)
	}
	return t.run(call{routine: differ, x: x, y: y}) == 0
}
