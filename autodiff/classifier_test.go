package autodiff_test

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	ad "github.com/lancbio/lancbio/autodiff"
	"github.com/lancbio/lancbio/bilevel"
	"github.com/lancbio/lancbio/internal/engine"
	"github.com/lancbio/lancbio/internal/pass"
	"github.com/lancbio/lancbio/internal/pool"
	"github.com/lancbio/lancbio/internal/testkit"
	"github.com/lancbio/lancbio/sparse"
	"github.com/lancbio/lancbio/vec"
)

// A device runs passes on a copy of the rows, and counts those that are open.
type device struct {
	open    int
	refusal error
}

type devicePass struct {
	pass.Pass
	on *device
}

func (d *device) Open(s pass.Spec, workers *pool.Pool) (pass.Pass, error) {
	if d.refusal != nil {
		return nil, d.refusal
	}
	rows := make([]int, len(s.Labels))
	for i := range rows {
		rows[i] = i
	}
	s.Set = s.Subset(rows)
	d.open++
	return devicePass{pass.New(s, workers), d}, nil
}

func (p devicePass) Close() error {
	p.on.open--
	return nil
}

// The sizes of a table, which even at a density of a fifth is large enough for a data pass and a preconditioner.
const tableRows, tableFeatures, tableClasses = 1600, 100, 10

// A table has the same rows as a dense and as a sparse matrix.
type table struct {
	values []float64
	csr    *sparse.CSR
	labels []int
}

// newTable returns rows whose features differ in size, and tell something of the labels.
func newTable(t *testing.T, density float64, seed uint64) *table {
	rng := testkit.Rand(seed)
	d := &table{values: make([]float64, tableRows*tableFeatures)}
	for i := range tableRows {
		d.labels = append(d.labels, rng.IntN(tableClasses))
		for j := range tableFeatures {
			if v := rng.NormFloat64(); rng.Float64() < density {
				if j%tableClasses == d.labels[i] {
					v += 0.5
				}
				d.values[i*tableFeatures+j] = v * math.Exp(float64(j%7-4))
			}
		}
	}
	d.csr = toCSR(t, tableFeatures, d.values)
	return d
}

func (d *table) matrix(dense bool) ad.Expr {
	if dense {
		return ad.Matrix(tableRows, tableFeatures, d.values)
	}
	return ad.Sparse(d.csr)
}

func (d *table) overwrite(with *table) {
	copy(d.values, with.values)
	copy(d.labels, with.labels)
	*d.csr = *with.csr
}

const tableY = (tableFeatures + 1) * tableClasses

// parts cuts y into W and the bias.
func parts(y ad.Expr) (w, bias ad.Expr) {
	all := y.Reshape(tableFeatures+1, tableClasses)
	return all.Slice(0, tableFeatures), all.Slice(tableFeatures, tableFeatures+1)
}

func (d *table) losses(dense bool, y ad.Expr) ad.Expr {
	w, bias := parts(y)
	return d.matrix(dense).Mul(w).Add(bias).CrossEntropy(d.labels)
}

// cleaning returns hyper-cleaning, which is validated on its training rows.
func (d *table) cleaning(dense bool) (f, g formula) {
	return func(_, y ad.Expr) ad.Expr { return d.losses(dense, y).Mean() },
		func(x, y ad.Expr) ad.Expr {
			return x.Sigmoid().MulElem(d.losses(dense, y)).Mean().Add(y.Dot(y).Scale(0.001))
		}
}

// veiled returns f in a form in which no term is recognised.
func veiled(f formula) formula {
	constant := func(c float64) func(float64) float64 { return func(float64) float64 { return c } }
	return func(x, y ad.Expr) ad.Expr {
		return f(x, y).Map(func(v float64) float64 { return v }, constant(1), constant(0))
	}
}

func mustProblem(t *testing.T, nx, ny int, f, g formula, options ...ad.Option) *ad.Problem {
	t.Helper()
	p, err := ad.NewProblem(nx, ny, f, g, options...)
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, p.Close()) })
	return p
}

func smallPoint(nx, ny int) (x, y, v []float64) {
	rng := testkit.Rand(9)
	x, y, v = testkit.Normal(rng, nx), testkit.Normal(rng, ny), testkit.Normal(rng, ny)
	vec.Scale(y, 0.1, y)
	return x, y, v
}

// rounding is the tolerance between two ways to compute one result.
const rounding = 1e-11

func assertSame(t *testing.T, want, got results) {
	t.Helper()
	all := func(r results) []float64 { return slices.Concat([]float64{r.f}, r.fx, r.fy, r.flat()) }
	assertNear(t, all(want), all(got), rounding)
}

func TestClassifiersAreRecognisedHoweverTheyAreWritten(t *testing.T) {
	const n, d, k = tableRows, tableFeatures, tableClasses
	data, weights := newTable(t, 0.2, 1), ad.Vector(slices.Repeat([]float64{0, 1, 2, 3}, n/4))
	// What a formula gets: plain operations, a data pass, or one with a preconditioner.
	const plain, passes, preconditioned = 0, 1, 2
	for name, c := range map[string]struct {
		nx, ny, gets int
		g            func(rows, x, y, losses ad.Expr) ad.Expr // losses may be used if y has a bias
	}{
		"weighted mean": {n, tableY, preconditioned, func(_, x, y, losses ad.Expr) ad.Expr {
			return x.Sigmoid().MulElem(losses).Mean().Add(y.Dot(y).Scale(0.01))
		}},
		"normalised weights": {n, tableY, preconditioned, func(_, x, y, losses ad.Expr) ad.Expr {
			return y.Norm().Square().Add(losses.Dot(x.Exp()).Div(x.Exp().Sum()))
		}},
		"row times column": {1, tableY, preconditioned, func(_, x, y, losses ad.Expr) ad.Expr {
			return weights.T().Mul(losses).Add(x.Exp().Mul(y.T().Mul(y))).Add(x.Square())
		}},
		"one loss twice": {n, tableY, preconditioned, func(_, x, y, losses ad.Expr) ad.Expr {
			return losses.Sum().Add(y.Square().Mean()).Sub(losses.Dot(x.Sigmoid())).Scale(0.5)
		}},
		"weights by group": {3, tableY, preconditioned, func(_, x, y, losses ad.Expr) ad.Expr {
			return losses.Dot(x.Exp().Gather(slices.Repeat([]int{0, 1, 2, 1}, n/4))).Add(y.Dot(y))
		}},
		"penalty for each feature, and a free bias": {d, tableY, preconditioned, func(_, x, y, losses ad.Expr) ad.Expr {
			w, _ := parts(y)
			return losses.Mean().Add(x.Exp().Dot(w.Square().Sum(ad.PerRow)))
		}},
		"penalties for two parts": {2, tableY, preconditioned, func(_, x, y, losses ad.Expr) ad.Expr {
			w, bias := parts(y)
			return losses.Mean().Add(x.Slice(0, 1).Exp().Mul(w.Dot(w))).Add(x.Slice(1, 2).Mul(bias).Square().Sum())
		}},
		"no bias": {d, d * k, preconditioned, func(rows, x, y, _ ad.Expr) ad.Expr {
			w := y.Reshape(d, k)
			return rows.Mul(w).CrossEntropy(data.labels).Mean().Add(x.MulElem(w).Square().Mean())
		}},
		"penalty for each entry": {tableY, tableY, preconditioned, func(_, x, y, losses ad.Expr) ad.Expr {
			return losses.Mean().Add(y.Dot(x.Exp().MulElem(y)))
		}},
		"penalty for each class": {k, tableY, preconditioned, func(_, x, y, losses ad.Expr) ad.Expr {
			w, _ := parts(y)
			return losses.Mean().Add(w.Square().MulElem(x.Exp().T()).Sum())
		}},
		"elastic net about a centre": {tableY, tableY, preconditioned, func(_, x, y, losses ad.Expr) ad.Expr {
			w, _ := parts(y)
			return losses.Mean().Add(y.Dot(y)).Add(w.SmoothAbs(0.1).Sum()).Add(y.Sub(x).Square().Sum())
		}},
		"squares across rows": {1, tableY, preconditioned, func(_, _, y, losses ad.Expr) ad.Expr {
			return losses.Mean().Add(y.Slice(3, 3+2*k).Square().Sum())
		}},
		"penalty that is not convex": {1, tableY, passes, func(_, _, y, losses ad.Expr) ad.Expr {
			return losses.Mean().Add(y.Pow(4).Sum()).Sub(y.Dot(y))
		}},
		"no penalty": {n, tableY, passes, func(_, x, _, losses ad.Expr) ad.Expr { return losses.Dot(x) }},
		"coupled penalty": {1, tableY, passes, func(_, _, y, losses ad.Expr) ad.Expr {
			return losses.Mean().Add(y.Dot(y)).Add(y.Slice(0, k).Dot(y.Slice(k, 2*k)))
		}},
		"smooth penalty": {1, tableY, passes, func(_, _, y, losses ad.Expr) ad.Expr {
			return losses.Mean().Add(y.Diff().Square().Sum())
		}},
		"bias first": {1, tableY, preconditioned, func(rows, _, y, _ ad.Expr) ad.Expr {
			return y.Slice(0, k).T().Add(rows.Mul(y.Slice(k, tableY).Reshape(d, k))).CrossEntropy(data.labels).Mean().Add(y.Dot(y))
		}},
		"W of x and y": {d, d * k, passes, func(rows, x, y, _ ad.Expr) ad.Expr {
			w := y.Reshape(k, d).T().Tanh().MulElem(x)
			return rows.Mul(w).CrossEntropy(data.labels).Mean().Add(w.Dot(w))
		}},
		"weights of y": {1, tableY, plain, func(_, _, y, losses ad.Expr) ad.Expr { return losses.Mean().Mul(y.Dot(y)) }},
		"root":         {1, tableY, plain, func(_, _, _, losses ad.Expr) ad.Expr { return losses.Sqrt().Mean() }},
	} {
		for _, dense := range []bool{true, false} {
			t.Run(fmt.Sprint(name, dense), func(t *testing.T) {
				g := func(x, y ad.Expr) ad.Expr { return c.g(data.matrix(dense), x, y, data.losses(dense, y)) }
				p, reference := mustProblem(t, c.nx, c.ny, g, g), mustProblem(t, c.nx, c.ny, veiled(g), veiled(g))
				e := engine.Of(p)
				assert.Equal(t, []bool{c.gets >= passes, c.gets == preconditioned}, []bool{e.Regrader != nil, e.Fused != nil})
				x, y, v := smallPoint(c.nx, c.ny)
				want := evaluate(reference, x, y, v)
				if assertSame(t, want, evaluate(p, x, y, v)); e.Regrader != nil {
					got := make([]float64, c.ny)
					p.Linearize(slices.Repeat([]float64{0.3}, c.nx), y)
					e.Regrader.Regrade(got, x)
					assertNear(t, want.gy, got, rounding)
				}
			})
		}
	}
}

func TestSmallClassifiersStayPlain(t *testing.T) {
	assert.Nil(t, engine.Of(newMixture(t, 1).problem(t)).Regrader)
	data := newTable(t, 1, 1)
	g := func(_, y ad.Expr) ad.Expr {
		return data.matrix(true).Slice(100, 200).Mul(y.Reshape(tableFeatures, tableClasses)).CrossEntropy(data.labels[100:200]).Sum()
	}
	p := mustProblem(t, 1, tableFeatures*tableClasses, g, g)
	assert.Nil(t, engine.Of(p).Regrader)
	x, y, v := smallPoint(p.Dims())
	assertSame(t, evaluate(p, x, y, v), evaluate(mustProblem(t, 1, len(y), g, g, ad.On(new(device))), x, y, v))
}

func TestThePreconditionerSavesProducts(t *testing.T) {
	data := newTable(t, 1, 1)
	f, ridge := data.cleaning(true)
	for _, g := range []formula{ridge, func(x, y ad.Expr) ad.Expr {
		w, _ := parts(y)
		return data.losses(true, y).Dot(x.Sigmoid()).Add(w.SmoothAbs(1).Sum())
	}} {
		var products [2]int
		var phi [2]float64
		for i, g := range []formula{g, veiled(g)} {
			s, err := bilevel.NewSolver(mustProblem(t, tableRows, tableY, f, g), nil, nil, bilevel.Options{})
			require.NoError(t, err)
			require.NoError(t, s.Step())
			products[i], phi[i] = s.Stats().HVPs, s.Stats().Upper
		}
		assert.Less(t, 2*products[0], products[1])
		assert.InEpsilon(t, phi[1], phi[0], 0.01)
	}
}

// eachLayout runs a test on every way in which a pass may hold the rows.
func eachLayout(t *testing.T, test func(t *testing.T, density float64, dense bool, on ad.Option)) {
	for _, density := range []float64{0.2, 1} {
		for _, dense := range []bool{true, false} {
			t.Run(fmt.Sprint(density, dense), func(t *testing.T) { test(t, density, dense, ad.Workers(2)) })
		}
	}
}

func TestAPassFollowsItsData(t *testing.T) {
	test := func(t *testing.T, density float64, dense bool, on ad.Option) {
		data := newTable(t, density, 1)
		f, g := data.cleaning(dense)
		p, reference := mustProblem(t, tableRows, tableY, f, g, on), mustProblem(t, tableRows, tableY, veiled(f), veiled(g))
		x, y, v := smallPoint(p.Dims())
		s, err := bilevel.NewSolver(p, x, nil, bilevel.Options{})
		require.NoError(t, err)
		require.NoError(t, s.Step())
		w, err := bilevel.NewWorkspace(p)
		require.NoError(t, err)

		data.values[5], data.labels[7] = data.values[5]+1, (data.labels[7]+1)%tableClasses
		assertSame(t, evaluate(reference, x, y, v), evaluate(p, x, y, v))

		data.overwrite(newTable(t, 0.5, 2))
		s.Changed()
		require.NoError(t, s.Step())
		assert.InEpsilon(t, reference.Upper(nil, nil, s.X(), s.Y()), s.Stats().Upper, 1e-12)

		p.Lower(nil, x, y)
		data.overwrite(newTable(t, density, 3))
		want, got := evaluate(reference, x, y, v), make([]float64, tableY)
		p.Linearize(x, y).MulVec(got, v)
		assertNear(t, want.av, got, rounding)
		assertSame(t, want, evaluate(p, x, y, v))

		for seed := range uint64(2) {
			data.overwrite(newTable(t, density, 4+seed))
			require.NoError(t, w.SolveLower(t.Context(), x, y, 1e-6))
			reference.Lower(got, x, y)
			assert.Less(t, vec.Norm(got), 1e-5)
		}
	}
	eachLayout(t, test)
	d := new(device)
	for _, dense := range []bool{true, false} {
		t.Run(fmt.Sprint("device", dense), func(t *testing.T) { test(t, 0.2, dense, ad.On(d)) })
	}
	assert.Zero(t, d.open)
}

func TestAPassAllocatesNothingAndWorkersChangeNoBit(t *testing.T) {
	eachLayout(t, func(t *testing.T, density float64, dense bool, on ad.Option) {
		sets := []*table{newTable(t, density, 1), newTable(t, density, 2)}
		paper := bilevel.Options{Outer: bilevel.Schedule{Step: 1}, Inner: bilevel.Schedule{Step: 0.01}, Batch: 100}
		for _, o := range []bilevel.Options{{}, {Adaptive: true}, paper} {
			var ends [2][]float64
			for i, on := range []ad.Option{ad.Workers(1), on} {
				data, turn := newTable(t, density, 1), 0
				f, g := data.cleaning(dense)
				s, err := bilevel.NewSolver(mustProblem(t, tableRows, tableY, f, g, on), nil, nil, o)
				require.NoError(t, err)
				assert.Empty(t, testkit.Allocations(2, func() {
					data.overwrite(sets[turn%2])
					s.Changed()
					err, turn = errors.Join(err, s.Step()), turn+1
				}))
				require.NoError(t, err)
				ends[i] = slices.Concat(s.X(), s.Y())
			}
			assert.True(t, slices.Equal(ends[0], ends[1]))
		}
	})
}

func TestBatchesOfAPassAreUnbiased(t *testing.T) {
	f, g := newTable(t, 0.2, 1).cleaning(false)
	p := mustProblem(t, tableRows, tableY, f, g)
	x, y, v := smallPoint(p.Dims())
	const parts = 4
	all, mean := evaluate(p, x, y, v), make([]float64, 2*tableY+tableRows)
	for part := range uint64(parts) {
		draw := (2*part + 1) << 32 / (2 * parts)
		p.Batch(tableRows/parts, draw<<32|draw)
		r := evaluate(p, x, y, v)
		assert.NotEqual(t, all.g, r.g)
		vec.Axpy(mean, 1.0/parts, slices.Concat(r.fy, r.av, r.jv))
	}
	assertNear(t, slices.Concat(all.fy, all.av, all.jv), mean, rounding)
}

func TestFaultsInAPassAreNamed(t *testing.T) {
	data := newTable(t, 0.2, 1)
	rows, place := ad.Matrix(tableRows, tableFeatures, data.values), here()
	g := func(_, y ad.Expr) ad.Expr {
		return rows.Mul(y.Reshape(tableFeatures, tableClasses)).CrossEntropy(data.labels).Sum()
	}
	p := mustProblem(t, 1, tableFeatures*tableClasses, g, g)
	x, y, _ := smallPoint(p.Dims())
	data.values[2*tableFeatures+3] = math.NaN()
	p.Lower(nil, x, y)
	assert.EqualError(t, p.Trace(), "autodiff: g is not finite: "+place+": Matrix is NaN in row 2, column 3 of 1600×100")

	f, g := data.cleaning(false)
	p = mustProblem(t, tableRows, tableY, f, g)
	x, y, v := smallPoint(p.Dims())
	panicOf := func() (message string) {
		defer func() { message = fmt.Sprint(recover()) }()
		evaluate(p, x, y, v)
		return ""
	}
	data.labels[7] = tableClasses
	assert.Regexp(t, `^autodiff: .*classifier_test.go:\d+: CrossEntropy: index 7 has become 10`, panicOf())
	data.labels[7], *data.csr = 0, *data.csr.Transpose()
	assert.Regexp(t, `^autodiff: .* 1600×100 has become 100×1600`, panicOf())
}

func TestADevicesFailuresAreErrors(t *testing.T) {
	square := func(_, y ad.Expr) ad.Expr { return y.Dot(y) }
	_, err := ad.NewProblem(1, 1, square, square, ad.On(new(device)))
	assert.ErrorIs(t, err, ad.ErrFormula)
	assert.ErrorContains(t, err, "a device runs only the loss of a linear classifier")

	data, d := newTable(t, 0.2, 1), new(device)
	f, g := data.cleaning(true)
	p := mustProblem(t, tableRows, tableY, f, g, ad.On(d))
	d.refusal = errors.New("out of memory")
	_, err = ad.NewProblem(tableRows, tableY, f, g, ad.On(d))
	assert.ErrorIs(t, err, d.refusal)

	x, y, _ := smallPoint(p.Dims())
	data.values[0]++
	assert.True(t, math.IsNaN(p.Lower(nil, x, y)))
	assert.ErrorIs(t, p.Err(), d.refusal)
}

func TestAClassOrARowCanBeSwitchedOff(t *testing.T) {
	const ny = tableFeatures * tableClasses
	data := newTable(t, 1, 1)
	for i := range data.labels {
		data.labels[i] %= tableClasses - 1
		data.values[i*tableFeatures] = 1
	}
	x, y, v := smallPoint(1, ny)
	logits := func(y ad.Expr) ad.Expr { return data.matrix(true).Mul(y.Reshape(tableFeatures, tableClasses)) }
	for _, off := range []float64{-1e30, math.Inf(-1)} {
		mask := ad.Matrix(1, tableClasses, append(make([]float64, tableClasses-1), off))
		rest := func(_, y ad.Expr) ad.Expr {
			return logits(y).T().Slice(0, tableClasses-1).T().CrossEntropy(data.labels).Mean()
		}
		for _, masked := range []func(y ad.Expr) ad.Expr{
			func(y ad.Expr) ad.Expr { return logits(y).Add(mask) },
			func(y ad.Expr) ad.Expr {
				w := y.Reshape(tableFeatures, tableClasses)
				return data.matrix(true).Mul(w.Slice(0, 1).Add(mask).Stack(w.Slice(1, tableFeatures)))
			},
		} {
			g := func(_, y ad.Expr) ad.Expr { return masked(y).CrossEntropy(data.labels).Mean() }
			assertSame(t, evaluate(mustProblem(t, 1, ny, rest, rest), x, y, v), evaluate(mustProblem(t, 1, ny, g, g), x, y, v))
		}
	}

	weights := slices.Repeat([]float64{0, 1}, tableRows/2)
	g := func(_, y ad.Expr) ad.Expr {
		return ad.Vector(weights).MulElem(logits(y).CrossEntropy(data.labels)).Mean()
	}
	p := mustProblem(t, 1, ny, g, g)
	want := p.Lower(nil, x, y)
	data.values[0] = math.NaN()
	assert.InDelta(t, want, p.Lower(nil, x, y), rounding)
}
