// Package lanczos builds Krylov subspaces of a symmetric operator and solves
// linear systems in them.
//
// [Process] is the classic Lanczos process for a fixed operator. [Dynamic] is
// the variant of Yang, Gao and Yuan (LancBiO, ICLR 2025), whose operator may
// change at every step. [CG] and [MINRES] solve A·x = b.
//
// Every type is a workspace: its constructor allocates, and its methods do not,
// but for the first use of a preconditioner. None is safe for concurrent use. Vectors of the wrong length cause a panic.
package lanczos

import (
	"fmt"

	"github.com/lancbio/lancbio/internal/engine"
)

// Operator is a symmetric matrix known only by its products.
type Operator interface {
	// MulVec overwrites dst with A·v. The two never overlap. It must not read
	// the old contents of dst, change v, or keep either.
	MulVec(dst, v []float64)
}

// Preconditioner is a symmetric positive definite M that is near a multiple of
// an operator, and cheap to solve with.
type Preconditioner interface {
	// Precondition overwrites dst with M⁻¹r, under the rules of MulVec.
	Precondition(dst, r []float64)
}

// A host presents the caller's slices and operators as those of an engine, without allocating.
type host struct {
	n      int
	engine *engine.Engine
	views  [3]*engine.Slice
	a      Operator
	m      Preconditioner
}

func newHost(n int) *host {
	if n < 0 {
		panic(fmt.Sprintf("lanczos: vector length %d is negative", n))
	}
	e := engine.New(nil, n)
	return &host{n: n, engine: e, views: [...]*engine.Slice{e.Wrap(nil), e.Wrap(nil), e.Wrap(nil)}}
}

func (h *host) vector() engine.Vector { return h.engine.Vector(h.n) }

// view returns v as a vector, until view i is next asked for.
func (h *host) view(i int, v []float64) engine.Vector {
	if len(v) != h.n {
		panic(fmt.Sprintf("lanczos: vector of length %d in a workspace for length %d", len(v), h.n))
	}
	h.views[i].Data = v
	return h.views[i]
}

func (h *host) operator(a Operator) engine.Operator {
	h.a = a
	return h
}

func (h *host) preconditioner(m Preconditioner) engine.Preconditioner {
	if h.m = m; m == nil {
		return nil
	}
	return h
}

func (h *host) MulVec(dst, v engine.Vector)       { h.a.MulVec(dst.Write(), v.Read()) }
func (h *host) Precondition(dst, r engine.Vector) { h.m.Precondition(dst.Write(), r.Read()) }
