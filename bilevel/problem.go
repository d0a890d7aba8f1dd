package bilevel

import "time"

// Problem supplies the upper objective f, the lower objective g and their
// derivatives. Its methods must not modify x or y. A Solver calls them from one
// goroutine, so they may share scratch space.
type Problem interface {
	// Dims returns the lengths of x and y.
	Dims() (nx, ny int)
	// Upper returns f(x, y) and overwrites gradX with ∇x f and gradY with ∇y f.
	// A nil gradient is skipped.
	Upper(gradX, gradY, x, y []float64) float64
	// Lower returns g(x, y) and overwrites gradY, unless it is nil, with ∇y g.
	Lower(gradY, x, y []float64) float64
	// Linearize returns the second derivatives of g at (x, y), doing once the
	// work that all products at that point share. The result is valid until the
	// next call on the Problem. It may refer to x and y, which the caller leaves
	// unchanged while using it.
	Linearize(x, y []float64) Curvature
}

// Curvature multiplies by the second derivatives of g at one point. Its methods
// overwrite dst, which never overlaps v, and must not modify v.
type Curvature interface {
	// MulVec computes dst = ∇²yy g · v. Both have length ny.
	MulVec(dst, v []float64)
	// Cross computes dst = ∇²xy g · v, the gradient in x of vᵀ∇y g.
	// dst has length nx and v has length ny.
	Cross(dst, v []float64)
}

// Regrader is an optional ability of a [Problem]. The first inner step of the
// paper's iteration needs ∇y g where only x has moved since Linearize, and the
// costly part of that gradient often depends on y alone.
type Regrader interface {
	// Regrade overwrites gradY with ∇y g at the given x and the y that was passed
	// to Linearize. It is called only while that Curvature is valid, and ends it.
	Regrade(gradY, x []float64)
}

// Preconditioner is an optional ability of a [Problem], with which the quasi-Newton
// and adaptive solvers and [Hypergradient] solve for y and for v in fewer products.
type Preconditioner interface {
	// Precondition overwrites dst with M⁻¹r, where M is symmetric, positive
	// definite, and near a multiple of ∇²yy g at the last point given to
	// Linearize. M must not change before the next Linearize, and the call must
	// leave a valid Curvature valid. NewSolver makes the first call, which may
	// therefore allocate.
	Precondition(dst, r []float64)
}

// LowerGradXer is an optional ability of a [Problem], which [F2SA] and [HJFBiO]
// need.
type LowerGradXer interface {
	// LowerGradX overwrites gradX with ∇x g at (x, y).
	LowerGradX(gradX, x, y []float64)
}

// Batcher is an optional ability of a [Problem] whose objectives are means over
// rows of data. Options.Batch needs it. A Solver restores all rows at the end of
// every iteration, whether or not it succeeds.
type Batcher interface {
	// Batch makes later calls estimate f and g from a mini-batch of the given size,
	// which draw alone selects. Size 0 restores all rows.
	Batch(size int, draw uint64)
}

// Failer is an optional ability of a [Problem] that rests on something that can
// break, such as a device or a network. A NaN alone may only mean that a step was
// too long; a failure ends the solve at once, with an error that wraps its cause.
type Failer interface {
	// Err returns the Problem's failure, or nil. A call that fails must yield NaN.
	Err() error
}

// Clock is an optional ability of a [Problem] that several processes solve in
// step. They must all stop at the same call, which their own clocks would not do.
type Clock interface {
	// Now replaces [time.Now] for Stats.Elapsed and Stop.Time.
	Now() time.Time
}
