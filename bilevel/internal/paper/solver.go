package paper

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/lancbio/lancbio/bilevel/internal/core"
	"github.com/lancbio/lancbio/internal/engine"
	"github.com/lancbio/lancbio/internal/envelope"
	"github.com/lancbio/lancbio/internal/kernel"
	"github.com/lancbio/lancbio/vec"
)

// Solver is the paper's loop.
type Solver struct {
	*core.State
	settings  Settings
	estimator estimator
	restarted restarted // the estimator, if it is one
	penaliser penaliser // likewise
	patience  *patience // the estimator's, if it has one

	// An iteration builds its result in nextX and nextY and swaps them in only if
	// all went well, so a failure costs no copy to undo. None of these four
	// carries anything from one iteration to the next.
	nextX, gradX []float64
	nextY, gradY engine.Vector
}

// New returns the loop that improves state.
func New(state *core.State, o Settings) *Solver {
	s := &Solver{
		State: state, settings: o,
		nextX: core.Vector(state.NX), gradX: core.Vector(state.NX), nextY: state.NewY(), gradY: state.NewY(),
		estimator: o.Method.build(&state.Oracle, state.Y, state.V, o),
	}
	s.restarted, _ = s.estimator.(restarted)
	s.penaliser, _ = s.estimator.(penaliser)
	if e, ok := s.estimator.(patient); ok {
		s.patience = e.counter()
	}
	return s
}

// Step does one iteration, and takes it back if the oracle halts.
func (s *Solver) Step(target *float64) (reached bool, err error) {
	before := s.mark()
	if reached, err = s.iterate(target); s.Cause != nil {
		s.rewind(before)
	}
	return reached, cmp.Or(s.Cause, err)
}

// Changed ends the epoch, whose A v̄ is stale.
func (s *Solver) Changed() {
	if s.restarted != nil {
		s.restarted.reset()
	}
}

// Meets returns false: the loop evaluates f at the start of an iteration.
func (s *Solver) Meets(*float64) bool { return false }

// Finished returns 0: the loop has no stopping test.
func (s *Solver) Finished() (core.Verdict, core.Reason) { return 0, 0 }

// Final reports false: the loop measures nothing after its last move.
func (s *Solver) Final() (core.Accuracy, bool) { return core.Accuracy{}, false }

// Scratch lends vectors until the next iteration.
func (s *Solver) Scratch() core.Scratch {
	return core.Scratch{X: [2][]float64{s.gradX, s.nextX}, Y: [2]engine.Vector{s.gradY, s.nextY}}
}

// Measure evaluates the problem afresh.
func (s *Solver) Measure() core.Measurement {
	w := s.Scratch()
	if s.penaliser == nil {
		return s.State.Measure(w)
	}
	m := core.Measurement{Upper: s.Problem.Upper(nil, nil, s.X, s.Y), Residual: math.NaN(), Stationarity: math.NaN()}
	stats := s.Stats
	s.penaliser.gradient(s.gradX, s.nextX, s.X, s.Y)
	s.Stats = stats
	s.MeasureGradients(&m, w)
	return m
}

// Transfer moves the estimator's state.
func (s *Solver) Transfer(c *envelope.Codec) {
	if s.patience != nil {
		envelope.Count(c, s.patience, maxRejected)
	}
	switch e := s.estimator.(type) {
	case *lancBiO:
		e.transfer(c, s.Stats.Iterations+1)
	case *f2sa:
		c.Float(&e.mu)
		core.Transfer(c, e.z)
	}
}

// A mark is what the paper's iteration changes before it has succeeded.
type mark struct {
	source          rand.PCG
	upper, peakNorm float64
	rejected        int
	patience        patience
	epoch           epochMark
}

func (s *Solver) mark() mark {
	m := mark{source: s.Source, upper: s.Stats.Upper, peakNorm: s.PeakNorm, rejected: s.Stats.Rejected}
	if s.patience != nil {
		m.patience = *s.patience
	}
	if s.restarted != nil {
		m.epoch = s.restarted.mark(s.Stats.Iterations + 1)
	}
	return m
}

// rewind takes back an abandoned iteration, so that the next repeats it exactly.
func (s *Solver) rewind(m mark) {
	s.Source, s.Stats.Upper, s.PeakNorm, s.Stats.Rejected = m.source, m.upper, m.peakNorm, m.rejected
	if s.patience != nil {
		*s.patience = m.patience
	}
	if s.restarted != nil {
		s.restarted.rewind(m.epoch)
	}
}

// iterate is the loop's body, which every method shares. Testing the
// target before the move makes the iterate that is returned the one that met it.
func (s *Solver) iterate(target *float64) (reached bool, err error) {
	if target != nil && s.Batch > 0 {
		// A lucky batch must not end the run, so test on all rows.
		if reached, err := s.evaluate(nil, nil, target); reached || err != nil {
			return reached, err
		}
		target = nil
	}
	s.Draw()
	gradX, gradY := s.gradX, s.gradY
	if s.penaliser != nil {
		gradX, gradY = nil, nil
	}
	if reached, err := s.evaluate(gradX, gradY, target); reached || err != nil {
		return reached, err
	}
	if err := s.advance(s.Stats.Iterations + 1); err != nil {
		return false, s.fail(err)
	}
	return false, nil
}

// evaluate calls Upper at the current point and compares f with target.
func (s *Solver) evaluate(gradX []float64, gradY engine.Vector, target *float64) (reached bool, err error) {
	f := s.Upper(gradX, gradY, s.X, s.Y)
	if !core.Finite(f) {
		return false, s.fail(core.NotFinite(core.UpperValue))
	}
	s.Stats.Upper = f
	return core.Meets(f, target), nil
}

// advance does iteration k, given the gradients of f in gradX and gradY.
func (s *Solver) advance(k int) error {
	v, err := s.estimator.estimate(s.nextX, point{k: k, x: s.X, y: s.Y, v: s.V, b: s.gradY, gradX: s.gradX})
	if err != nil {
		return err
	}
	norm, event := s.Stats.Hypergradient, core.Event{Outcome: core.Held}
	if s.restarted != nil && s.restarted.holding() {
		kernel.Copy(s.nextX, s.X)
	} else if norm, err = s.move(v, k); err != nil {
		return err
	} else {
		event = core.Event{Outcome: core.Stepped, Move: s.settings.Outer.at(k) * norm}
	}
	if err := s.descend(k); err != nil {
		return err
	}
	s.X, s.nextX = s.nextX, s.X
	s.Y, s.nextY = s.nextY, s.Y
	s.V = v
	if s.penaliser != nil {
		s.penaliser.commit(k)
	}
	s.Stats.Iterations, s.Stats.Hypergradient, s.Last = k, norm, event
	return nil
}

// move replaces the correction in nextX by the next x, and returns the norm of
// the hyper-gradient.
func (s *Solver) move(v engine.Vector, k int) (float64, error) {
	correction := s.nextX
	norm := vec.CombineNorm(s.gradX, 1, s.gradX, -1, correction)
	switch {
	case core.Finite(norm):
	case !core.FiniteY(v):
		return 0, core.NotFinite(core.EstimateOfV)
	case core.AllFinite(correction):
		return 0, core.NotFinite(core.UpperGradX)
	case s.settings.Method.FirstOrder:
		return 0, core.NotFinite("the gradient from LowerGradX")
	default:
		return 0, core.NotFinite(core.FromCross)
	}
	if bounds := s.Bounds; bounds.Set() {
		bounds.Project(s.gradX, s.X, s.gradX)
		norm = vec.Norm(s.gradX)
	}
	if !s.admit(vec.CombineNorm(s.nextX, 1, s.X, -s.settings.Outer.at(k), s.gradX)) {
		return 0, fmt.Errorf("%w: x overflowed; try a smaller Outer.Step", core.ErrDiverged)
	}
	s.Bounds.Clamp(s.nextX)
	return norm, nil
}

// descend takes the inner steps at nextX. The first reads y and writes nextY;
// the others work in place.
func (s *Solver) descend(k int) error {
	y := s.Y
	for t := range s.settings.InnerIters {
		if t > 0 {
			s.Draw()
		}
		if err := s.innerStep(y, s.settings.Inner.at(k)); err != nil {
			return err
		}
		y = s.nextY
		if s.penaliser != nil {
			if err := s.penaliser.follow(s.gradY, s.nextX, k, t); err != nil {
				return err
			}
		}
	}
	return nil
}

// innerStep takes one step from y to nextY.
func (s *Solver) innerStep(y engine.Vector, step float64) error {
	source := "the gradient from Regrade"
	if !s.Regrade(s.gradY, s.nextX) {
		source = core.FromLower
		if _, err := s.CheckedLower(s.gradY, s.nextX, y); err != nil {
			return err
		}
	}
	switch {
	case s.admit(s.nextY.CombineNorm(1, y, -step, s.gradY)):
		return nil
	case !core.FiniteY(s.gradY):
		return core.NotFinite(source)
	}
	return fmt.Errorf("%w: y overflowed; try a smaller Inner.Step", core.ErrDiverged)
}

// admit records the norm of a new x or y and reports whether it is finite.
func (s *Solver) admit(norm float64) bool {
	if !core.Finite(norm) {
		return false
	}
	s.PeakNorm = max(s.PeakNorm, norm)
	return true
}

// runaway is the growth of the iterates beyond which a failure is put down to
// the step sizes. Diverging steps seldom overflow x or y themselves: a square
// inside the Problem overflows first, which looks like the Problem's fault.
const runaway = 1e12

// fail abandons the current iteration, and adds advice to err if it has any.
func (s *Solver) fail(err error) error {
	if s.restarted != nil {
		s.restarted.reset()
	}
	if s.PeakNorm > runaway*max(1, s.StartNorm) && !errors.Is(err, core.ErrDiverged) {
		return fmt.Errorf("%w: the iterates reached norm %.3g and %w; try a smaller %s",
			core.ErrDiverged, s.PeakNorm, err, s.settings.Steps)
	}
	return err
}
