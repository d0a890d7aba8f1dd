package bilevel

import (
	"encoding/json"
	"fmt"
	"time"

	"github.com/lancbio/lancbio/bilevel/internal/core"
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
	// Converged means that x is a local minimum of φ, and y a minimum of g: the
	// solver has searched around x, and found no fall beyond Stop.Tolerance or the
	// rounding error of φ.
	Converged
	// Stalled means that the solver can go no further, short of that. Result.Reason
	// says why.
	Stalled
	// Stopped means that Options.Observe returned [ErrStop].
	Stopped
)

// String returns "iteration-limit", "time-limit", "target", "canceled", "failed",
// "converged", "stalled" or "stopped".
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
	case Stopped:
		return "stopped"
	}
	return fmt.Sprintf("Status(%d)", int(s))
}

// Reason says why a run has [Stalled]. The zero value is no reason.
type Reason int

// The reasons. Each has its [Reason.Advice].
const (
	// StallNoise means that the gradient promises a fall that no move delivers.
	StallNoise Reason = iota + 1
	// StallInconsistent means that φ rises where its slopes say that it falls.
	StallInconsistent
	// StallLowerFailed means that just downhill of x the lower problem cannot be solved.
	StallLowerFailed
	// StallFlat means that no entry of x has any effect on φ near the start.
	StallFlat
	// StallSlow means that φ still falls, but too slowly to reach a minimum.
	StallSlow
)

var reasons = [...]struct{ name, advice string }{
	StallNoise:        {"noise", "The gradient is too inexact to go on. Work in float64, give exact second derivatives, or raise Stop.Tolerance."},
	StallInconsistent: {"inconsistent", "A derivative is wrong, or φ jumps here, as where y falls into another minimum of g. Run bilevel.Check at the result's X and Y."},
	StallLowerFailed:  {"lower-failed", "Just beyond x, g is not finite, has no minimum, or is too ill-conditioned for its rounding. Keep x away with Options.Bounds; Options.Log shows the failure."},
	StallFlat:         {"flat", "φ does not depend on x here. Start elsewhere, and run bilevel.Check in case a derivative is missing."},
	StallSlow:         {"slow", "φ is ill-conditioned, or its minimum is at infinity. Set Options.Bounds or Options.Scale, or raise Stop.Tolerance."},
}

func (r Reason) known() bool { return r >= 0 && int(r) < len(reasons) }

// String returns "noise", "inconsistent", "lower-failed", "flat" or "slow", and
// "" for no reason.
func (r Reason) String() string {
	if !r.known() {
		return fmt.Sprintf("Reason(%d)", int(r))
	}
	return reasons[r].name
}

// Advice returns a sentence or two on what to try.
func (r Reason) Advice() string {
	if !r.known() {
		return ""
	}
	return reasons[r].advice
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
	// moved x, and NaN before the first. The quasi-Newton solver's is that at x.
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

// Accuracy says how near an iterate is to a solution.
type Accuracy struct {
	Hypergradient float64 // ‖∇x f − J v‖, without the entries that push against a bound
	InnerGradient float64 // ‖∇y g‖
	Residual      float64 // ‖A v − b‖
	UpperError    float64 // an estimate of |f(x, y) − φ(x)|
}

// Result is the outcome of [Solver.Run].
type Result struct {
	Status Status
	Stats
	// X and Y are copies of the last iterate, which is finite whatever the Status.
	// The quasi-Newton solver's is the best that it has verified.
	X, Y []float64
	// Reason says why, if Status is Stalled.
	Reason Reason
	// Final is what the solver last measured at X and Y. It is nil before the first
	// iteration, and for the adaptive solver and the paper's, which leave that to
	// [Solver.Measure].
	Final *Accuracy
	// Solver is the one that ran: "quasi-newton", "adaptive" or "paper".
	Solver string
	// Unread names the options that were set, and that it does not read.
	Unread []string
}

// MarshalJSON encodes r field by field, as package json would, except that an
// Upper or a Hypergradient that is still NaN becomes null.
func (r Result) MarshalJSON() ([]byte, error) {
	type fields Result // without this method
	number := func(v float64) *float64 {
		if !core.Finite(v) {
			return nil
		}
		return &v
	}
	return json.Marshal(struct {
		fields
		Upper, Hypergradient *float64
	}{fields(r), number(r.Upper), number(r.Hypergradient)})
}
