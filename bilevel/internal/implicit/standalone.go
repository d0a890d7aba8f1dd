package implicit

import (
	"fmt"
	"math"

	"github.com/lancbio/lancbio/bilevel/internal/core"
	"github.com/lancbio/lancbio/internal/kernel"
	"github.com/lancbio/lancbio/vec"
)

// This file holds the solves that package bilevel offers outside a Solver.

// maxRounds limits how often a solve starts afresh from the true residuals.
const maxRounds = 6

// SolveLower moves y to where the inner gradient has shrunk by the given factor,
// in the preconditioner's norm if the problem has one. at is a workspace.
func (e *Evaluator) SolveLower(at *Point, y []float64, shrink float64) error {
	kernel.Copy(at.Y.Write(), y)
	want := Accuracy{Shrink: shrink, Error: math.Inf(1)}
	if e.oracle.Preconditioned {
		if err := e.minimize(at, want); err != nil {
			return err
		}
		if !at.Limited {
			kernel.Copy(y, at.Y.Read())
			return nil
		}
	}
	if err := e.stay(at); err != nil {
		return err
	}
	goal := shrink * e.grad.Norm()
	for range maxSaddles {
		if err := e.minimize(at, want); err != nil {
			return err
		}
		if at.InnerGradient > goal && !at.Limited {
			want.Shrink = min(goal/at.InnerGradient, loosest)
			continue
		}
		e.oracle.Linearize(at.X, at.Y)
		convex, err := e.linear.probe(e.d)
		left := false
		if err == nil && !convex {
			left, err = e.escape(at)
		}
		if err != nil {
			return err
		}
		if !left {
			kernel.Copy(y, at.Y.Read())
			return nil
		}
		if err := e.stay(at); err != nil {
			return err
		}
		want.Shrink, goal = shrink, max(goal, shrink*e.grad.Norm())
	}
	return errSaddles
}

// Hypergradient evaluates at to the given relative tolerance. previous is scratch
// of x's length.
//
// A small residual can hide a large error where A is ill-conditioned. So each
// round starts afresh from the true residuals, and the last must change little.
func (e *Evaluator) Hypergradient(at *Point, previous []float64, tolerance float64) error {
	want := Accuracy{Shrink: math.Sqrt(tolerance) / 100, Error: math.Inf(1)}
	for round := range maxRounds {
		if err := e.Evaluate(at, want); err != nil {
			return err
		}
		change := vec.CombineNorm(previous, 1, previous, -1, at.H)
		kernel.Copy(previous, at.H)
		steady := change <= math.Sqrt(tolerance)*vec.Norm(at.H)
		if round == 0 || round < maxRounds-1 && !steady {
			continue
		}
		if accurate, err := e.accurate(at, tolerance, steady && round > 1); accurate || err != nil {
			return err
		}
	}
	return fmt.Errorf("%w: tolerance %g; ∇²yy g may be singular, or a derivative too inexact for it", core.ErrInaccurate, tolerance)
}

// accurate reports whether the inner gradient and the recomputed residual of a
// point that has just been evaluated are within tolerance. The residual is held
// against ‖b‖ or, if backward, against ‖A‖‖v‖ too, which inexact products can meet.
func (e *Evaluator) accurate(at *Point, tolerance float64, backward bool) (bool, error) {
	e.oracle.MulVec(e.d, at.V)
	residual, err := core.Residual(e.d, e.b, e.d, core.FromMulVec)
	if err != nil {
		return false, err
	}
	size := e.b.Norm()
	if backward {
		core.Generic(e.b.Write(), 0)
		e.oracle.MulVec(e.d, e.b)
		size += e.d.Norm() / e.b.Norm() * at.V.Norm()
	}
	e.oracle.MulVec(e.d, at.Y) // ∇y g is a sum of terms as large as A y
	terms := e.d.Norm()
	if !core.Finite(terms + size) {
		return false, core.NotFinite(core.FromMulVec)
	}
	return residual <= tolerance*size && (at.Limited || at.InnerGradient <= tolerance*terms), nil
}
