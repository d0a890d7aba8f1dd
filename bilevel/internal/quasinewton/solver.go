// Package quasinewton is the default solver, which needs no step sizes: L-BFGS
// on x, within a trust radius for each entry, on the values and gradients of φ
// that package implicit supplies.
//
// No decision rests on the size of φ, except through its rounding error: the
// yardstick is how far φ has fallen. And none rests on the size of the gradient,
// which is small on a plateau and in large units too. When the moves say that x
// has arrived, or gain nothing, a survey measures φ around x, and either finds the
// way on or gives the verdict.
//
// The first iteration solves for y and v. Each later one makes a survey, or tries a move:
//
//  1. x takes an L-BFGS step, within the bounds and the trust radii.
//  2. y and v are solved for at the new x. If that fails, x backs off.
//  3. The move is judged by f − vᵀ∇y g, which estimates φ to second order. While the
//     errors at its two ends outweigh the change, the worse end is solved further.
//  4. It is kept if φ has fallen by a fair share of what its slope predicts, which a
//     jump far out on a plateau has not. Where values differ only by rounding, the
//     slopes decide.
//
// Solves are tight where a kept factorisation makes that cheap. Otherwise they start
// loose, and tighten after a refusal and in long runs. With Scale given, rescaling f, g
// or x by a power of two changes no bit of a run.
package quasinewton

import (
	"cmp"
	"math"

	"github.com/lancbio/lancbio/bilevel/internal/core"
	"github.com/lancbio/lancbio/bilevel/internal/implicit"
	"github.com/lancbio/lancbio/internal/kernel"
	"github.com/lancbio/lancbio/vec"
)

// Settings holds the bilevel.Options that the solver reads, validated.
type Settings struct {
	Tolerance float64
	Scale     []float64 // or nil
	MaxMove   float64   // or 0
	Basis     bool      // whether to keep a factorisation of A
}

// Solver is the iteration. One works in trial and spare, and changes nothing else
// until it can no longer fail.
type Solver struct {
	state    *core.State
	settings Settings
	eval     *implicit.Evaluator
	model    lbfgs
	survey   survey
	anchor   anchor
	loops    loops

	current, trial, spare *implicit.Point
	radius                []float64 // the longest next move of each entry
	measured              []float64 // the scales from the start or the last survey
	heading               []float64 // the move that has gained most
	move, change          []float64 // scratch
	progress
}

// progress is the solver's state besides its vectors.
type progress struct {
	evaluated  bool // whether current is more than a start
	restarting bool // whether the radii and scales are to be found afresh
	status     core.Verdict
	reason     core.Reason

	shrink, ceiling float64 // the forcing term of the solves, and its limit
	gained          float64 // how far φ has fallen in the run

	bestGain float64 // that of heading
	lowest   float64 // the least value that has been accepted
	noise    float64 // in values of φ, where more than rounding has been seen

	retreats int          // to the anchor
	refusals int          // since the last move was kept
	refusal  core.Outcome // why the last was refused
	trim     float64      // the share of radius that the next move may use

	watch
	record
}

// Floats returns the float64 values that a solver holds, its x, y and v included.
func Floats(nx, ny int, basis bool) float64 {
	return float64(2*history(nx)+13+surveyVectors)*float64(nx) + 0.75*float64(nx) + 7*float64(ny) + implicit.Floats(nx, ny, basis)
}

// New returns the solver that improves s.
func New(s *core.State, settings Settings) *Solver {
	nx := s.NX
	point := func() *implicit.Point {
		return implicit.NewPoint(core.Vector(nx), s.NewY(), s.NewY())
	}
	a := &Solver{
		state: s, settings: settings, eval: implicit.New(&s.Oracle, settings.Basis), model: newLBFGS(nx),
		current: implicit.NewPoint(s.X, s.Y, s.V), trial: point(), spare: point(),
		radius: core.Vector(nx), measured: core.Vector(nx), heading: core.Vector(nx), move: core.Vector(nx), change: core.Vector(nx),
	}
	a.survey, a.anchor = newSurvey(a), anchor{x: core.Vector(nx), y: s.NewY()}
	a.begin()
	return a
}

// The forcing term is the factor by which an evaluation shrinks the errors of y and v.
const (
	// A problem's own preconditioner makes the residual a fair measure of the error,
	// so rough solves can be trusted. Without one it hides the soft directions.
	preconditioned, unpreconditioned = 0.3, 0.03
	// A run longer than warmup iterations has an ill-conditioned φ, whose model
	// needs good gradients. Its forcing term then falls by stages to careful. With a
	// factorisation that costs only a few products, and holds from the start.
	warmup, careful = 20, 1e-6
	// Where stiff directions fill the residual, only this much reaches the soft ones.
	exacting = 1e-16
)

// forget clears the progress.
func (a *Solver) forget() {
	a.progress = progress{ceiling: unpreconditioned, trim: 1, record: record{stiffness: math.Inf(1)}}
	if a.state.Preconditioned {
		a.ceiling = preconditioned
	}
	a.shrink = a.ceiling
}

// begin forgets all but x, y and v.
func (a *Solver) begin() {
	a.forget()
	a.model.count = 0
	kernel.Clear(a.radius)
	for i := range a.model.scale {
		a.model.scale[i] = a.unit(i)
	}
}

// forcing returns the forcing term of the next evaluation.
func (a *Solver) forcing() float64 {
	switch {
	case a.strict():
		return exacting
	case a.eval.Cheap():
		return careful
	}
	return a.shrink
}

// unit returns the scale of entry i as the user gave it.
func (a *Solver) unit(i int) float64 {
	if a.settings.Scale == nil {
		return 1
	}
	return a.settings.Scale[i]
}

// longest returns the most that the user lets entry i move at once.
func (a *Solver) longest(i int) float64 {
	if a.settings.MaxMove == 0 {
		return math.Inf(1)
	}
	return a.settings.MaxMove * a.unit(i)
}

// Changed forgets all values of φ. The model and the radii stay, so that the first move
// after a small change is a good one, and so does the factorisation, until it stops paying.
func (a *Solver) Changed() {
	if a.status == core.Stalled { // they may be what was wrong
		a.begin()
		return
	}
	trim := a.trim // or a move that was too long would be tried again and again
	a.forget()
	a.trim = trim
}

// Finished returns the verdict, once there is one.
func (a *Solver) Finished() (core.Verdict, core.Reason) { return a.status, a.reason }

// Measure evaluates the problem afresh.
func (a *Solver) Measure() core.Measurement { return a.state.Measure(a.Scratch()) }

// Scratch lends vectors until the next iteration.
func (a *Solver) Scratch() core.Scratch {
	return core.Scratch{X: [2][]float64{a.move, a.change}, Y: a.eval.Scratch()}
}

// Final returns what the last evaluation found at x, y and v.
func (a *Solver) Final() (core.Accuracy, bool) {
	at := a.current
	return core.Accuracy{
		Hypergradient: a.state.Stats.Hypergradient, InnerGradient: at.InnerGradient, Residual: at.Residual,
		UpperError: math.Abs(at.F-at.Phi) + at.Error + a.rounding(at),
	}, a.evaluated
}

// Step does one iteration.
func (a *Solver) Step(target *float64) (reached bool, err error) {
	if a.status != 0 {
		return false, nil
	}
	s, at, products := a.state, a.current, a.state.Stats.HVPs
	switch {
	case !a.evaluated || a.restarting:
		err = a.start()
	case core.Meets(at.F, target) && !a.Meets(target): // but y is too rough to be sure
		err = a.refine(at.Error / 4)
	case !(vec.Norm(at.X) < core.Runaway):
		err = core.ErrUnbounded
	case a.due:
		err = a.inspect()
	default:
		err = a.descend()
	}
	if err != nil {
		a.eval.Rollback()
		return false, cmp.Or(s.Cause, err)
	}
	a.eval.Commit()
	if s.Last.Outcome != core.Surveyed {
		a.products += s.Stats.HVPs - products
	}
	at = a.current
	s.X, s.Y, s.V = at.X, at.Y, at.V
	s.Stats.Upper, s.Stats.Hypergradient = at.F, vec.Norm(a.projected(a.change, at))
	s.Stats.Iterations++
	return false, nil
}

// Meets reports whether φ is surely at or below target, with f a good estimate of it.
func (a *Solver) Meets(target *float64) bool {
	at := a.current
	if !a.evaluated || !core.Meets(at.F, target) {
		return false
	}
	const good = 0.05 // of f, or of its fall in the run
	return at.Limited || at.Error <= a.rounding(at) || at.Phi+at.Error <= *target && math.Abs(at.F-at.Phi)+at.Error <= good*max(math.Abs(at.F), a.gained)
}

// projected writes into dst the gradient of a point without its active entries.
func (a *Solver) projected(dst []float64, at *implicit.Point) []float64 {
	a.state.Engine.Copy(dst, at.H)
	a.project(dst, at.X, at.H)
	return dst
}

// reevaluate solves again at the current x, into spare.
func (a *Solver) reevaluate(want implicit.Accuracy) error {
	kernel.Copy(a.spare.X, a.current.X)
	a.eval.WarmStart(a.spare, a.current)
	want.Again, want.Verify = a.evaluated, want.Verify || a.strict()
	return a.eval.Evaluate(a.spare, want)
}

// adopt makes spare, which is the current x solved better, current.
func (a *Solver) adopt() {
	if was := a.current; math.Abs(a.spare.Phi-was.Phi) > a.rounding(was) {
		a.lowest = a.spare.Phi
	}
	a.current, a.spare = a.spare, a.current
}

// refine is an iteration that only brings the error in φ down.
func (a *Solver) refine(goal float64) error {
	if err := a.reevaluate(implicit.Accuracy{Shrink: a.forcing(), Error: goal}); err != nil {
		return err
	}
	a.adopt()
	a.state.Last = core.Event{Outcome: core.Solved}
	return nil
}

// start is the first iteration, which solves for y and v and does not move x.
func (a *Solver) start() error {
	want := implicit.Accuracy{Shrink: a.forcing(), Error: math.Inf(1), Certify: a.eval.Cheap()}
	// Every later value is held against this one, and only a deep solve finds the
	// soft directions that the error estimates need. A long y cannot afford it.
	// A preconditioner hides fewer, so a loose tolerance may then spare most of it.
	if a.state.NY <= implicit.MaxBasis {
		deep := 1e-4
		if a.state.Preconditioned {
			deep = max(deep, math.Sqrt(a.settings.Tolerance))
		}
		want.Shrink = min(want.Shrink, deep)
	}
	if err := a.reevaluate(want); err != nil {
		return err
	}
	// A gradient can shrink a millionfold while y still slides down an exponential.
	want.Again = true
	for range 8 {
		if at := a.spare; !a.eval.Cheap() || at.Limited || at.Error <= careful*math.Abs(at.Phi) {
			break
		}
		if err := a.eval.Evaluate(a.spare, want); err != nil {
			return err
		}
	}
	if a.radius[0] == 0 { // else they are from before the problem changed
		if err := a.firstRadii(a.spare); err != nil {
			kernel.Clear(a.radius)
			return err
		}
	}
	a.adopt()
	a.evaluated, a.restarting, a.lowest = true, false, a.current.Phi
	a.moor()
	a.state.Last = core.Event{Outcome: core.Solved}
	return nil
}
