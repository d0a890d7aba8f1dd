package bilevel

import (
	"errors"
	"fmt"
	"math"

	"github.com/lancbio/lancbio/vec"
)

// The errors of this package wrap these causes; test for them with [errors.Is].
var (
	// ErrOption reports an option or argument that breaks its rule.
	ErrOption = errors.New("invalid option")
	// ErrUnsupported reports a Problem without an optional ability that the
	// options need.
	ErrUnsupported = errors.New("unsupported problem")
	// ErrTooLarge reports a problem that needs more than Options.MaxMemory.
	ErrTooLarge = errors.New("the problem is too large")
	// ErrCheckpoint reports a checkpoint that is unreadable, damaged, of a newer
	// format, or from another problem or other options.
	ErrCheckpoint = errors.New("cannot restore")
	// ErrNotFinite reports a NaN or an infinity in a value or a derivative.
	ErrNotFinite = errors.New("not finite")
	// ErrDiverged reports iterates that grew until something overflowed.
	ErrDiverged = errors.New("the steps diverged")
	// ErrNotConvex reports that A v = b could not be solved because A = ∇²yy g is
	// singular or indefinite.
	ErrNotConvex = errors.New("the lower objective is not strongly convex in y")
	// ErrInaccurate reports a hyper-gradient that could not be computed to its tolerance.
	ErrInaccurate = errors.New("the solves fell short")
	// ErrDerivative reports a derivative that failed [Check].
	ErrDerivative = errors.New("wrong derivative")
)

// invalid describes an option by its name, its value and the rule it breaks.
func invalid[T int | float64 | string](name string, value T, rule string) error {
	return fmt.Errorf("bilevel: %w: %s = %v, but it must be %s", ErrOption, name, value, rule)
}

func notFinite(what string) error { return fmt.Errorf("%s is %w", what, ErrNotFinite) }

func finite(v float64) bool { return math.Abs(v) <= math.MaxFloat64 }

// allFinite costs a sweep. The loop watches norms that its updates return
// anyway, and calls this only to find the culprit once one of them is bad.
func allFinite(v []float64) bool { return finite(vec.Norm(v)) }

// checkPoint panics if v is not of length n and reports its first entry that is
// not finite.
func checkPoint(name string, v []float64, n int) error {
	if len(v) != n {
		panic(fmt.Sprintf("bilevel: len(%s) is %d, but the problem needs %d", name, len(v), n))
	}
	for i, e := range v {
		if !finite(e) {
			return invalid(fmt.Sprintf("%s[%d]", name, i), e, "finite")
		}
	}
	return nil
}

// dims returns the problem's sizes, or an error if either is not positive.
func dims(p Problem) (nx, ny int, err error) {
	nx, ny = p.Dims()
	if nx < 1 || ny < 1 {
		err = invalid("Problem.Dims()", fmt.Sprintf("(%d, %d)", nx, ny), "positive")
	}
	return nx, ny, err
}
