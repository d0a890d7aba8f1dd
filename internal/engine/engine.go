// Package engine owns the vectors of y's length. An [Engine] is what a problem of this
// module hands its solver: the workers that sweep those vectors, and what the solver may
// ask of its products beyond the public interface.
package engine

import (
	"github.com/lancbio/lancbio/internal/kernel"
	"github.com/lancbio/lancbio/internal/pool"
)

// An Engine serves one problem, and one call at a time. Its owner sets the fields, except Rough and Steady.
type Engine struct {
	// Fused is the problem's preconditioner, or nil. Solvers read it when they are made, and
	// then use it even if the problem has no Precondition method. So a type of which only
	// some values have a preconditioner leaves that method out.
	Fused Fused
	// Roughness bounds the error of a rough Hessian product with p, in the norm of the
	// preconditioner's M⁻¹, as a share of p's norm in that of M. The problem sets it
	// along with M, and to 0 if it has no such product.
	Roughness float64
	// Rough is set by the solver while a rough product will do.
	Rough bool
	// Leniency, plus one, divides the estimated error in φ. That estimate multiplies the
	// norms of two errors, which in many dimensions are nearly orthogonal. It is for
	// callers who check the solver's moves by other means.
	Leniency float64
	// OnChange, unless nil, is called by [Changed]. It must not allocate.
	OnChange func()
	// Device, unless nil, takes the place of the host in the solvers that are made afterwards.
	Device Device
	// Steady is set by the solver during a step. The data is then as it was in the last, unless [Changed] has been called.
	Steady bool
	// Regrader, unless nil, stands in for the method of a bilevel.Regrader, which a type that embeds
	// the problem would inherit even if it changed g.
	Regrader interface{ Regrade(gradY, x []float64) }

	pool *pool.Pool
	n    int

	call               // that is under way
	pieces      []sums // for the workers, if n is long
	part, total sums
	window      window // for a short basis, whose sweep costs less than clearing a new one

	loop    Loop // that is under way
	entries int  // of it

	recycles    bool
	lent, spare []*Slice
}

// Fused is a preconditioner that does the sweeps of conjugate gradients in the course of its two.
type Fused interface {
	// Step computes r ← r + a·x unless x is nil, and returns rᵀM⁻¹r.
	Step(r []float64, a float64, x []float64) float64
	// Turn computes p ← M⁻¹r + βp, for the r of the last Step. If β is 0, p is not read.
	Turn(p []float64, beta float64, r []float64)
}

// New returns the CPU's engine for a y of length n. If workers is nil, there is one.
func New(workers *pool.Pool, n int) *Engine {
	e := &Engine{pool: workers, n: n}
	if n >= minLength && workers != nil {
		e.pieces = make([]sums, (n+piece-1)/piece)
	}
	return e
}

// Vector returns n zeros for a new solver, where n is the length of y.
func (e *Engine) Vector(n int) Vector {
	if e.Device != nil {
		return e.Device.Vector(n)
	}
	var v *Slice
	if last := len(e.spare) - 1; last >= 0 && e.spare[last].Len() == n {
		v, e.spare = e.spare[last], e.spare[:last]
	} else {
		v = e.Wrap(kernel.Untouched[float64](n))
	}
	if v.Clear(); e.recycles { // so the workers share the page faults too
		e.lent = append(e.lent, v)
	}
	return v
}

// Recycle says that no solver made since the first Recycle will be used again, so
// the next may have their vectors. Fresh pages cost more than several passes.
func (e *Engine) Recycle() { e.recycles, e.spare, e.lent = true, append(e.spare, e.lent...), nil }
