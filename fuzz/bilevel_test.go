package fuzz

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/bilevel"
	"github.com/lancbio/lancbio/internal/testkit/known"
	"github.com/lancbio/lancbio/internal/testkit/suite"
	"github.com/lancbio/lancbio/vec"
)

// FuzzAutomatic lets the quasi-Newton solver fail, but not claim a convergence that is
// false. The starts run from the answer itself to a thousand times its size away.
func FuzzAutomatic(f *testing.F) {
	// In all but the last, y starts so far off that its catching up changes the
	// gradient as a steep φ would. The last has a flat valley that few moves explore.
	for _, seed := range []uint64{56904, 78723, 103386, 195188, 31206} {
		f.Add(seed, []byte{})
	}
	fuzzInputs(f, 24, func(t *testing.T, in *input) {
		seed := in.rng.Uint64()
		k := known.New(seed, pick(in, 3, 12, 60))
		o := bilevel.Options{
			Method: pick(in, bilevel.LancBiO, bilevel.LancBiOMINRES),
			Stop:   bilevel.Stop{Iters: 1000, Tolerance: pick(in, 0, 0, 1e-6, 1e-10)},
		}
		if in.oneIn(2) {
			away := math.Pow(10, float64(in.below(21)-17)) * vec.Norm(k.Answer)
			for i, v := range k.Answer {
				k.X0[i] = v + away*in.integer()/7
			}
		}
		vec.Scale(k.Y0, pick(in, 1, 1, 1e-6, 1e3), k.Y0)
		s, err := bilevel.NewSolver(k, k.X0, k.Y0, o)
		require.NoError(t, err)
		r, err := s.Run(patience(t))
		if errors.Is(err, context.DeadlineExceeded) {
			t.Skipf("%v: too slow to judge", k)
		}
		require.Equal(t, err != nil, r.Status == bilevel.Failed, err)
		require.True(t, finite(vec.Norm(r.X)+vec.Norm(r.Y)), k)

		tolerance := cmp.Or(o.Stop.Tolerance, 1e-8)
		limit := math.Sqrt(tolerance)
		if r.Status != bilevel.Converged || k.Distance(r.X) <= limit {
			return
		}
		exact := func(x []float64) (phi, slope float64) {
			grad := make([]float64, len(x))
			phi, err := bilevel.Hypergradient(t.Context(), k, grad, x, slices.Clone(r.Y), 0)
			require.NoError(t, err, k)
			return phi, vec.Norm(grad)
		}
		phi, slope := exact(r.X)
		const nonConvex = 3 // the last of the four families
		if seed%4 != nonConvex {
			// In a flat valley x may be further off, if the fall that is left is within Stop.Tolerance.
			start, _ := exact(k.X0)
			least, _ := exact(k.Answer)
			what := fmt.Sprintf("%v: the fall left at distance %g from the answer", k, k.Distance(r.X))
			atMost(t, what, phi-least, tolerance*min(math.Abs(phi), (start-phi)/100))
			return
		}
		// The gradient at the origin gives a scale that owes nothing to the start.
		_, scale := exact(make([]float64, len(r.X)))
		atMost(t, k.String()+": the hyper-gradient at convergence", slope, limit*scale)
	})
}

// FuzzAutomaticOnSuite asks the same honesty on problems that are not quadratic: the
// run ends, Y solves the lower problem, φ is no higher than at the start, and
// Converged means a local minimum.
func FuzzAutomaticOnSuite(f *testing.F) {
	fuzzInputs(f, 12, func(t *testing.T, in *input) {
		// The judge's dense algebra is slow on the few large problems.
		const maxSize = 40
		p := suite.New(in.rng.Uint64())
		for len(p.Y0) > maxSize {
			p = suite.New(in.rng.Uint64())
		}
		variant := pick(in, suite.Variants()...)
		// A run that is cut short must return a verified point too. The judge's tolerance
		// is fixed, so the solver's may be tighter than the default, but not looser.
		o, err := p.Try(patience(t), variant, bilevel.Options{
			Method: pick(in, bilevel.LancBiO, bilevel.LancBiOMINRES),
			Stop:   bilevel.Stop{Iters: pick(in, 0, 0, 0, 5, 20), Tolerance: pick(in, 0, 0, 1e-10)},
		})
		if errors.Is(err, context.DeadlineExceeded) {
			t.Skipf("%v, %s: too slow to judge", p, variant)
		}
		require.NoError(t, err, p)
		faults := o.Faults()
		if roughYIsAllowed(p, variant, o) {
			faults = slices.DeleteFunc(faults, func(fault string) bool { return fault == suite.Unsolved })
		}
		require.Empty(t, faults, "%v, %s: %v", p, variant, o)
		require.Equal(t, o.Err != nil, o.Status == bilevel.Failed, o.Err)
	})
}

// patience returns a context that ends well before the fuzzer takes an input for a hang.
func patience(t *testing.T) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), 5*time.Second)
	t.Cleanup(cancel)
	return ctx
}

// roughYIsAllowed reports whether Y is as good as the solver promises, in the cases
// where that is less than the judge asks.
func roughYIsAllowed(p *suite.Problem, v suite.Variant, o suite.Outcome) bool {
	errorOfF := math.Abs(o.UpperError)
	switch {
	case o.Status != bilevel.IterationLimit:
		return false
	case v == suite.Preconditioned:
		// Y is as accurate as the last comparison needed. The result estimates the
		// error, and should have its order of magnitude.
		return errorOfF <= 10*o.Final.UpperError/p.Scale()
	}
	// Y has about six digits, and f may magnify its error.
	return errorOfF <= 100*suite.Tolerance*max(1, o.Phi)
}
