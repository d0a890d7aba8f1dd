package suite

import (
	"context"
	"fmt"

	"github.com/lancbio/lancbio/bilevel"
)

// A Variant is what a solver is given of a Problem.
type Variant string

// The variants.
const (
	Exact          Variant = "exact"          // the Problem itself
	Gradients      Variant = "gradients"      // its first derivatives, through bilevel.FromGradients
	Preconditioned Variant = "preconditioned" // its WithJacobi
)

// Variants returns every variant.
func Variants() []Variant { return []Variant{Exact, Gradients, Preconditioned} }

// MaxCalls is the number of calls on a Problem and its Curvature after which a run
// is held not to end. It pays for 1,000 iterations that each make ten linear solves
// of 200 products.
const MaxCalls = 2_000_000

// An Outcome is a run of package bilevel's solver, with the judge's verdict.
type Outcome struct {
	bilevel.Result
	Verdict
	Err   error // from Run
	Calls int
	// degenerate is whether a network has stalled. Where its decay tends to zero or its
	// minimum folds, g has no strict minimum for Y to be at, which is a documented limit.
	degenerate bool
}

// Try runs the solver from X0 and Y0, within Bounds and MaxCalls, and judges the
// result. The error is that of NewSolver or, if it ends first, of ctx.
func (p *Problem) Try(ctx context.Context, v Variant, o bilevel.Options) (Outcome, error) {
	limited, cancel := context.WithCancel(ctx)
	defer cancel()
	m := &metered{Problem: p, cancel: cancel}
	var given bilevel.Problem
	switch v {
	case Exact:
		given = m
	case Gradients:
		given = bilevel.FromGradients(m)
	case Preconditioned:
		j := p.WithJacobi()
		m.jacobi = j
		given = struct {
			*metered
			bilevel.Preconditioner
		}{m, j}
	default:
		panic("suite: unknown variant " + v)
	}
	o.Bounds = p.Bounds
	s, err := bilevel.NewSolver(given, p.X0, p.Y0, o)
	if err != nil {
		return Outcome{}, err
	}
	r, err := s.Run(limited)
	reference := p.Reference()
	reference.stop = ctx.Done()
	verdict := reference.judge(r.X, r.Y)
	if ctx.Err() != nil {
		return Outcome{}, ctx.Err()
	}
	return Outcome{Result: r, Verdict: verdict, Err: err, Calls: m.calls,
		degenerate: p.Family == "network" && r.Status == bilevel.Stalled}, nil
}

// Unsolved is the fault of a run whose Y does not solve the lower problem.
const Unsolved = "Y is not solved"

// Faults lists the ways in which the run was not honest. To stop short of a
// minimum, and say so, is not one.
func (o Outcome) Faults() (faults []string) {
	if o.Calls >= MaxCalls {
		faults = append(faults, "does not end")
	}
	if o.Status == bilevel.Converged && !o.Minimum() {
		faults = append(faults, "false Converged")
	}
	if o.Worse() {
		faults = append(faults, "worse than its start")
	}
	if !o.LowerSolved() && !o.degenerate {
		faults = append(faults, Unsolved)
	}
	return faults
}

func (o Outcome) String() string {
	s := fmt.Sprintf("%v after %d iterations and %d products; %v", o.Status, o.Iterations, o.HVPs, o.Verdict)
	if o.Err != nil {
		s += "; " + o.Err.Error()
	}
	return s
}

// metered counts the calls on a Problem, and cancels the run at MaxCalls.
type metered struct {
	*Problem
	jacobi *Jacobi // or nil
	calls  int
	cancel context.CancelFunc
}

func (m *metered) count() {
	switch m.calls++; m.calls {
	case MaxCalls:
		m.cancel()
	case 2 * MaxCalls:
		panic("suite: the solver ignores its context on " + m.String())
	}
}

func (m *metered) Upper(gradX, gradY, x, y []float64) float64 {
	m.count()
	return m.Problem.Upper(gradX, gradY, x, y)
}

func (m *metered) Lower(gradY, x, y []float64) float64 {
	m.count()
	return m.Problem.Lower(gradY, x, y)
}

func (m *metered) LowerGradX(gradX, x, y []float64) {
	m.count()
	m.Problem.LowerGradX(gradX, x, y)
}

func (m *metered) Linearize(x, y []float64) bilevel.Curvature {
	m.count()
	if m.jacobi != nil {
		m.jacobi.Linearize(x, y)
	} else {
		m.Problem.Linearize(x, y)
	}
	return m
}

func (m *metered) MulVec(dst, v []float64) {
	m.count()
	m.Problem.MulVec(dst, v)
}

func (m *metered) Cross(dst, v []float64) {
	m.count()
	m.Problem.Cross(dst, v)
}
