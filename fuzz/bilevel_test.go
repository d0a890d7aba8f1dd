package fuzz

import (
	"cmp"
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/bilevel"
	"github.com/lancbio/lancbio/internal/known"
	"github.com/lancbio/lancbio/internal/suite"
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
		r, err := s.Run(t.Context())
		require.Equal(t, err != nil, r.Status == bilevel.Failed, err)
		require.True(t, finite(vec.Norm(r.X)+vec.Norm(r.Y)), k)

		limit := math.Sqrt(cmp.Or(o.Stop.Tolerance, 1e-8))
		if r.Status != bilevel.Converged || k.Distance(r.X) <= limit {
			return
		}
		const nonConvex = 3 // the last of the four families
		require.True(t, seed%4 == nonConvex, "%v: converged at distance %g from the answer", k, k.Distance(r.X))
		gradient := func(x []float64) float64 {
			grad := make([]float64, len(x))
			_, err := bilevel.Hypergradient(t.Context(), k, grad, x, slices.Clone(r.Y), 0)
			require.NoError(t, err, k)
			return vec.Norm(grad)
		}
		// The gradient at the origin gives a scale that owes nothing to the start.
		atMost(t, k.String()+": the hyper-gradient at convergence", gradient(r.X), limit*gradient(make([]float64, len(r.X))))
	})
}

// FuzzAutomaticOnSuite asks the same honesty on problems that are not quadratic: the
// run ends, Y solves the lower problem, φ is no higher than at the start, and
// Converged means a local minimum.
func FuzzAutomaticOnSuite(f *testing.F) {
	fuzzInputs(f, 12, func(t *testing.T, in *input) {
		// The fuzzer takes an input that lasts ten seconds for a hang, and the judge's
		// dense algebra is slow on the few large problems.
		const maxSize = 40
		p := suite.New(in.rng.Uint64())
		for len(p.Y0) > maxSize {
			p = suite.New(in.rng.Uint64())
		}
		variant := pick(in, suite.Variants()...)
		// A run that is cut short must return a verified point too. The judge's tolerance
		// is fixed, so the solver's may be tighter than the default, but not looser.
		o, err := p.Try(t.Context(), variant, bilevel.Options{
			Method: pick(in, bilevel.LancBiO, bilevel.LancBiOMINRES),
			Stop:   bilevel.Stop{Iters: pick(in, 0, 0, 0, 5, 20), Tolerance: pick(in, 0, 0, 1e-10)},
		})
		require.NoError(t, err, p)
		require.Empty(t, o.Faults(), "%v, %s: %v", p, variant, o)
		require.Equal(t, o.Err != nil, o.Status == bilevel.Failed, o.Err)
	})
}
