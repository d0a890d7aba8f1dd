package core

import (
	"errors"
	"fmt"
)

// The causes that package bilevel exports and documents.
var (
	ErrNotFinite  = errors.New("not finite")
	ErrDiverged   = errors.New("the steps diverged")
	ErrNotConvex  = errors.New("the lower objective is not strongly convex in y")
	ErrInaccurate = errors.New("the solves fell short")
	ErrDerivative = errors.New("wrong derivative")
)

// ErrUnbounded reports an x that has run away downhill.
var ErrUnbounded = fmt.Errorf("%w: φ seems to have no minimum; set Bounds", ErrDiverged)

// ErrOutOfTime is why an oracle halts at its deadline.
var ErrOutOfTime = errors.New("out of time")

// The values that may not be finite, as errors name them.
const (
	FromUpper        = "the gradient in y from Upper"
	FromLower        = "the gradient from Lower"
	FromMulVec       = "the product from MulVec"
	UpperValue       = "the value of Upper"
	LowerValue       = "the value of Lower"
	UpperGradX       = "the gradient in x from Upper"
	FromCross        = "the product from Cross"
	FromPrecondition = "the result of Precondition"
	EstimateOfV      = "the estimate of v"
)

// NotFinite returns an [ErrNotFinite] that names the value. For the values that a
// solver backs off from, it allocates nothing.
func NotFinite(what string) error {
	if err, ok := prepared[what]; ok {
		return err
	}
	return notFinite(what)
}

func notFinite(what string) error { return fmt.Errorf("%s is %w", what, ErrNotFinite) }

var prepared = func() map[string]error {
	all := map[string]error{}
	for _, what := range []string{FromUpper, FromLower, FromMulVec, UpperValue, LowerValue, UpperGradX, FromCross, FromPrecondition, EstimateOfV} {
		all[what] = notFinite(what)
	}
	return all
}()
