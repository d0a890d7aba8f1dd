package bilevel

import (
	"fmt"
	"time"
)

// Status says why [Solver.Run] returned. The zero value is no status.
type Status int

// The reasons for Run to return.
const (
	IterationLimit Status = iota + 1 // Stop.Iters iterations were done
	TimeLimit                        // Stop.Time was spent
	TargetReached                    // f is at or below Stop.Target
	Canceled                         // the context ended
	Failed                           // an iteration or Options.Observe returned an error
	// Converged means that the quasi-Newton solver found the hyper-gradient, the inner
	// gradient and the recomputed residual all within Stop.Tolerance.
	Converged
	// Stalled means that the quasi-Newton solver can make no more progress short of
	// that: rounding error or a wrong derivative is in the way.
	Stalled
)

// String returns "iteration-limit", "time-limit", "target", "canceled", "failed",
// "converged" or "stalled".
func (s Status) String() string {
	switch s {
	case IterationLimit:
		return "iteration-limit"
	case TimeLimit:
		return "time-limit"
	case TargetReached:
		return "target"
	case Canceled:
		return "canceled"
	case Failed:
		return "failed"
	case Converged:
		return "converged"
	case Stalled:
		return "stalled"
	}
	return fmt.Sprintf("Status(%d)", int(s))
}

// Stats holds what a [Solver] has done and seen since it was made.
type Stats struct {
	Iterations int // completed iterations
	HVPs       int // calls of MulVec
	Gradients  int // calls of Upper, Lower, LowerGradX and Regrade
	Crosses    int // calls of Cross
	// Rejected counts the linear solves that met non-positive curvature, after
	// which the iteration went on with the previous v. Under the quasi-Newton solver it
	// counts the moves of x that were taken back.
	Rejected int
	// Elapsed is the solving time, without Measure and Options.Observe.
	Elapsed time.Duration
	// Upper is the last finite f seen. The paper's iteration evaluates f before it
	// moves x and y, and the quasi-Newton solver after. It is NaN until then. With
	// Options.Batch it is a mini-batch's value, unless it met Stop.Target.
	Upper float64
	// Hypergradient is the norm of the estimate used by the last iteration that
	// moved x, and NaN before the first.
	Hypergradient float64
}

// Measurement describes the current x, y and v. Hypergradient is close to the
// true ‖∇φ(x)‖ only when Residual and InnerGradient are small.
//
// F2SA has no v: its Residual and Stationarity are NaN, and Hypergradient is the
// norm of its own estimate.
type Measurement struct {
	Upper         float64 // f(x, y)
	Lower         float64 // g(x, y)
	Residual      float64 // ‖A v − b‖
	Stationarity  float64 // ‖A(A v − b)‖, which can vanish even if A is singular
	Hypergradient float64 // ‖∇x f − J v‖, without the entries that push against a bound
	InnerGradient float64 // ‖∇y g‖
}

// Result is the outcome of [Solver.Run].
type Result struct {
	Status Status
	Stats
	// X and Y are copies of the last iterate, which is finite whatever the Status.
	X, Y []float64
}
