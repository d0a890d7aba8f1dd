// Package adaptive is LancBiO's single loop with steps that it chooses itself, at a
// bounded cost for each. An iteration
//
//  1. takes one step of the dynamic Lanczos process, which improves v;
//  2. moves x by a step of its own for each entry, unless y or v still lags
//     behind the last move;
//  3. takes a few steps on y, with a length and a momentum from T's Ritz values.
//
// On mini-batches, one batch serves a whole iteration. v then takes a share of each epoch's
// least-squares correction, y's steps shorten with time and have no momentum, and x stops
// waiting after the first epochs. An entry whose slope is zero in a batch is left alone.
package adaptive

import (
	"cmp"
	"math"

	"github.com/lancbio/lancbio/bilevel/internal/core"
	"github.com/lancbio/lancbio/internal/engine"
	"github.com/lancbio/lancbio/internal/kernel"
	"github.com/lancbio/lancbio/internal/krylov"
)

// Settings holds the bilevel.Options that the solver reads, validated and with
// their defaults filled in.
type Settings struct {
	Tolerance  float64
	Scale      []float64 // or nil
	MaxMove    float64   // or 0
	Dim        int       // of the subspace
	InnerIters int
}

// An iterate is all that an iteration may change, apart from the Lanczos epoch.
type iterate struct {
	x, gradX []float64 // and ∇x f
	entries
	y, v, b, grad engine.Vector // and ∇y f and ∇y g
	momentum      engine.Vector
	numbers
}

// numbers are the scalars of an iterate.
type numbers struct {
	evaluated bool // whether f, g and their gradients are those of the problem as it is
	f, g      float64
	retreats  int // iterations in a row that have been taken back
	age       int // iterations since the start, or since the problem changed
	epoch
	descent
	lag
	verdict
}

// Solver is the loop. An iteration works on a copy of the current iterate, which
// takes its place only if all has gone well.
type Solver struct {
	*core.State
	settings  Settings
	now, next *iterate

	process      *krylov.Dynamic
	base, firstB engine.Vector // v̄, and b when the epoch began
	anchor       []float64     // the x that a verdict is being tested for

	h, cross, moved      []float64     // scratch, of x's length
	z, trialY, trialGrad engine.Vector // and of y's
}

// Floats returns the float64 values that a solver holds, its x, y and v included,
// if the problem has a preconditioner.
func Floats(nx, ny, dim int) float64 {
	return 20*float64(nx) + float64(dim+19)*float64(ny) + 12*float64(dim)
}

// New returns the solver that improves s.
func New(s *core.State, settings Settings) *Solver {
	nx := s.NX
	fresh := func(x []float64, y, v engine.Vector) *iterate {
		return &iterate{
			x: x, gradX: core.Vector(nx), entries: newEntries(nx),
			y: y, v: v, b: s.NewY(), grad: s.NewY(), momentum: s.NewY(),
		}
	}
	a := &Solver{
		State: s, settings: settings,
		now: fresh(s.X, s.Y, s.V), next: fresh(core.Vector(nx), s.NewY(), s.NewY()),
		base: s.NewY(), firstB: s.NewY(), anchor: core.Vector(nx),
		h: core.Vector(nx), cross: core.Vector(nx), moved: core.Vector(nx),
		z: s.NewY(), trialY: s.NewY(), trialGrad: s.NewY(),
	}
	var m engine.Preconditioner
	if s.Preconditioned {
		m = &s.Oracle
	}
	a.process = krylov.NewDynamic(s.Engine, s.NY, settings.Dim, m)
	a.now.descent, a.now.lag, a.now.verdict = newDescent(), newLag(), newVerdict(0)
	a.firstSteps(a.now)
	return a
}

// ofX lists an iterate's vectors of x's length.
func (it *iterate) ofX() [8][]float64 {
	return [...][]float64{it.x, it.gradX, it.step, it.slope, it.peak, it.span, it.gone, it.last}
}

// ofY lists the others but v, which every iteration makes anew.
func (it *iterate) ofY() [4]engine.Vector {
	return [...]engine.Vector{it.y, it.b, it.grad, it.momentum}
}

// Changed makes the next iteration evaluate the problem afresh, and withdraws a
// verdict. The epoch goes on, since it is made for an A and a b that drift, and so
// does a wait, or x would never move in a problem that changes often.
func (a *Solver) Changed() {
	it := a.now
	it.evaluated, it.age = false, 0
	it.forget()
	it.verdict = newVerdict(it.gained)
	// Steps that have shrunk to nothing would take long to grow again.
	for i, step := range it.step {
		it.step[i] = max(step, sliding*min(it.span[i], max(math.Abs(it.x[i]), a.unit(i))))
	}
}

// Finished returns the verdict, once there is one.
func (a *Solver) Finished() (core.Verdict, core.Reason) { return a.now.status, a.now.reason }

// Final reports false: v and the hyper-gradient are from before the last move.
func (a *Solver) Final() (core.Accuracy, bool) { return core.Accuracy{}, false }

// Measure evaluates the problem afresh.
func (a *Solver) Measure() core.Measurement { return a.State.Measure(a.Scratch()) }

// Scratch lends vectors until the next iteration.
func (a *Solver) Scratch() core.Scratch {
	return core.Scratch{X: [2][]float64{a.h, a.cross}, Y: [2]engine.Vector{a.z, a.trialY}}
}

// Step does one iteration.
func (a *Solver) Step(target *float64) (reached bool, err error) {
	if a.now.status != 0 {
		return false, nil
	}
	if a.Batch > 0 && target != nil { // a lucky batch must not end the run
		if f := a.Upper(nil, nil, a.X, a.Y); core.Meets(f, target) {
			a.Stats.Upper = f
			return true, nil
		}
	}
	it, source := a.next, a.Source
	xs, ys := a.now.ofX(), a.now.ofY()
	for i, to := range it.ofX() {
		kernel.Copy(to, xs[i])
	}
	for i, to := range it.ofY() {
		to.Copy(ys[i])
	}
	it.numbers = a.now.numbers
	event, err := a.iterate(it, target)
	if err != nil || a.Cause != nil {
		if a.Cause != nil {
			a.Source = source
		}
		a.rewind()
		return false, cmp.Or(a.Cause, err)
	}
	if it.testing && !a.now.testing {
		kernel.Copy(a.anchor, a.now.x)
	}
	a.now, a.next = it, a.now
	a.X, a.Y, a.V, a.Last = it.x, it.y, it.v, event
	a.Stats.Iterations++
	a.Stats.Upper = it.f
	if event.Outcome != core.Held {
		a.Stats.Hypergradient = it.gradient
	}
	if event.Outcome != core.Held && event.Outcome != core.Stepped {
		a.Stats.Rejected++
	}
	return false, nil
}

func (a *Solver) iterate(it *iterate, target *float64) (event core.Event, err error) {
	a.Draw()
	if !it.evaluated || a.Batch > 0 {
		if err := a.upper(it); err != nil {
			return event, err
		}
	}
	if !it.evaluated && a.Batch == 0 {
		if err := a.lower(it); err != nil {
			return event, err
		}
	}
	a.Linearize(it.x, it.y)
	if err := a.improveV(it); err != nil {
		return event, err
	}
	event.Outcome = core.Held
	if a.caughtUp(it) && !a.confirming(it, target) {
		if event, err = a.moveX(it); err != nil {
			return event, err
		}
	}
	// A move that stands has left g and its gradient, and one that does not has spoilt them.
	if event.Outcome != core.Stepped && (event.Outcome != core.Held || a.Batch > 0) {
		if err := a.lower(it); err != nil {
			return event, err
		}
	}
	if it.status == 0 {
		if err := a.improveY(it); err != nil {
			return event, err
		}
	}
	if a.Batch == 0 {
		if err := a.upper(it); err != nil {
			return a.retreat(it, err)
		}
		it.phi = it.f - it.v.Dot(it.grad)
		it.watch()
	}
	it.evaluated, it.age, it.retreats = true, it.age+1, 0
	return event, nil
}

// lower evaluates g and its gradient.
func (a *Solver) lower(it *iterate) (err error) {
	if it.g, err = a.CheckedLower(it.grad, it.x, it.y); err == nil && !core.FiniteY(it.grad) {
		err = core.NotFinite(core.FromLower)
	}
	return err
}

// upper evaluates f and its gradients.
func (a *Solver) upper(it *iterate) error {
	switch it.f = a.Upper(it.gradX, it.b, it.x, it.y); {
	case !core.Finite(it.f):
		return core.NotFinite(core.UpperValue)
	case !core.AllFinite(it.gradX):
		return core.NotFinite(core.UpperGradX)
	case !core.FiniteY(it.b):
		return core.NotFinite(core.FromUpper)
	}
	return nil
}

// maxRetreats in a row shorten the steps by more than any mistake in scale.
const maxRetreats = 20

// retreat takes back the moves of x and y, after which f was not finite.
func (a *Solver) retreat(it *iterate, cause error) (core.Event, error) {
	was := a.now
	if a.Halted() != nil || !was.evaluated || it.retreats >= maxRetreats {
		return core.Event{}, cause
	}
	a.takeBack(it)
	it.y.Copy(was.y)
	it.grad.Copy(was.grad)
	kernel.Copy(it.gradX, was.gradX)
	it.b.Copy(was.b)
	it.f, it.g, it.retreats = was.f, was.g, was.retreats+1
	it.run = 0
	it.brake()
	it.momentum.Clear()
	return core.Event{Outcome: core.SolveFailed, Failure: cause}, nil
}
