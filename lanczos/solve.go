package lanczos

import (
	"cmp"
	"fmt"
	"math"

	"github.com/lancbio/lancbio/internal/engine"
)

// epsilon is the spacing of float64 at 1.
const epsilon = 0x1p-52

// Settings says when a solver stops. The zero value selects the defaults.
type Settings struct {
	Tol      float64 // bound on ‖b − A·x‖/‖b‖; 0 means 1e-8
	MaxIters int     // limit on iterations over all restarts; 0 means 10 per unknown
	// Preconditioner, if not nil, saves iterations. It does not change what Tol means.
	Preconditioner Preconditioner
}

// Status says why a solver stopped. The zero value accompanies an error.
type Status int

const (
	// Converged means that the recomputed residual is within the tolerance.
	Converged Status = iota + 1
	// IterationLimit means that MaxIters iterations were not enough.
	IterationLimit
	// Stagnated means that a restart did not lower the residual: the tolerance
	// is beyond what rounding allows, or the operator is not symmetric.
	Stagnated
	// NotPositiveDefinite means that CG met a direction without positive curvature,
	// or that either solver found the preconditioner not positive definite.
	NotPositiveDefinite
	// Singular means that the residual of MINRES lies in the operator's null
	// space to working precision, so no step can lower it.
	Singular
	// NotFinite means that a product or an iterate held NaN or an infinity.
	NotFinite
)

// String returns the status in lower case, such as "iteration-limit".
func (s Status) String() string {
	names := [...]string{"converged", "iteration-limit", "stagnated", "not-positive-definite", "singular", "not-finite"}
	if s < Converged || s > NotFinite {
		return fmt.Sprintf("Status(%d)", int(s))
	}
	return names[s-Converged]
}

// Result describes a finished solve.
type Result struct {
	Status     Status
	Iterations int
	Products   int     // one an iteration, and one for each recomputed residual
	Restarts   int     // how often the method began again from the true residual
	Residual   float64 // ‖b − A·x‖/‖b‖, recomputed at the returned x
}

// method is the part of a solver that differs between CG and MINRES.
type method interface {
	// cycle improves x, whose residual r has norm rnorm, until its recurrence
	// claims that the norm has shrunk by the given factor, or for at most limit
	// iterations. It may overwrite r. Its Converged is only a claim.
	cycle(x engine.Vector, sys system, r engine.Vector, rnorm, shrink float64, limit int) (iters int, status Status)
}

// system is a matrix and its preconditioner, which may be nil.
type system struct {
	a engine.Operator
	m engine.Preconditioner
}

// driver runs the cycles of a method and decides the outcome from the true
// residual, which rounding can separate from the one a recurrence tracks.
type driver struct {
	*host
	r     engine.Vector
	saved engine.Vector // x before the current cycle
}

func newDriver(n int) driver {
	h := newHost(n)
	return driver{h, h.vector(), h.vector()}
}

func (d *driver) solve(m method, start []float64, op Operator, rhs []float64, s Settings) (Result, error) {
	x, a, b := d.view(0, start), d.operator(op), d.view(1, rhs)
	bnorm, xnorm := b.Norm(), x.Norm()
	if err := validate(s, bnorm, xnorm); err != nil {
		return Result{}, err
	}
	if bnorm == 0 {
		x.Clear()
		return Result{Status: Converged}, nil
	}
	tol := cmp.Or(s.Tol, 1e-8)
	limit := cmp.Or(s.MaxIters, 10*min(d.n, math.MaxInt/10))

	var res Result
	rnorm := bnorm
	if xnorm == 0 {
		d.r.Copy(b)
	} else {
		rnorm = d.residual(x, a, b)
		res.Products++
	}
	for cycles := 0; ; cycles++ {
		res.Residual = rnorm / bnorm
		switch {
		case res.Residual <= tol:
			res.Status = Converged
		case !finite(rnorm):
			res.Status = NotFinite
		case res.Status == 0 && res.Iterations == limit:
			res.Status = IterationLimit
		}
		if res.Status != 0 {
			return res, nil
		}

		// One cycle cannot gain more digits than a float64 has, so a distant
		// start takes several.
		d.saved.Copy(x)
		iters, status := m.cycle(x, system{a, d.preconditioner(s.Preconditioner)}, d.r, rnorm, max(tol/res.Residual, epsilon), limit-res.Iterations)
		after := d.residual(x, a, b)
		res.Iterations += iters
		res.Products += iters + 1
		res.Restarts = cycles

		switch {
		case !finite(after):
			res.Status = NotFinite
		case status != Converged:
			res.Status = status
		case after >= rnorm:
			res.Status = Stagnated
		}
		// Undo a cycle that did harm. One that was merely cut short stands: CG
		// lowers the error at every step even while its residual rises.
		if after <= rnorm || res.Status == IterationLimit {
			rnorm = after
		} else {
			x.Copy(d.saved)
		}
	}
}

// residual sets d.r = b − A·x and returns its norm.
func (d *driver) residual(x engine.Vector, a engine.Operator, b engine.Vector) float64 {
	a.MulVec(d.r, x)
	norm := d.r.CombineNorm(1, b, -1, d.r)
	// A sparse operator with an empty column would hide an overflow in x.
	if !finite(x.Norm()) {
		return math.NaN()
	}
	return norm
}

func finite(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }

func validate(s Settings, bnorm, xnorm float64) error {
	switch {
	case s.Tol < 0 || !finite(s.Tol):
		return fmt.Errorf("lanczos: Tol is %g, must be finite and not negative", s.Tol)
	case s.MaxIters < 0:
		return fmt.Errorf("lanczos: MaxIters is %d, must not be negative", s.MaxIters)
	case !finite(bnorm):
		return fmt.Errorf("lanczos: the right-hand side has norm %g, must be finite", bnorm)
	case !finite(xnorm):
		return fmt.Errorf("lanczos: the start has norm %g, must be finite", xnorm)
	}
	return nil
}
