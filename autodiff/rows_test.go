package autodiff_test

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	ad "github.com/lancbio/lancbio/autodiff"
	"github.com/lancbio/lancbio/bilevel"
	"github.com/lancbio/lancbio/internal/testkit"
	"github.com/lancbio/lancbio/vec"
)

const sumFeatures, sumOutputs = 12, 3

// sums returns formulas that sum over the given rows of data. x has a weight for each row, and y is a matrix.
func sums(t *testing.T, rows int) map[string]formula {
	rng := testkit.Rand(1)
	values, picks := testkit.Normal(rng, rows*sumFeatures), make([]int, rows)
	for i := range picks {
		picks[i] = rng.IntN(sumFeatures)
	}
	dense, csr := ad.Matrix(rows, sumFeatures, values), ad.Sparse(toCSR(t, sumFeatures, values))
	targets := ad.Matrix(rows, sumOutputs, testkit.Normal(rng, rows*sumOutputs))
	all := map[string]formula{}
	for name, scores := range map[string]func(w ad.Expr) ad.Expr{
		"dense": dense.Mul, "sparse": csr.Mul,
		"gathered": func(w ad.Expr) ad.Expr { return w.Gather(picks) },
		"network":  func(w ad.Expr) ad.Expr { return dense.Mul(w).Tanh().Mul(w.Slice(0, sumOutputs)) },
	} {
		all[name] = func(x, y ad.Expr) ad.Expr {
			losses := scores(y.Reshape(sumFeatures, sumOutputs)).Sub(targets).Softplus().Sum(ad.PerRow)
			return x.Sigmoid().MulElem(losses).Mean().Add(x.Sigmoid().Mean()).Add(y.Dot(y))
		}
	}
	return all
}

func pointFor(nx, ny int) (x, y, v []float64) {
	rng := testkit.Rand(2)
	return testkit.Normal(rng, nx), testkit.Normal(rng, ny), testkit.Normal(rng, ny)
}

func TestWorkersChangeNoBitAndAllocateNothing(t *testing.T) {
	const rows, ny = 20_011, sumFeatures * sumOutputs
	x, y, v := pointFor(rows, ny)
	all := sums(t, rows)
	all["largest"] = func(x, y ad.Expr) ad.Expr { return x.MulElem(y.T()).LogSumExp(ad.PerColumn).Square().Sum() }
	for name, g := range all {
		t.Run(name, func(t *testing.T) {
			one, three := twice(t, rows, ny, g), twice(t, rows, ny, g, ad.Workers(3))
			for _, batch := range []int{0, 15_000} {
				one.Batch(batch, 7)
				three.Batch(batch, 7)
				require.Equal(t, evaluate(one, x, y, v), evaluate(three, x, y, v))
			}
			dst := make([]float64, ny)
			assert.Zero(t, testing.AllocsPerRun(2, func() { three.Linearize(x, y).MulVec(dst, v) }))
		})
	}
	three := twice(t, rows, ny, all["network"], ad.Workers(3))
	report, err := bilevel.Check(three, x, y, bilevel.CheckOptions{})
	assert.NoError(t, err, "%v", report)
	_, err = ad.NewProblem(rows, ny, all["dense"], all["dense"], ad.Workers(-1))
	assert.ErrorIs(t, err, ad.ErrFormula)
}

// Each mini-batch is a problem of its own, and their mean, weighed by their sizes, is the whole.
func TestMiniBatchesAreUnbiased(t *testing.T) {
	const rows, size, ny = 700, 256, sumFeatures * sumOutputs
	x, y, v := pointFor(rows, ny)
	for name, g := range sums(t, rows) {
		t.Run(name, func(t *testing.T) {
			p := twice(t, rows, ny, g)
			whole, batches, draws := evaluate(p, x, y, v), map[float64]results{}, map[float64]float64{}
			const tries = 600
			for draw := range uint64(tries) {
				p.Batch(size, draw)
				value := p.Lower(nil, x, y)
				if draws[value]++; draws[value] == 1 {
					batches[value] = evaluate(p, x, y, v)
					report, err := bilevel.Check(p, x, y, bilevel.CheckOptions{})
					require.NoError(t, err, "%v", report)
				}
			}
			require.Len(t, batches, 3)
			mean := make([]float64, len(whole.flat()))
			for value, r := range batches {
				share := 0.0
				for _, e := range r.jv {
					if e != 0 {
						share += 1.0 / rows
					}
				}
				assert.InDelta(t, share, draws[value]/tries, 0.06)
				vec.Axpy(mean, share, r.flat())
			}
			assertNear(t, whole.flat(), mean, 1e-12)
			p.Batch(0, 0)
			assert.Equal(t, whole, evaluate(p, x, y, v))
		})
	}
}

func TestLargeSparseProductsMatchDenseOnesAndFollowTheMatrix(t *testing.T) {
	const rows, cols = 900, 400
	draw := func(seed uint64) []float64 {
		values := testkit.Normal(testkit.Rand(seed), rows*cols)
		for i, v := range values {
			values[i] = max(v-0.7, 0)
		}
		return values
	}
	for _, k := range []int{1, 5} {
		g := func(data ad.Expr) formula {
			return func(x, y ad.Expr) ad.Expr { return data.Mul(y.Reshape(cols, k)).Tanh().MulElem(x).Mean() }
		}
		values := draw(1)
		csr := toCSR(t, cols, values)
		x, y, v := pointFor(rows, cols*k)
		dense, tiled := twice(t, rows, cols*k, g(ad.Matrix(rows, cols, values))), twice(t, rows, cols*k, g(ad.Sparse(csr)), ad.Workers(2))
		for range 2 {
			assertNear(t, evaluate(dense, x, y, v).flat(), evaluate(tiled, x, y, v).flat(), 1e-12)
			tiled.Batch(100, 1)
			report, err := bilevel.Check(tiled, x, y, bilevel.CheckOptions{})
			assert.NoError(t, err, "%v", report)
			tiled.Batch(0, 0)
			copy(values, draw(2))
			*csr = *toCSR(t, cols, values)
		}
	}
}

func TestAFormulaThatMixesItsRowsTakesThemAll(t *testing.T) {
	const rows = 600
	data := ad.Matrix(rows, 9, testkit.Normal(testkit.Rand(1), 9*rows))
	x, y, v := pointFor(1, 9)
	picks := slices.Repeat([]int{3, 1, 4}, rows)
	for name, g := range map[string]formula{
		"neighbours":      func(_, y ad.Expr) ad.Expr { return data.Mul(y).Diff().Square().Sum() },
		"largest":         func(_, y ad.Expr) ad.Expr { return data.Mul(y).LogSumExp() },
		"squared mean":    func(_, y ad.Expr) ad.Expr { return data.Mul(y).Tanh().Mean().Square() },
		"two means":       func(_, y ad.Expr) ad.Expr { return data.Mul(y).Mean().Mul(data.Mul(y).Tanh().Mean()) },
		"one row":         func(_, y ad.Expr) ad.Expr { return data.Mul(y).Slice(0, 1).Square() },
		"gathered sum":    func(_, y ad.Expr) ad.Expr { return y.Gather(picks).Sum().Square() },
		"transposed data": func(_, y ad.Expr) ad.Expr { return data.T().Mul(data.Mul(y)).Square().Mean() },
	} {
		p := twice(t, 1, 9, g)
		whole := evaluate(p, x, y, v)
		p.Batch(10, 1)
		assert.Equal(t, whole, evaluate(p, x, y, v), name)
	}
}
