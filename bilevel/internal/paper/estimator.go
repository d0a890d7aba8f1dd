package paper

import "github.com/lancbio/lancbio/internal/engine"

// An estimator is all that distinguishes one method from another.
type estimator interface {
	// estimate writes into correction the term that y*'s dependence on x takes
	// off ∇x f, which is J v, and returns that v. It must leave at.v intact, since
	// the iteration may yet fail; it may return at.v itself.
	estimate(correction []float64, at point) (v engine.Vector, err error)
}

// A restarted estimator works in epochs.
type restarted interface {
	// holding reports whether x stands still in this iteration, in which case
	// estimate has not written the correction.
	holding() bool
	// reset drops what was learnt in an iteration that failed.
	reset()
	// mark describes the epoch before iteration k, and rewind returns to it from
	// any place in that iteration.
	mark(k int) epochMark
	rewind(epochMark)
}

// An epochMark is v̄ and the steps taken since, of which a new epoch has none.
type epochMark struct {
	base engine.Vector
	dim  int
}

// A penaliser is an estimator of a penalty method. It has no v, and moves a point of its own beside
// y. The loop computes no gradient of f for it.
type penaliser interface {
	// gradient computes the estimate as gradX − correction, leaving no trace
	// but in Stats.
	gradient(gradX, correction, x []float64, y engine.Vector)
	// follow takes inner step t = 0, 1, … of iteration k at the new x. It may
	// overwrite scratch, which has the length of y.
	follow(scratch engine.Vector, x []float64, k, t int) error
	// commit keeps the steps of iteration k, which has succeeded.
	commit(k int)
}

// point is what an estimator knows of iteration k.
type point struct {
	k     int
	x     []float64
	y     engine.Vector
	v     engine.Vector // the estimate of iteration k − 1
	b     engine.Vector // ∇y f, not yet known to be finite; the estimator may overwrite it
	gradX []float64     // ∇x f; a penaliser must write it
}
