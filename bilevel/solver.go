package bilevel

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/lancbio/lancbio/bilevel/internal/adaptive"
	"github.com/lancbio/lancbio/bilevel/internal/core"
	"github.com/lancbio/lancbio/bilevel/internal/paper"
	"github.com/lancbio/lancbio/bilevel/internal/quasinewton"
	"github.com/lancbio/lancbio/internal/kernel"
	"github.com/lancbio/lancbio/vec"
)

// Solver holds the state of one optimisation. It is not safe for concurrent use.
type Solver struct{ *state }

// state is apart from Solver so that Restore can replace all of it at once.
type state struct {
	core    core.State
	solver  core.Solver
	problem Problem
	options Options
	unread  []string
	logged  bool // whether Options.Log has its heading
}

// solverStream keeps the solver's draws apart from those of a problem that was
// generated from the same seed.
const solverStream = 0x62696c6576656c

// NewSolver returns a solver for p that starts from copies of x0 and y0, where
// nil means zeros. It allocates all the memory that Step needs. It panics if x0
// or y0 has the wrong length; its errors for bad options wrap [ErrOption],
// [ErrUnsupported] if p lacks something they need, and [ErrTooLarge].
func NewSolver(p Problem, x0, y0 []float64, o Options) (*Solver, error) {
	nx, ny, err := dims(p)
	if err != nil {
		return nil, err
	}
	changed(p)
	if err := o.checkMemory(p, nx, ny); err != nil {
		return nil, err
	}
	unread := o.unread()
	o = o.withDefaults()
	if err := o.validate(nx, ny); err != nil {
		return nil, err
	}
	if err := o.supportedBy(p); err != nil {
		return nil, err
	}
	if err := cmp.Or(checkStart("x0", x0, nx), checkStart("y0", y0, ny), checkStart("V0", o.V0, ny)); err != nil {
		return nil, err
	}
	v0 := o.V0
	o.V0 = nil
	s := assemble(p, x0, y0, v0, o)
	s.unread = unread
	if c := &s.core; o.kind() != paperKind && c.Preconditioned { // whose first call may allocate
		start := c.Now()
		c.Linearize(c.X, c.Y)
		w := s.solver.Scratch()
		c.Precondition(w.Y[0], w.Y[1])
		c.Stats.Elapsed = c.Now().Sub(start)
		c.Cause = nil // the first step reports a failure
	}
	return s, nil
}

// assemble allocates a solver that starts from copies of x0, y0 and v0, for validated options.
func assemble(p Problem, x0, y0, v0 []float64, o Options) *Solver {
	s := &Solver{&state{problem: p, options: o, core: core.State{Oracle: newOracle(p), Bounds: core.Bounds(o.Bounds)}}}
	c := &s.core
	c.X, c.Y, c.V = core.Vector(c.NX), c.NewY(), c.NewY()
	if x0 != nil {
		kernel.Copy(c.X, x0)
	}
	if y0 != nil {
		kernel.Copy(c.Y.Write(), y0)
	}
	if v0 != nil {
		kernel.Copy(c.V.Write(), v0)
	}
	c.Bounds.Clamp(c.X)
	c.StartNorm = max(vec.Norm(c.X), c.Y.Norm())
	c.Stats, c.Batch = core.Stats{Upper: math.NaN(), Hypergradient: math.NaN()}, o.Batch
	c.Source.Seed(o.Seed, solverStream)
	switch o.kind() {
	case adaptiveKind:
		s.solver = adaptive.New(c, adaptive.Settings{
			Tolerance: o.Stop.Tolerance, Scale: o.Scale, MaxMove: o.MaxMove,
			Dim: min(o.Subspace.Dim, c.NY), InnerIters: o.InnerIters,
		})
	case quasiNewtonKind:
		s.solver = quasinewton.New(c, quasinewton.Settings{
			Tolerance: o.Stop.Tolerance, Scale: o.Scale, MaxMove: o.MaxMove,
			Basis: !c.Preconditioned && o.affordsBasis(c.NX, c.NY),
		})
	default:
		s.solver = paper.New(c, o.paper())
	}
	return s
}

// checkStart is checkPoint for a start, which may be nil.
func checkStart(name string, v []float64, n int) error {
	if v == nil {
		return nil
	}
	return checkPoint(name, v, n)
}

// X returns the upper variable as a read-only view, valid until the next iteration.
func (s *Solver) X() []float64 { return s.core.X }

// Y returns the lower variable as a read-only view, valid until the next iteration.
func (s *Solver) Y() []float64 { return s.core.Y.Read() }

// V returns the estimate of A⁻¹b as a read-only view, valid until the next iteration.
// F2SA leaves it at V0.
func (s *Solver) V() []float64 { return s.core.V.Read() }

// Stats returns the counts and the latest values. It does not call the Problem.
func (s *Solver) Stats() Stats { return Stats(s.core.Stats) }

// Status returns [Converged] or [Stalled] once the solver has finished, after which
// Step does nothing until [Solver.Changed]. Until then, and with given steps, it returns 0.
func (s *Solver) Status() Status {
	status, _ := s.solver.Finished()
	return Status(status)
}

// Reason returns why the solver has [Stalled], and otherwise 0.
func (s *Solver) Reason() Reason {
	_, reason := s.solver.Finished()
	return Reason(reason)
}

// Changed tells the solver that the Problem's data has changed, though not its sizes.
// It forgets the values and the verdict that it had, and carries on from the same x, y
// and v. Call it between iterations. It allocates nothing and does not call the Problem.
// The quasi-Newton solver's next iteration solves for y and v, and does not move x.
func (s *Solver) Changed() {
	changed(s.problem)
	s.solver.Changed()
}

// Measure evaluates the Problem afresh, on all rows, at the current x, y and v.
// It costs two gradients and three products, or five gradients for F2SA. It is
// not counted in Stats and has no effect on later iterates.
func (s *Solver) Measure() Measurement { return Measurement(s.solver.Measure()) }

// Step does one iteration and allocates nothing. It ignores Options.Stop and
// Options.Observe.
//
// Under Options.Adaptive, with T = InnerIters, it calls the Problem at most this often:
//
//	Linearize, Cross   1 each
//	MulVec             2, and about 1 + 1/Subspace.Dim on average
//	Upper              2, and 1 but for the first Step after NewSolver or Changed
//	Lower              T + 3, and T or T + 1 but for that Step or a move taken back
//	Precondition       T + 3
//	Batch              2
//
// The quasi-Newton solver's iteration has no such bound.
//
// An error names the iteration and wraps [ErrNotFinite], [ErrDiverged],
// [ErrNotConvex] or the error of a [Failer]. It leaves x, y and v as they were,
// and calling Step again retries the iteration.
func (s *Solver) Step() error {
	_, err := s.step(nil)
	return err
}

// Run iterates until the solver finishes, a limit in Options.Stop is met,
// ctx ends or something fails. The Result is valid in every case. The error is
// nil unless the status is [Failed], or [Canceled], when it is ctx.Err(). Run
// allocates only the Result, whose copies of x and y it makes room for before it iterates.
//
// Once ctx has ended, Run waits only for the call of the Problem that is under
// way, and abandons the unfinished iteration. It returns the quasi-Newton solver's best
// accepted iterate, or the last complete one of the other two.
//
// Run can be called again to continue, with the very iterates of a run that was
// never interrupted. The limits on iterations and time then apply afresh, while
// Stats keeps counting, abandoned work included.
func (s *Solver) Run(ctx context.Context) (Result, error) {
	// Allocated first, so that a cancelled run does not wait for fresh pages.
	x, y := core.Vector(len(s.core.X)), core.Vector(s.core.NY)
	status, err := s.Advance(ctx)
	kernel.Copy(x, s.core.X)
	kernel.Copy(y, s.Y())
	r := Result{Status: status, Stats: s.Stats(), X: x, Y: y}
	if final, ok := s.solver.Final(); ok {
		r.Final = new(Accuracy(final))
	}
	r.Solver, r.Unread = string(s.options.kind()), slices.Clone(s.unread)
	if status == Stalled {
		r.Reason = s.Reason()
	}
	return r, err
}

// Advance is [Solver.Run] without the Result, so it copies and allocates nothing.
// Read the iterate from X and Y.
func (s *Solver) Advance(ctx context.Context) (Status, error) {
	stop, before := s.options.Stop, s.core.Stats
	for {
		switch {
		case s.solver.Meets(stop.Target):
			return TargetReached, nil
		case s.Status() != 0:
			return s.Status(), nil
		case stop.Iters > 0 && s.core.Stats.Iterations-before.Iterations >= stop.Iters:
			return IterationLimit, nil
		case stop.Time > 0 && s.core.Stats.Elapsed-before.Elapsed >= stop.Time:
			return TimeLimit, nil
		case ctx.Err() != nil:
			return Canceled, ctx.Err()
		}
		// A Run's first iteration is never cut short, so every Run makes progress.
		if stop.Time > 0 && s.options.kind() == quasiNewtonKind && s.core.Stats.Iterations > before.Iterations {
			s.core.Deadline = s.core.Now().Add(stop.Time - (s.core.Stats.Elapsed - before.Elapsed))
		}
		s.core.Context = ctx // for this step alone, so that Observe can Measure
		reached, err := s.step(stop.Target)
		if errors.Is(err, core.ErrOutOfTime) {
			return TimeLimit, nil
		}
		if err != nil && ctx.Err() != nil && errors.Is(err, ctx.Err()) {
			return Canceled, ctx.Err()
		}
		if err != nil {
			return Failed, err
		}
		if reached {
			return TargetReached, nil
		}
		if observe := s.options.Observe; observe != nil {
			if err := observe(s); errors.Is(err, ErrStop) {
				return cmp.Or(s.Status(), Stopped), nil
			} else if err != nil {
				return Failed, fmt.Errorf("bilevel: iteration %d: Observe: %w", s.core.Stats.Iterations, err)
			}
		}
	}
}

// step does one timed iteration, unless f already meets target.
func (s *Solver) step(target *float64) (reached bool, err error) {
	c := &s.core
	start, before := c.Now(), c.Stats
	c.Engine.Steady = true
	defer func() {
		c.Engine.Steady = false
		if err != nil {
			err = fmt.Errorf("bilevel: iteration %d: %w", c.Stats.Iterations+1, c.Blame(err))
		}
		c.Context, c.Deadline, c.Cause = nil, time.Time{}, nil
		c.AllRows()
		c.Stats.Elapsed += c.Now().Sub(start)
		if s.options.Log != nil && c.Stats.Iterations > before.Iterations {
			s.log(before)
		}
	}()
	return s.solver.Step(target)
}
