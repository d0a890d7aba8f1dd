package bilevel

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/lancbio/lancbio/vec"
)

// Solver holds the state of one optimisation. It is not safe for concurrent use.
//
// It stores three vectors of x's length and four of y's, besides what its
// method needs: for LancBiO, Subspace.Dim + 4 more of y's length.
type Solver struct {
	oracle    oracle
	estimator estimator
	cycler    cycler    // the estimator, if it is one
	companion companion // likewise
	rule      stepRule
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
// and [ErrUnsupported] if p lacks something they need.
func NewSolver(p Problem, x0, y0 []float64, o Options) (*Solver, error) {
	nx, ny, err := dims(p)
	if err != nil {
		return nil, err
	}
	o = o.withDefaults()
	if err := o.validate(ny); err != nil {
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
	s := &Solver{
		rule:    scheduled{lambda: o.Outer, theta: o.Inner},
		options: o,
		stats:   Stats{Upper: math.NaN(), Hypergradient: math.NaN()},
		x:       x, y: y, v: v,
		nextX: vector(nx), gradX: vector(nx),
		nextY: vector(ny), gradY: vector(ny),
		startNorm: max(vec.Norm(x), vec.Norm(y)),
	}
	s.oracle = oracle{problem: p, stats: &s.stats, batch: o.Batch}
	s.oracle.source.Seed(o.Seed, solverStream)
	s.estimator = methods[o.Method].build(&s.oracle, y, v, o)
	s.cycler, _ = s.estimator.(cycler)
	s.companion, _ = s.estimator.(companion)
	return s, nil
}

// startAt returns a checked copy of v, or n zeros if v is nil.
func startAt(name string, v []float64, n int) ([]float64, error) {
	start := vector(n)
	if v == nil {
		return start, nil
	}
	copy(start, v)
	return start, checkPoint(name, v, n)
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

// Measure evaluates the Problem afresh, on all rows, at the current x, y and v.
// It costs two gradients and three products, or five gradients for F2SA. It is
// not counted in Stats and has no effect on later iterates.
func (s *Solver) Measure() Measurement {
	m := Measurement{Residual: math.NaN(), Stationarity: math.NaN()}
	p := s.oracle.problem
	if s.companion != nil {
		m.Upper = p.Upper(nil, nil, s.x, s.y)
		s.companion.gradient(p, s.gradX, s.nextX, s.x, s.y)
	} else {
		m.Upper = p.Upper(s.gradX, s.gradY, s.x, s.y)
		c := p.Linearize(s.x, s.y)
		c.MulVec(s.nextY, s.v)
		m.Residual = vec.CombineNorm(s.nextY, 1, s.nextY, -1, s.gradY)
		c.MulVec(s.gradY, s.nextY)
		m.Stationarity = vec.Norm(s.gradY)
		c.Cross(s.nextX, s.v)
	}
	m.Hypergradient = vec.CombineNorm(s.nextX, 1, s.gradX, -1, s.nextX)
	m.Lower = p.Lower(s.gradY, s.x, s.y)
	m.InnerGradient = vec.Norm(s.gradY)
	return m
}

// Step does one iteration and allocates nothing. It ignores Options.Stop and
// Options.Observe.
//
// An error names the iteration and wraps [ErrNotFinite], [ErrDiverged] or
// [ErrNotConvex]. It leaves x, y and v as they were, and calling Step again
// retries the iteration.
func (s *Solver) Step() error {
	_, err := s.step(nil)
	return err
}

// Run iterates until a limit in Options.Stop is met, ctx ends or something
// fails. The Result is valid in every case. The error is nil at a limit, and is
// ctx.Err() when the status is Canceled.
//
// Run can be called again to continue. The limits on iterations and time then
// apply afresh, while Stats keeps counting.
func (s *Solver) Run(ctx context.Context) (Result, error) {
	status, err := s.run(ctx)
	return Result{Status: status, Stats: s.stats, X: slices.Clone(s.x), Y: slices.Clone(s.y)}, err
}

func (s *Solver) run(ctx context.Context) (Status, error) {
	stop, before := s.options.Stop, s.stats
	for {
		switch {
		case stop.Iters > 0 && s.stats.Iterations-before.Iterations >= stop.Iters:
			return IterationLimit, nil
		case stop.Time > 0 && s.stats.Elapsed-before.Elapsed >= stop.Time:
			return TimeLimit, nil
		case ctx.Err() != nil:
			return Canceled, ctx.Err()
		}
		reached, err := s.step(stop.Target)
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

// step does one timed iteration, unless f already meets target. Testing before
// the move makes the iterate that is returned the one that met it.
func (s *Solver) step(target *float64) (reached bool, err error) {
	start := time.Now()
	defer func() {
		s.oracle.restore()
		s.stats.Elapsed += time.Since(start)
	}()

	if target != nil && s.options.Batch > 0 {
		// A lucky batch must not end the run, so test on all rows.
		if reached, err := s.evaluate(nil, nil, target); reached || err != nil {
			return reached, err
		}
		target = nil
	}
	s.oracle.draw()
	gradX, gradY := s.gradX, s.gradY
	if s.companion != nil {
		gradX, gradY = nil, nil
	}
	if reached, err := s.evaluate(gradX, gradY, target); reached || err != nil {
		return reached, err
	}
	if err := s.advance(s.stats.Iterations + 1); err != nil {
		return false, s.fail(err)
	}
	return false, nil
}

// evaluate calls Upper at the current point and compares f with target.
func (s *Solver) evaluate(gradX, gradY []float64, target *float64) (reached bool, err error) {
	f := s.oracle.upper(gradX, gradY, s.x, s.y)
	if !finite(f) {
		return false, s.fail(notFinite("the value of Upper"))
	}
	s.stats.Upper = f
	return target != nil && f <= *target, nil
}

// advance does iteration k, given the gradients of f in gradX and gradY.
func (s *Solver) advance(k int) error {
	v, err := s.estimator.estimate(s.nextX, point{k: k, x: s.x, y: s.y, v: s.v, b: s.gradY, gradX: s.gradX})
	if err != nil {
		return err
	}
	norm := s.stats.Hypergradient
	if s.cycler != nil && s.cycler.holding() {
		copy(s.nextX, s.x)
	} else if norm, err = s.move(v, k); err != nil {
		return err
	}
	if err := s.descend(k); err != nil {
		return err
	}
	s.x, s.nextX = s.nextX, s.x
	s.y, s.nextY = s.nextY, s.y
	s.v = v
	if s.companion != nil {
		s.companion.commit(k)
	}
	s.stats.Iterations, s.stats.Hypergradient = k, norm
	return nil
}

// move replaces the correction in nextX by the next x, and returns the norm of
// the hyper-gradient.
func (s *Solver) move(v []float64, k int) (float64, error) {
	correction := s.nextX
	norm := vec.CombineNorm(s.gradX, 1, s.gradX, -1, correction)
	switch {
	case finite(norm):
	case !allFinite(v):
		return 0, notFinite("the estimate of v")
	case allFinite(correction):
		return 0, notFinite("the gradient in x from Upper")
	case methods[s.options.Method].firstOrder:
		return 0, notFinite("the gradient from LowerGradX")
	default:
		return 0, notFinite("the product from Cross")
	}
	if !s.admit(s.rule.outer(s.nextX, s.x, s.gradX, k)) {
		return 0, fmt.Errorf("%w: x overflowed; try a smaller Outer.Step", ErrDiverged)
	}
	return norm, nil
}

// descend takes the inner steps at nextX. The first reads y and writes nextY;
// the others work in place.
func (s *Solver) descend(k int) error {
	y := s.y
	for t := range s.options.InnerIters {
		if t > 0 {
			s.oracle.draw()
		}
		source := "the gradient from Regrade"
		if !s.oracle.regrade(s.gradY, s.nextX) {
			source = fromLower
			if err := s.oracle.lower(s.gradY, s.nextX, y); err != nil {
				return err
			}
		}
		if !s.admit(s.rule.inner(s.nextY, y, s.gradY, k, t)) {
			if !allFinite(s.gradY) {
				return notFinite(source)
			}
			return fmt.Errorf("%w: y overflowed; try a smaller Inner.Step", ErrDiverged)
		}
		y = s.nextY
		if s.companion != nil {
			if err := s.companion.follow(s.gradY, s.nextX, k, t); err != nil {
				return err
			}
		}
	}
	return nil
}

// admit records the norm of a new x or y and reports whether it is finite.
func (s *Solver) admit(norm float64) bool {
	if !finite(norm) {
		return false
	}
	s.peakNorm = max(s.peakNorm, norm)
	return true
}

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
