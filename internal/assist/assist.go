// Package assist lets this module's own problems speed up the solvers, in ways that
// are no part of the public interface.
package assist

import (
	"github.com/lancbio/lancbio/internal/cg"
	"github.com/lancbio/lancbio/internal/kernel"
	"github.com/lancbio/lancbio/internal/team"
)

// Terms are what a problem and its solver share.
type Terms struct {
	// Team sweeps vectors of y's length. It may be nil.
	Team *team.Team
	// Fused is the problem's preconditioner, or nil.
	Fused cg.Fused
	// Roughness bounds the error of a rough Hessian product with p, in the norm of the
	// preconditioner's M⁻¹, as a share of p's norm in that of M. The problem sets it
	// along with M, and to 0 if it has no such product.
	Roughness float64
	// Leniency, plus one, divides the estimated error in φ. That estimate multiplies the
	// norms of two errors, which in many dimensions are nearly orthogonal. It is for
	// callers who check the solver's moves by other means.
	Leniency float64
	// Rough is set by the solver while a rough product will do.
	Rough bool

	recycles    bool
	lent, spare [][]float64
}

// Vector returns n zeros for a new solver, where n is the length of y.
func (t *Terms) Vector(n int) (v []float64) {
	if last := len(t.spare) - 1; last >= 0 && len(t.spare[last]) == n {
		v, t.spare = t.spare[last], t.spare[:last]
	} else {
		v = kernel.Untouched[float64](n)
	}
	if t.Team.Clear(v); t.recycles { // so the workers share the page faults too
		t.lent = append(t.lent, v)
	}
	return v
}

// Recycle says that no solver made since the first Recycle will be used again, so
// the next may have their vectors. Fresh pages cost more than several passes.
func (t *Terms) Recycle() { t.recycles, t.spare, t.lent = true, append(t.spare, t.lent...), nil }

// A Problem is a bilevel.Problem.
type Problem interface{ Dims() (nx, ny int) }

// An Offer, embedded in a problem, holds out its Terms. Embed it under a private
// alias, and it adds nothing to the problem's exported names.
type Offer struct {
	owner Problem
	terms *Terms
}

// NewOffer returns the offer of t by owner, which must be a pointer.
func NewOffer(owner Problem, t *Terms) Offer { return Offer{owner, t} }

func (o Offer) offered() Offer { return o }

// Of returns the Terms that a problem offers, or else ones that gain nothing. A problem
// that embeds the owner of an offer does not inherit it, since it may have changed any method.
func Of(p Problem) *Terms {
	if o, ok := p.(interface{ offered() Offer }); ok && o.offered().owner == p {
		return o.offered().terms
	}
	return new(Terms)
}
