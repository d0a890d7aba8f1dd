// Package core holds what the solvers of package bilevel share: the interface
// behind which each sits, the oracle through which each sees the problem, and
// their bounds and errors.
package core

import (
	"math"
	"time"

	"github.com/lancbio/lancbio/internal/engine"
	"github.com/lancbio/lancbio/internal/envelope"
	"github.com/lancbio/lancbio/vec"
)

// A Solver is one way to improve a [State].
type Solver interface {
	// Step does one iteration, unless f already meets target, which may be nil.
	// After an error x, y and v are as they were. If the oracle has halted, so is
	// everything else but the counts of calls, and the next Step repeats this one.
	Step(target *float64) (reached bool, err error)
	// Changed makes the solver forget the values that it has of the problem, and its verdict.
	Changed()
	// Meets reports whether the solver knows, without a call, that x meets target.
	Meets(target *float64) bool
	// Finished returns why Step has no more to do, or 0.
	Finished() (Verdict, Reason)
	// Measure evaluates the problem afresh, and leaves no trace.
	Measure() Measurement
	// Final returns what is known of the iterate without a call, if anything is.
	Final() (Accuracy, bool)
	// Scratch lends vectors that hold nothing between iterations.
	Scratch() Scratch
	// Transfer writes what the solver holds beyond its State, or reads it into a
	// solver that has just been made.
	Transfer(c *envelope.Codec)
}

// State is what every solver has, and what package bilevel reads.
type State struct {
	Oracle
	Bounds Bounds
	X      []float64
	Y, V   engine.Vector
	Last   Event
	// The larger of ‖x‖ and ‖y‖ at the start, and the largest finite one since.
	StartNorm, PeakNorm float64
}

// Stats is bilevel.Stats.
type Stats struct {
	Iterations, HVPs, Gradients, Crosses, Rejected int
	Elapsed                                        time.Duration
	Upper, Hypergradient                           float64
}

// Measurement is bilevel.Measurement.
type Measurement struct {
	Upper, Lower, Residual, Stationarity, Hypergradient, InnerGradient float64
}

// Accuracy is bilevel.Accuracy.
type Accuracy struct{ Hypergradient, InnerGradient, Residual, UpperError float64 }

// Scratch is space for a measurement: two vectors of each length.
type Scratch struct {
	X [2][]float64
	Y [2]engine.Vector
}

// Measure evaluates the problem at x, y and v, without counting the calls.
func (s *State) Measure(w Scratch) (m Measurement) {
	p, b, r := s.Problem, w.Y[0], w.Y[1]
	m.Upper = p.Upper(w.X[0], b, s.X, s.Y)
	p.Linearize(s.X, s.Y)
	p.MulVec(r, s.V)
	m.Residual = r.CombineNorm(1, r, -1, b)
	p.MulVec(b, r)
	m.Stationarity = b.Norm()
	p.Cross(w.X[1], s.V)
	s.MeasureGradients(&m, w)
	return m
}

// MeasureGradients completes m, given the hyper-gradient as w.X[0] − w.X[1].
func (s *State) MeasureGradients(m *Measurement, w Scratch) {
	h := w.X[0]
	vec.Axpy(h, -1, w.X[1])
	s.Bounds.Project(h, s.X, h)
	m.Hypergradient = vec.Norm(h)
	m.Lower = s.Problem.Lower(w.Y[0], s.X, s.Y)
	m.InnerGradient = w.Y[0].Norm()
}

// Meets reports whether f is at or below target, which may be nil.
func Meets(f float64, target *float64) bool { return target != nil && f <= *target }

// Finite reports whether v is neither NaN nor infinite.
func Finite(v float64) bool { return math.Abs(v) <= math.MaxFloat64 }
