package bilevel

import (
	"cmp"
	"context"
	"fmt"

	"github.com/lancbio/lancbio/bilevel/internal/core"
	"github.com/lancbio/lancbio/bilevel/internal/implicit"
	"github.com/lancbio/lancbio/internal/kernel"
)

// Hypergradient returns φ(x) and overwrites grad with ∇φ(x), for callers who
// have an outer optimiser of their own. y holds a guess at y*(x) on entry, such
// as the last call's answer or zeros, and y*(x) on return.
//
// It solves until the inner gradient and the recomputed residual of A v = b are
// within the relative tolerance, where 0 means 1e-8. If it cannot, the error
// wraps [ErrInaccurate] or the cause, and grad and y are unchanged. It allocates
// its workspace on every call.
func Hypergradient(ctx context.Context, p Problem, grad, x, y []float64, tolerance float64) (float64, error) {
	if len(grad) != len(x) {
		panic(fmt.Sprintf("bilevel: len(grad) is %d, but len(x) is %d", len(grad), len(x)))
	}
	tolerance = cmp.Or(tolerance, defaultTolerance)
	o, err := standAlone(ctx, p, x, y, "tolerance", tolerance)
	if err != nil {
		return 0, err
	}
	at := implicit.NewPoint(x, core.Vector(len(y)), core.Vector(len(y)))
	kernel.Copy(at.Y, y)
	if err := newEvaluator(o).Hypergradient(at, core.Vector(len(x)), tolerance); err != nil {
		return 0, fmt.Errorf("bilevel: Hypergradient: %w", o.Blame(err))
	}
	kernel.Copy(grad, at.H)
	kernel.Copy(y, at.Y)
	return at.Phi, nil
}

// SolveLower moves y towards y*(x) by Newton's method, until the inner gradient
// has shrunk by the given factor, where 0 means 1e-8, or is down to rounding
// error. With a [Preconditioner] that is in the norm of M⁻¹. Without one, it also
// makes sure that y is no saddle point. After an error y is unchanged.
// It allocates its workspace on every call.
func SolveLower(ctx context.Context, p Problem, x, y []float64, shrink float64) error {
	shrink = cmp.Or(shrink, defaultTolerance)
	o, err := standAlone(ctx, p, x, y, "shrink", shrink)
	if err != nil {
		return err
	}
	if err := newEvaluator(o).SolveLower(&implicit.Point{X: x, Y: core.Vector(len(y))}, y, shrink); err != nil {
		return fmt.Errorf("bilevel: SolveLower: %w", o.Blame(err))
	}
	return nil
}

// standAlone checks the arguments of a solve outside a Solver, and returns its oracle.
func standAlone(ctx context.Context, p Problem, x, y []float64, name string, tolerance float64) (*core.Oracle, error) {
	nx, ny, err := dims(p)
	if err != nil {
		return nil, err
	}
	if err := cmp.Or(validateTolerance(name, tolerance), checkPoint("x", x, nx), checkPoint("y", y, ny)); err != nil {
		return nil, err
	}
	o := newOracle(p)
	o.Context = ctx
	return &o, nil
}

func newEvaluator(o *core.Oracle) *implicit.Evaluator {
	_, ny := o.Problem.Dims()
	return implicit.New(o, o.Preconditioner == nil && ny <= implicit.MaxBasis)
}
