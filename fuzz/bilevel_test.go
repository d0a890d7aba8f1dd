package fuzz

import (
	"cmp"
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/bilevel"
	"github.com/lancbio/lancbio/internal/known"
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
