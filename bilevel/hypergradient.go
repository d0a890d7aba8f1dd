package bilevel

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"github.com/lancbio/lancbio/internal/kernel"
	"github.com/lancbio/lancbio/vec"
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
	t, at, err := standAlone(ctx, p, x, y, "tolerance", tolerance)
	if err != nil {
		return 0, err
	}
	at.v = vector(len(y))
	t.equip(vector(len(x)))
	// A small residual can hide a large error where A is ill-conditioned. So each
	// round starts afresh from the true residuals, and the last must change little.
	previous := vector(len(x))
	for round := range 4 {
		accurate, err := false, t.settle(at, math.Sqrt(tolerance)/100)
		if err == nil {
			accurate, err = t.accurate(at, tolerance)
		}
		if err != nil {
			return 0, fmt.Errorf("bilevel: Hypergradient: %w", t.oracle.blame(err))
		}
		change := vec.CombineNorm(previous, 1, previous, -1, at.h)
		if accurate && round > 0 && (round == 3 || change <= math.Sqrt(tolerance)*vec.Norm(at.h)) {
			kernel.Copy(grad, at.h)
			kernel.Copy(y, at.y)
			return at.phi, nil
		}
		kernel.Copy(previous, at.h)
	}
	return 0, fmt.Errorf("bilevel: Hypergradient: %w: tolerance %g; ∇²yy g may be singular, or a derivative wrong", ErrInaccurate, tolerance)
}

// SolveLower moves y towards y*(x) by Newton's method, until the inner gradient
// has shrunk by the given factor, where 0 means 1e-8, or is down to rounding
// error. After an error y is unchanged. It allocates its workspace on every call.
func SolveLower(ctx context.Context, p Problem, x, y []float64, shrink float64) error {
	shrink = cmp.Or(shrink, defaultTolerance)
	t, at, err := standAlone(ctx, p, x, y, "shrink", shrink)
	if err != nil {
		return err
	}
	if err := t.solveY(at, shrink); err != nil {
		return fmt.Errorf("bilevel: SolveLower: %w", t.oracle.blame(err))
	}
	kernel.Copy(y, at.y)
	return nil
}

// standAlone checks the arguments of a solve outside a Solver, and returns a
// tracker and an iterate that can serve solveY.
func standAlone(ctx context.Context, p Problem, x, y []float64, name string, tolerance float64) (*tracker, *iterate, error) {
	nx, ny, err := dims(p)
	if err != nil {
		return nil, nil, err
	}
	if err := cmp.Or(validateTolerance(name, tolerance), checkPoint("x", x, nx), checkPoint("y", y, ny)); err != nil {
		return nil, nil, err
	}
	o := newOracle(p, &Stats{}, 0)
	o.ctx = ctx
	at := newIterate(x, vector(ny), nil)
	kernel.Copy(at.y, y)
	return newTracker(&o, vector(ny), vector(ny)), at, nil
}
