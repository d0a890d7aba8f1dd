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

// ErrOutOfTime is why an oracle halts at its deadline.
var ErrOutOfTime = errors.New("out of time")

// The sources of the vectors in A v = b, as errors name them.
const (
	FromUpper  = "the gradient in y from Upper"
	FromLower  = "the gradient from Lower"
	FromMulVec = "the product from MulVec"
)

// NotFinite returns an [ErrNotFinite] that names the value.
func NotFinite(what string) error { return fmt.Errorf("%s is %w", what, ErrNotFinite) }
