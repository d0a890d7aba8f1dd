package fuzz

import (
	"cmp"
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/internal/testkit"
	"github.com/lancbio/lancbio/lanczos"
	"github.com/lancbio/lancbio/tridiag"
)

// symmetric returns a diagonal, banded or full matrix, and Gershgorin's bounds on
// its spectrum. It may be singular or indefinite.
func symmetric(in *input) (a matrix, lo, hi float64) {
	n := 1 + in.below(20)
	band, dominance, next := pick(in, 0, 1, n), pick(in, 0, 0, 1, 2.0), in.numbers(400)
	a, lo, hi = newMatrix(n, n), math.Inf(1), math.Inf(-1)
	for i, row := range a {
		for j := i; j <= min(i+band, n-1); j++ {
			row[j] = next()
			a[j][i] = row[j]
		}
		radius := 0.0
		for j, v := range row {
			if j != i {
				radius += math.Abs(v)
			}
		}
		if dominance > 0 {
			row[i] = math.Abs(row[i]) + dominance*radius
		}
		lo, hi = min(lo, row[i]-radius), max(hi, row[i]+radius)
	}
	return a, lo, hi
}

// FuzzLanczos checks what rounding leaves of the process (Paige): unit vectors,
// the recurrence, orthogonal neighbours, and Ritz values within the spectrum.
func FuzzLanczos(f *testing.F) {
	fuzzInputs(f, 30, func(t *testing.T, in *input) {
		steps := 1 + in.below(24)
		a, least, most := symmetric(in)
		n, r := len(a), generate(len(a), in.numbers(400))
		p, d := lanczos.NewProcess(n), lanczos.NewDynamic(n, steps)
		rnorm := p.Start(r)
		checkNorm(t, rnorm, r)
		require.Equal(t, rnorm, d.Start(r))
		require.Equal(t, rnorm == 0, p.Exhausted())

		size := a.norm()
		slack := 4 * float64(n+4) * epsilon * size
		var alphas, betas []float64
		previous, rest, above := make([]float64, n), r, rnorm // rest is βⱼqⱼ by the recurrence
		for j := 0; j < steps && !p.Exhausted(); j++ {
			alpha, beta, q := p.Step(a)
			atMost(t, "the error of ‖q‖", math.Abs(exactNorm(q)-1), float64(n+4)*epsilon)
			if j > 0 {
				overlap, _ := testkit.ExactDot(q, previous)
				atMost(t, "β times the overlap of neighbours", above*math.Abs(overlap), slack)
				for i := range q {
					atMost(t, "the error of the recurrence", math.Abs(rest[i]+above*q[i]), slack)
				}
			}
			known := make([]float64, n)
			for i := range known {
				known[i] = alpha*q[i] + above*previous[i]
			}
			rest, _ = a.residual(q, known)
			atMost(t, "the error of β", math.Abs(exactNorm(rest)-beta), slack)
			previous, above, alphas, betas = slices.Clone(q), beta, append(alphas, alpha), append(betas, beta)

			lo, hi := tridiag.Extremes(alphas, betas[:j])
			atMost(t, "the Ritz values' excess", max(least-lo, hi-most), float64(j+1)*slack)
			if !d.Exhausted() {
				d.Step(a)
				dynamicLo, dynamicHi := d.Ritz()
				require.Equal(t, [2]float64{lo, hi}, [2]float64{dynamicLo, dynamicHi})
			}
		}

		zero, x := make([]float64, n), make([]float64, n)
		d.LeastSquares(x, zero, rnorm)
		require.True(t, finite(exactNorm(x)), "x is %v", x)
		after, _ := a.residual(x, r)
		atMost(t, "the least residual", exactNorm(after), (1+1e-6)*rnorm+64*slack*exactNorm(x))
		if before := slices.Clone(x); d.Galerkin(x, zero, r) {
			require.True(t, finite(exactNorm(x)), "x is %v", x)
		} else {
			require.Equal(t, before, x)
			require.False(t, least > 1e-9*size, "Galerkin refused a positive definite operator")
		}
	})
}

// FuzzKrylov holds the reports of CG and MINRES against the exact residual.
func FuzzKrylov(f *testing.F) {
	fuzzInputs(f, 60, func(t *testing.T, in *input) {
		minres, set := in.oneIn(2), lanczos.Settings{Tol: pick(in, 0, 1e-3, 1e-12, 1e-16, 1e-30, 2), MaxIters: pick(in, 0, 0, in.below(30))}
		a, least, most := symmetric(in)
		n, tol := len(a), cmp.Or(set.Tol, 1e-8)
		b, x := generate(n, in.numbers(400)), make([]float64, n)
		easy := least > 0.01*most && set.MaxIters == 0 && tol >= 1e-12
		switch in.below(8) {
		case 1, 2:
			x, easy = generate(n, in.numbers(400)), false
		case 3: // no longer symmetric
			a[in.below(n)][in.below(n)], easy = in.float(), false
		case 4:
			b[in.below(n)], easy = in.float(), false
		}
		solve := lanczos.NewCG(n).Solve
		if minres {
			solve = lanczos.NewMINRES(n).Solve
		}
		start, bnorm := slices.Clone(x), exactNorm(b)
		result, err := solve(x, a, b, set)
		if err != nil {
			require.False(t, bnorm < math.MaxFloat64/2, err)
			require.Equal(t, start, x)
			return
		}
		require.True(t, finite(exactNorm(x)), "x is %v", x)
		require.LessOrEqual(t, result.Iterations, cmp.Or(set.MaxIters, 10*n))
		if easy || bnorm == 0 {
			require.Equal(t, lanczos.Converged, result.Status)
		}
		if bnorm == 0 || !finite(a.norm()) {
			require.True(t, bnorm == 0 || tol >= 1 || result.Status != lanczos.Converged)
			return
		}
		r, slack := a.residual(x, b)
		rnorm := exactNorm(r)
		slack += float64(n+4) * epsilon * rnorm
		if result.Status == lanczos.Converged {
			atMost(t, "the residual at convergence", rnorm, tol*bnorm+slack)
		}
		// The ratio can leave the range of float64 at either end.
		if finite(result.Residual) && finite(slack) {
			atMost(t, "the error of the reported residual", math.Abs(result.Residual*bnorm-rnorm), slack+bnorm*math.SmallestNonzeroFloat64)
		}
		if first, more := a.residual(start, b); result.Status != lanczos.IterationLimit {
			atMost(t, "the last residual", rnorm, exactNorm(first)+slack+more)
		}
	})
}
