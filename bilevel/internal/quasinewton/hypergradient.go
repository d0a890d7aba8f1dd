package quasinewton

import (
	"fmt"
	"math"

	"github.com/lancbio/lancbio/bilevel/internal/core"
	"github.com/lancbio/lancbio/internal/kernel"
	"github.com/lancbio/lancbio/vec"
)

func standAlone(o *core.Oracle, x, y []float64) (*tracker, *iterate) {
	at := newIterate(x, core.Vector(len(y)), nil)
	kernel.Copy(at.y, y)
	return newTracker(o, core.Vector(len(y)), core.Vector(len(y))), at
}

// SolveLower is bilevel.SolveLower.
func SolveLower(o *core.Oracle, x, y []float64, shrink float64) error {
	t, at := standAlone(o, x, y)
	if err := t.solveY(at, shrink); err != nil {
		return err
	}
	kernel.Copy(y, at.y)
	return nil
}

// Hypergradient is bilevel.Hypergradient.
func Hypergradient(o *core.Oracle, grad, x, y []float64, tolerance float64) (float64, error) {
	t, at := standAlone(o, x, y)
	at.v = core.Vector(len(y))
	t.equip(core.Vector(len(x)))
	// A small residual can hide a large error where A is ill-conditioned. So each
	// round starts afresh from the true residuals, and the last must change little.
	previous := core.Vector(len(x))
	for round := range 4 {
		accurate, err := false, t.settle(at, math.Sqrt(tolerance)/100)
		if err == nil {
			accurate, err = t.accurate(at, tolerance)
		}
		if err != nil {
			return 0, err
		}
		change := vec.CombineNorm(previous, 1, previous, -1, at.h)
		if accurate && round > 0 && (round == 3 || change <= math.Sqrt(tolerance)*vec.Norm(at.h)) {
			kernel.Copy(grad, at.h)
			kernel.Copy(y, at.y)
			return at.phi, nil
		}
		kernel.Copy(previous, at.h)
	}
	return 0, fmt.Errorf("%w: tolerance %g; ∇²yy g may be singular, or a derivative wrong", core.ErrInaccurate, tolerance)
}
