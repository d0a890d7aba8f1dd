package bilevel

import (
	"cmp"
	"context"
	"fmt"

	"github.com/lancbio/lancbio/bilevel/internal/core"
	"github.com/lancbio/lancbio/bilevel/internal/implicit"
	"github.com/lancbio/lancbio/internal/kernel"
)

// A Workspace evaluates one Problem at many x, for callers who have an outer
// optimiser of their own. Its methods allocate nothing, and each call starts from
// the v and the factorisation that the last has left. It is not safe for concurrent use.
type Workspace struct {
	oracle    core.Oracle
	evaluator *implicit.Evaluator
	at        *implicit.Point
	previous  []float64
}

// NewWorkspace returns a workspace for p. It holds 3·nx + 7·ny float64 values, and the
// factorisation that [Memory] describes. If the process has no room for them, the error
// wraps [ErrTooLarge].
func NewWorkspace(p Problem) (*Workspace, error) {
	nx, ny, err := dims(p)
	if err != nil {
		return nil, err
	}
	changed(p)
	w := &Workspace{oracle: newOracle(p)}
	basis := !w.oracle.Preconditioned && ny <= implicit.MaxBasis
	if err := checkRoom("a workspace", nx, ny, implicit.Floats(nx, ny, basis)+2*float64(nx)+2*float64(ny)); err != nil {
		return nil, err
	}
	w.evaluator, w.previous = implicit.New(&w.oracle, basis), core.Vector(nx)
	w.at = &implicit.Point{Y: w.oracle.NewY(), V: w.oracle.NewY(), H: core.Vector(nx)}
	return w, nil
}

// Hypergradient returns φ(x) and overwrites grad with ∇φ(x). y holds a guess at y*(x)
// on entry, such as the last call's answer or zeros, and y*(x) on return.
//
// It solves until the inner gradient and the recomputed residual of A v = b are
// within the relative tolerance, where 0 means 1e-8. If it cannot, the error
// wraps [ErrInaccurate] or the cause, and grad and y are unchanged.
func (w *Workspace) Hypergradient(ctx context.Context, grad, x, y []float64, tolerance float64) (float64, error) {
	if len(grad) != len(x) {
		panic(fmt.Sprintf("bilevel: len(grad) is %d, but len(x) is %d", len(grad), len(x)))
	}
	tolerance = cmp.Or(tolerance, defaultTolerance)
	if err := w.begin(ctx, x, y, "tolerance", tolerance); err != nil {
		return 0, err
	}
	kernel.Copy(w.at.Y.Write(), y)
	if err := w.end("Hypergradient", w.evaluator.Hypergradient(w.at, w.previous, tolerance)); err != nil {
		return 0, err
	}
	kernel.Copy(grad, w.at.H)
	kernel.Copy(y, w.at.Y.Read())
	return w.at.Phi, nil
}

// SolveLower moves y towards y*(x) by Newton's method, until the inner gradient
// has shrunk by the given factor, where 0 means 1e-8, or is down to rounding
// error. With a [Preconditioner] that is in the norm of M⁻¹. Without one, it also
// makes sure that y is no saddle point. After an error y is unchanged.
func (w *Workspace) SolveLower(ctx context.Context, x, y []float64, shrink float64) error {
	shrink = cmp.Or(shrink, defaultTolerance)
	if err := w.begin(ctx, x, y, "shrink", shrink); err != nil {
		return err
	}
	return w.end("SolveLower", w.evaluator.SolveLower(w.at, y, shrink))
}

// begin checks the arguments of a call, and readies w for it.
func (w *Workspace) begin(ctx context.Context, x, y []float64, name string, tolerance float64) error {
	if err := cmp.Or(validateTolerance(name, tolerance), checkPoint("x", x, len(w.at.H)), checkPoint("y", y, w.oracle.NY)); err != nil {
		return err
	}
	w.oracle.Context, w.oracle.Cause, w.at.X = ctx, nil, x
	if w.oracle.Engine.Steady = true; w.oracle.Engine.OnChange != nil { // a caller has no way to say so
		w.oracle.Engine.OnChange()
	}
	return nil
}

// end lets go of the caller's arguments, and puts a call's error in context.
func (w *Workspace) end(name string, err error) error {
	w.oracle.Context, w.at.X, w.oracle.Engine.Steady = nil, nil, false
	if err == nil {
		w.evaluator.Commit()
		return nil
	}
	w.evaluator.Rollback()
	w.at.V.Clear()
	w.at.Values = implicit.Values{}
	return fmt.Errorf("bilevel: %s: %w", name, w.oracle.Blame(err))
}

// Hypergradient is [Workspace.Hypergradient] with a workspace for this call alone.
func Hypergradient(ctx context.Context, p Problem, grad, x, y []float64, tolerance float64) (float64, error) {
	w, err := NewWorkspace(p)
	if err != nil {
		return 0, err
	}
	return w.Hypergradient(ctx, grad, x, y, tolerance)
}

// SolveLower is [Workspace.SolveLower] with a workspace for this call alone.
func SolveLower(ctx context.Context, p Problem, x, y []float64, shrink float64) error {
	w, err := NewWorkspace(p)
	if err != nil {
		return err
	}
	return w.SolveLower(ctx, x, y, shrink)
}
