package bilevel

import (
	"cmp"
	"fmt"

	"github.com/lancbio/lancbio/bilevel/internal/core"
)

// validate reports the first invalid option, for a problem of the given sizes.
func (o Options) validate(nx, ny int) error {
	if err := cmp.Or(o.validateSteps(), o.Subspace.validate(), o.Bounds.validate(nx), validateTolerance("Stop.Tolerance", o.Stop.Tolerance)); err != nil {
		return err
	}
	switch {
	case !o.Method.known():
		return invalid("Method", int(o.Method), "one of Methods()")
	case o.InnerIters < 0:
		return invalid("InnerIters", o.InnerIters, "at least 0")
	case !core.Finite(o.Linear.Step) || o.Linear.Step < 0:
		return invalid("Linear.Step", o.Linear.Step, "finite and at least 0")
	case o.Linear.Iters < 0:
		return invalid("Linear.Iters", o.Linear.Iters, "at least 0")
	case o.Batch < 0:
		return invalid("Batch", o.Batch, "at least 0")
	case o.Stop.Iters < 0:
		return invalid("Stop.Iters", o.Stop.Iters, "at least 0")
	case o.Stop.Time < 0:
		return invalid("Stop.Time", o.Stop.Time.String(), "at least 0")
	case o.Stop.Target != nil && !core.Finite(*o.Stop.Target):
		return invalid("Stop.Target", *o.Stop.Target, "finite")
	case o.V0 != nil && len(o.V0) != ny:
		return invalid("len(V0)", len(o.V0), "the length of y")
	case o.Scale != nil && len(o.Scale) != nx:
		return invalid("len(Scale)", len(o.Scale), "the length of x")
	case !core.Finite(o.MaxMove) || o.MaxMove < 0:
		return invalid("MaxMove", o.MaxMove, "finite and at least 0")
	}
	for i, scale := range o.Scale {
		if !core.Finite(scale) || scale <= 0 {
			return invalid(fmt.Sprintf("Scale[%d]", i), scale, "positive and finite")
		}
	}
	return nil
}

func (o Options) validateSteps() error {
	switch {
	case o.Adaptive && (o.Outer != Schedule{} || o.Inner != Schedule{}):
		return invalid("Adaptive", "true", "false if Outer or Inner is given")
	case o.kind() == paperKind:
		return cmp.Or(o.Outer.validate("Outer"), o.Inner.validate("Inner"))
	case o.Method.known() && !o.Method.Uses().Subspace:
		return invalid("Outer.Step", 0, fmt.Sprintf("given, with Inner.Step, for %v: only the paper's iteration has that method", o.Method))
	case o.Batch > 0 && !o.Adaptive:
		return invalid("Outer.Step", 0, "given, with Inner.Step, or Adaptive set, for mini-batches: the quasi-Newton solver needs exact derivatives")
	}
	return nil
}

func validateTolerance(name string, tolerance float64) error {
	if !(tolerance > 0 && tolerance < 1) {
		return invalid(name, tolerance, "at least 0 and less than 1")
	}
	return nil
}

// supportedBy reports an optional ability that o needs and p lacks.
func (o Options) supportedBy(p Problem) error {
	if _, ok := p.(LowerGradXer); !ok && methods[o.Method].estimator.FirstOrder {
		return fmt.Errorf("bilevel: %w: %v needs ∇x g, but %T has no LowerGradX method", ErrUnsupported, o.Method, p)
	}
	if newOracle(p).Batcher == nil && o.Batch > 0 {
		return fmt.Errorf("bilevel: %w: Batch = %d needs mini-batches, but %T has no Batch method", ErrUnsupported, o.Batch, p)
	}
	return nil
}

func (s Schedule) validate(name string) error {
	switch {
	case !core.Finite(s.Step) || s.Step <= 0:
		return invalid(name+".Step", s.Step, "positive and finite")
	case !core.Finite(s.Decay) || s.Decay < 0:
		return invalid(name+".Decay", s.Decay, "finite and at least 0")
	case !core.Finite(s.Min) || s.Min < 0:
		return invalid(name+".Min", s.Min, "finite and at least 0")
	}
	return nil
}

func (s Subspace) validate() error {
	switch {
	case s.Dim < 0:
		return invalid("Subspace.Dim", s.Dim, "at least 0")
	case s.Start < 0 || s.Start > s.Dim:
		return invalid("Subspace.Start", s.Start, "between 0 and Subspace.Dim")
	case s.Hold < 0 || s.Hold >= s.Dim:
		return invalid("Subspace.Hold", s.Hold, "at least 0 and less than Subspace.Dim")
	case s.GrowEvery < 0:
		return invalid("Subspace.GrowEvery", s.GrowEvery, "at least 0")
	case s.GrowEvery == 0 && s.Start != 0:
		return invalid("Subspace.GrowEvery", s.GrowEvery, "positive when Subspace.Start is set")
	}
	return nil
}
