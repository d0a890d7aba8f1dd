package bilevel

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/lancbio/lancbio/internal/kernel"
	"github.com/lancbio/lancbio/vec"
)

// Solver holds the state of one optimisation. It is not safe for concurrent use.
type Solver struct{ *state }

// state is apart from Solver so that Restore can replace all of it at once.
type state struct {
	oracle    oracle
	estimator estimator
	cycler    cycler    // the estimator, if it is one
	companion companion // likewise
	patience  *patience // the estimator's, if it has one
	auto      *auto     // in place of the estimator, when no step is given
	options   Options
	stats     Stats

	x, y, v []float64

	// An iteration builds its result in nextX and nextY and swaps them in only if
	// all went well, so a failure costs no copy to undo. None of these four
	// carries anything from one iteration to the next.
	nextX, nextY, gradX, gradY []float64

	// The larger of ‖x‖ and ‖y‖ at the start, and the largest finite one since.
	startNorm, peakNorm float64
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
	if err := o.checkMemory(nx, ny); err != nil {
		return nil, err
	}
	o = o.withDefaults()
	if err := o.validate(nx, ny); err != nil {
		return nil, err
	}
	if err := o.supportedBy(p); err != nil {
		return nil, err
	}
	x, errX := startAt("x0", x0, nx)
	y, errY := startAt("y0", y0, ny)
	v, errV := startAt("V0", o.V0, ny)
	if err := cmp.Or(errX, errY, errV); err != nil {
		return nil, err
	}
	o.V0 = nil
	o.Bounds.clamp(x)
	s := assemble(p, x, y, v, o)
	if s.auto != nil {
		start := s.oracle.now()
		s.auto.tracker.prepare(x, y)
		s.stats.Elapsed = s.oracle.now().Sub(start)
		s.oracle.cause = nil // the first step reports a failure
	}
	return s, nil
}

// assemble allocates a solver around x, y and v, for validated options.
func assemble(p Problem, x, y, v []float64, o Options) *Solver {
	nx, ny := len(x), len(y)
	s := &Solver{&state{
		options: o,
		stats:   Stats{Upper: math.NaN(), Hypergradient: math.NaN()},
		x:       x, y: y, v: v,
		nextX: vector(nx), gradX: vector(nx),
		nextY: vector(ny), gradY: vector(ny),
		startNorm: max(vec.Norm(x), vec.Norm(y)),
	}}
	s.oracle = newOracle(p, &s.stats, o.Batch)
	s.oracle.source.Seed(o.Seed, solverStream)
	if o.automatic() {
		s.auto = newAuto(s)
		return s
	}
	s.estimator = methods[o.Method].build(&s.oracle, y, v, o)
	s.cycler, _ = s.estimator.(cycler)
	s.companion, _ = s.estimator.(companion)
	if e, ok := s.estimator.(patient); ok {
		s.patience = e.counter()
	}
	return s
}

// startAt returns a checked copy of v, or n zeros if v is nil.
func startAt(name string, v []float64, n int) ([]float64, error) {
	start := vector(n)
	if v == nil {
		return start, nil
	}
	err := checkPoint(name, v, n)
	kernel.Copy(start, v)
	return start, err
}

// X returns the upper variable as a read-only view, valid until the next iteration.
func (s *Solver) X() []float64 { return s.x }

// Y returns the lower variable as a read-only view, valid until the next iteration.
func (s *Solver) Y() []float64 { return s.y }

// V returns the estimate of A⁻¹b as a read-only view, valid until the next iteration.
// F2SA leaves it at V0.
func (s *Solver) V() []float64 { return s.v }

// Stats returns the counts and the latest values. It does not call the Problem.
func (s *Solver) Stats() Stats { return s.stats }

// Status returns [Converged] or [Stalled] once the automatic rule has finished,
// after which Step does nothing. Until then, and with given steps, it returns 0.
func (s *Solver) Status() Status {
	if s.auto == nil {
		return 0
	}
	return s.auto.status
}

// Measure evaluates the Problem afresh, on all rows, at the current x, y and v.
// It costs two gradients and three products, or five gradients for F2SA. It is
// not counted in Stats and has no effect on later iterates.
func (s *Solver) Measure() Measurement {
	m := Measurement{Residual: math.NaN(), Stationarity: math.NaN()}
	p := s.oracle.problem
	if s.companion != nil {
		m.Upper = p.Upper(nil, nil, s.x, s.y)
		stats := s.stats
		s.companion.gradient(s.gradX, s.nextX, s.x, s.y)
		s.stats = stats
	} else {
		m.Upper = p.Upper(s.gradX, s.gradY, s.x, s.y)
		c := p.Linearize(s.x, s.y)
		c.MulVec(s.nextY, s.v)
		m.Residual = vec.CombineNorm(s.nextY, 1, s.nextY, -1, s.gradY)
		c.MulVec(s.gradY, s.nextY)
		m.Stationarity = vec.Norm(s.gradY)
		c.Cross(s.nextX, s.v)
	}
	vec.Axpy(s.gradX, -1, s.nextX)
	s.options.Bounds.free(s.gradX, s.x, s.gradX)
	m.Hypergradient = vec.Norm(s.gradX)
	m.Lower = p.Lower(s.gradY, s.x, s.y)
	m.InnerGradient = vec.Norm(s.gradY)
	return m
}

// Step does one iteration and allocates nothing. It ignores Options.Stop and
// Options.Observe.
//
// An error names the iteration and wraps [ErrNotFinite], [ErrDiverged],
// [ErrNotConvex] or the error of a [Failer]. It leaves x, y and v as they were,
// and calling Step again retries the iteration.
func (s *Solver) Step() error {
	_, err := s.step(nil)
	return err
}

// Run iterates until the automatic rule finishes, a limit in Options.Stop is met,
// ctx ends or something fails. The Result is valid in every case. The error is
// nil unless the status is [Failed], or [Canceled], when it is ctx.Err(). Run
// allocates only the copies of x and y in the Result, before it iterates.
//
// Once ctx has ended, Run waits only for the call of the Problem that is under
// way, and abandons the unfinished iteration. It returns the automatic rule's best
// accepted iterate, or the last complete one of the paper's iteration.
//
// Run can be called again to continue, with the very iterates of a run that was
// never interrupted. The limits on iterations and time then apply afresh, while
// Stats keeps counting, abandoned work included.
func (s *Solver) Run(ctx context.Context) (Result, error) {
	// Allocated first, so that a cancelled run does not wait for fresh pages.
	x, y := vector(len(s.x)), vector(len(s.y))
	status, err := s.run(ctx)
	kernel.Copy(x, s.x)
	kernel.Copy(y, s.y)
	return Result{Status: status, Stats: s.stats, X: x, Y: y}, err
}

func (s *Solver) run(ctx context.Context) (Status, error) {
	stop, before := s.options.Stop, s.stats
	for {
		switch {
		case s.auto != nil && meets(s.stats.Upper, stop.Target):
			return TargetReached, nil
		case s.Status() != 0:
			return s.Status(), nil
		case stop.Iters > 0 && s.stats.Iterations-before.Iterations >= stop.Iters:
			return IterationLimit, nil
		case stop.Time > 0 && s.stats.Elapsed-before.Elapsed >= stop.Time:
			return TimeLimit, nil
		case ctx.Err() != nil:
			return Canceled, ctx.Err()
		}
		// A Run's first iteration is never cut short, so every Run makes progress.
		if stop.Time > 0 && s.auto != nil && s.stats.Iterations > before.Iterations {
			s.oracle.deadline = s.oracle.now().Add(stop.Time - (s.stats.Elapsed - before.Elapsed))
		}
		s.oracle.ctx = ctx // for this step alone, so that Observe can Measure
		reached, err := s.step(stop.Target)
		if errors.Is(err, errOutOfTime) {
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
			if err := observe(s); err != nil {
				return Failed, fmt.Errorf("bilevel: iteration %d: Observe: %w", s.stats.Iterations, err)
			}
		}
	}
}

// step does one timed iteration, unless f already meets target.
func (s *Solver) step(target *float64) (reached bool, err error) {
	start := s.oracle.now()
	defer func() {
		if failure := s.oracle.failure(); err != nil && failure != nil {
			err = fmt.Errorf("bilevel: iteration %d: %w", s.stats.Iterations+1, failure)
		}
		s.oracle.ctx, s.oracle.deadline, s.oracle.cause = nil, time.Time{}, nil
		s.oracle.restore()
		s.stats.Elapsed += s.oracle.now().Sub(start)
	}()

	if s.auto == nil {
		before := s.mark()
		if reached, err = s.scheduledStep(target); s.oracle.cause != nil {
			s.rewind(before)
		}
		return reached, cmp.Or(s.oracle.cause, err)
	}
	if s.auto.status != 0 {
		return false, nil
	}
	if err := s.auto.step(); err != nil {
		return false, cmp.Or(s.oracle.cause, s.fail(err))
	}
	at := s.auto.current
	s.x, s.y, s.v = at.x, at.y, at.v
	s.stats.Upper, s.stats.Hypergradient = at.f, s.auto.gradient
	s.stats.Iterations++
	return false, nil
}

func meets(f float64, target *float64) bool { return target != nil && f <= *target }

// runaway is the growth of the iterates beyond which a failure is put down to
// the step sizes. Diverging steps seldom overflow x or y themselves: a square
// inside the Problem overflows first, which looks like the Problem's fault.
const runaway = 1e12

// fail abandons the current iteration and puts err in context.
func (s *Solver) fail(err error) error {
	if s.cycler != nil {
		s.cycler.reset()
	}
	if s.peakNorm > runaway*max(1, s.startNorm) && !errors.Is(err, ErrDiverged) {
		steps := "Inner.Step or Outer.Step"
		if s.options.Method.Uses().LinearStep {
			steps = "Linear.Step, " + steps
		}
		err = fmt.Errorf("%w: the iterates reached norm %.3g and %w; try a smaller %s",
			ErrDiverged, s.peakNorm, err, steps)
	}
	return fmt.Errorf("bilevel: iteration %d: %w", s.stats.Iterations+1, err)
}
