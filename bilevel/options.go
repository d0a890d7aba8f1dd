package bilevel

import (
	"cmp"
	"io"
	"time"

	"github.com/lancbio/lancbio/bilevel/internal/core"
	"github.com/lancbio/lancbio/bilevel/internal/paper"
)

// Options configures a [Solver]. The zero value selects the quasi-Newton solver, which
// needs no tuning. Adaptive selects the adaptive solver, which also reads InnerIters,
// Subspace.Dim, Batch and Seed. Giving Outer.Step and Inner.Step selects the paper's
// iteration, which reads those, the rest of Subspace, and Linear.
type Options struct {
	// Adaptive selects LancBiO's single loop with steps that it chooses itself, at a
	// bounded cost for each: see [Solver.Step]. Outer and Inner must then be zero.
	Adaptive bool
	// Method estimates the hyper-gradient in the paper's iteration. The default is
	// LancBiO. Any but LancBiO and LancBiOMINRES is an error without step sizes.
	Method Method
	// Outer is λₖ, the step size for x. For F2SA a Decay of 0 means 1/7; set Min
	// to Step to keep λ constant.
	Outer Schedule
	// Inner is θₖ, the step size for y. The steps are stable below 2/L, where L is
	// the largest eigenvalue of ∇²yy g.
	Inner Schedule
	// InnerIters is T, the number of steps on y in an iteration. 0 means 1, or 2 if Adaptive.
	InnerIters int
	// Subspace sizes LancBiO's Krylov subspace.
	Subspace Subspace
	// Linear sets the steps that other methods take on A v = b.
	Linear Linear
	// Batch, if not 0, is the size of the mini-batches, and the Problem must be a
	// [Batcher]. One batch serves an iteration up to its first inner step, and each
	// further inner step draws another.
	Batch int
	// Seed fixes the mini-batches and TTSA's draws.
	Seed uint64
	// V0 is the first estimate of v = A⁻¹b. It is copied; nil means zeros.
	V0 []float64
	// Bounds confines x. A start outside them is moved onto them.
	Bounds Bounds
	// Scale gives for each entry of x the size of a modest change, such as 1 for a
	// logarithm or 1e4 for a stiffness in N/m. The first move is at most that long.
	// With nil the solver goes by the start. Either way it learns better scales as
	// it runs. It is copied, and the paper's iteration does not read it.
	Scale []float64
	// MaxMove, if not 0, limits how far one iteration moves any entry of x, in
	// units of its Scale. The paper's iteration does not read it.
	MaxMove float64
	// MaxMemory is the most bytes that the solver may need, as [Memory] counts
	// them. 0 means 16 GiB, or 1 GiB on a 32-bit target.
	MaxMemory int64
	// Stop tells Run when to return.
	Stop Stop
	// Observe, if not nil, is called by Run after each iteration. Its time is not
	// solving time. [ErrStop] from it ends the run as [Stopped], and any other error as [Failed].
	Observe func(*Solver) error
	// Log, if not nil, gets a line for each iteration: φ, its gradient, the move,
	// the products, and why the move was kept or refused. Logging allocates, is not
	// solving time, and ignores the writer's errors.
	Log io.Writer
}

// Schedule is a step size that equals max(Min, Step/k^Decay) in iteration
// k = 1, 2, ….
type Schedule struct {
	Step, Decay, Min float64
}

// Linear holds the settings of the methods that iterate on A v = b.
type Linear struct {
	// Step is η, which is stable in the same range as θ. 0 means Inner.Step.
	Step float64
	// Iters is I, the number of steps or terms in an iteration. 0 means 5.
	Iters int
}

// Subspace sets m, the number of iterations over which one Krylov subspace is
// built before it is discarded.
type Subspace struct {
	// Dim is the largest m. 0 means 10. No subspace outgrows the length of y.
	Dim int
	// Start, if not 0, is the first m, which then becomes min(⌈1.1m⌉, Dim) every
	// GrowEvery iterations. Short epochs suit the early iterations, when A
	// changes fastest.
	Start, GrowEvery int
	// Hold is m₀, the number of iterations at the start of each epoch in which x
	// stands still while y and v improve. It must be less than Dim. However short
	// an epoch turns out, x moves in its last iteration.
	Hold int
}

// Stop holds the limits of one call of [Solver.Run], which returns at the first
// that is met. A zero field sets no limit; with none set, only the context or
// an error ends the paper's iteration.
type Stop struct {
	// Iters limits the number of iterations.
	Iters int
	// Time limits the solving time. The paper's iteration checks it between
	// iterations. The quasi-Newton solver abandons one, unless it is the Run's first.
	Time time.Duration
	// Target ends the run at the first iterate with f(x, y) ≤ *Target. The quasi-Newton
	// solver first makes sure that φ(x) is too, and that f is within 5% of it. The
	// adaptive solver holds x until y and v are accurate enough to show that φ(x) is.
	Target *float64
	// Tolerance sets the fall in φ that is not worth having: this share of |φ|, or a
	// hundredth of this share of the run's whole fall if that is less. [Converged]
	// means that no more is to be had nearby. 0 means 1e-8.
	Tolerance float64
}

// withDefaults fills in zero fields and detaches o from the caller's memory.
func (o Options) withDefaults() Options {
	if o.Adaptive {
		o.InnerIters = cmp.Or(o.InnerIters, adaptiveInnerIters)
	}
	o.InnerIters = cmp.Or(o.InnerIters, 1)
	o.Subspace.Dim = cmp.Or(o.Subspace.Dim, defaultSubspace)
	o.Linear = Linear{Step: cmp.Or(o.Linear.Step, o.Inner.Step), Iters: cmp.Or(o.Linear.Iters, defaultLinearIters)}
	// A negative count stays, for validate to report.
	uses := o.Method.Uses()
	if !uses.InnerIters {
		o.InnerIters = min(o.InnerIters, 1)
	}
	if !uses.LinearIters {
		o.Linear.Iters = min(o.Linear.Iters, 1)
	}
	if o.Method == F2SA && o.kind() == paperKind {
		o.Outer.Decay = cmp.Or(o.Outer.Decay, f2saDecay)
	}
	o.Stop.Tolerance = cmp.Or(o.Stop.Tolerance, defaultTolerance)
	o.Bounds = Bounds{core.Clone(o.Bounds.Min), core.Clone(o.Bounds.Max)}
	o.Scale = core.Clone(o.Scale)
	if o.Stop.Target != nil {
		o.Stop.Target = new(*o.Stop.Target)
	}
	return o
}

// A kind is one of the solvers. Its name is Result.Solver.
type kind string

const (
	quasiNewtonKind kind = "quasi-newton"
	adaptiveKind    kind = "adaptive"
	paperKind       kind = "paper"
)

// kind returns the solver that o selects.
func (o Options) kind() kind {
	switch {
	case o.Adaptive:
		return adaptiveKind
	case o.Outer == Schedule{} && o.Inner == Schedule{}:
		return quasiNewtonKind
	}
	return paperKind
}

// paper returns the settings of the paper's iteration.
func (o Options) paper() paper.Settings {
	steps := "Inner.Step or Outer.Step"
	if o.Method.Uses().LinearStep {
		steps = "Linear.Step, " + steps
	}
	return paper.Settings{
		Method: methods[o.Method].estimator, Outer: paper.Schedule(o.Outer), Inner: paper.Schedule(o.Inner),
		InnerIters: o.InnerIters, Subspace: paper.Subspace(o.Subspace), Linear: paper.Linear(o.Linear), Steps: steps,
	}
}

const (
	defaultTolerance = 1e-8 // half the digits of a float64
	// Accelerated steps need about twice as many as Lanczos steps for the same gain.
	adaptiveInnerIters = 2
	// The paper's authors ran these.
	defaultSubspace    = 10
	defaultLinearIters = 5
	f2saDecay          = 1.0 / 7
)

// unread lists the options that are set, before defaults, and that their solver ignores.
func (o Options) unread() (names []string) {
	paper, uses := o.kind() == paperKind, o.Method.Uses()
	for _, option := range []struct {
		name      string
		set, read bool
	}{
		{"Method", o.Method != LancBiO, paper},
		{"InnerIters", o.InnerIters != 0, paper && uses.InnerIters || o.Adaptive},
		{"Subspace", o.Subspace != Subspace{}, paper && uses.Subspace || o.Adaptive && o.Subspace == Subspace{Dim: o.Subspace.Dim}},
		{"Linear.Step", o.Linear.Step != 0, paper && uses.LinearStep},
		{"Linear.Iters", o.Linear.Iters != 0, paper && uses.LinearIters},
		{"Seed", o.Seed != 0, o.Batch > 0 || o.Method == TTSA},
		{"Scale", o.Scale != nil, !paper},
		{"MaxMove", o.MaxMove != 0, !paper},
		{"Stop.Tolerance", o.Stop.Tolerance != 0, !paper},
	} {
		if option.set && !option.read {
			names = append(names, option.name)
		}
	}
	return names
}
