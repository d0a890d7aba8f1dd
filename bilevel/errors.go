package bilevel

import (
	"errors"
	"fmt"

	"github.com/lancbio/lancbio/bilevel/internal/core"
)

// The errors of this package wrap these causes; test for them with [errors.Is].
var (
	// ErrOption reports an option or argument that breaks its rule.
	ErrOption = errors.New("invalid option")
	// ErrUnsupported reports a Problem without an optional ability that the
	// options need.
	ErrUnsupported = errors.New("unsupported problem")
	// ErrTooLarge reports a problem that needs more than Options.MaxMemory, or than
	// the process has room for.
	ErrTooLarge = errors.New("the problem is too large")
	// ErrCheckpoint reports a checkpoint that is unreadable, damaged, of a newer
	// format, or from another problem or other options.
	ErrCheckpoint = errors.New("cannot restore")
	// ErrNotFinite reports a NaN or an infinity in a value or a derivative.
	ErrNotFinite = core.ErrNotFinite
	// ErrDiverged reports iterates that grew until something overflowed.
	ErrDiverged = core.ErrDiverged
	// ErrNotConvex reports that A v = b could not be solved because A = ∇²yy g is
	// singular or indefinite.
	ErrNotConvex = core.ErrNotConvex
	// ErrInaccurate reports a hyper-gradient that could not be computed to its tolerance,
	// or a derivative that [Check] cannot judge.
	ErrInaccurate = core.ErrInaccurate
	// ErrStop is for Options.Observe to return, which ends a run as [Stopped].
	ErrStop = errors.New("stopped by the observer")
	// ErrDerivative reports a derivative that failed [Check].
	ErrDerivative = core.ErrDerivative
)

// invalid describes an option by its name, its value and the rule it breaks.
func invalid[T int | float64 | string](name string, value T, rule string) error {
	return fmt.Errorf("bilevel: %w: %s = %v, but it must be %s", ErrOption, name, value, rule)
}

// checkPoint panics if v is not of length n and reports its first entry that is
// not finite.
func checkPoint(name string, v []float64, n int) error {
	if len(v) != n {
		panic(fmt.Sprintf("bilevel: len(%s) is %d, but the problem needs %d", name, len(v), n))
	}
	for i, e := range v {
		if !core.Finite(e) {
			return invalid(fmt.Sprintf("%s[%d]", name, i), e, "finite")
		}
	}
	return nil
}

// dims returns the problem's sizes, or an error if either is not positive or it is [oversized].
func dims(p Problem) (nx, ny int, err error) {
	if refused, ok := p.(oversized); ok {
		return 0, 0, refused.err
	}
	nx, ny = p.Dims()
	if nx < 1 || ny < 1 {
		err = invalid("Problem.Dims()", fmt.Sprintf("(%d, %d)", nx, ny), "positive")
	}
	return nx, ny, err
}
