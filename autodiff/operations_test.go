package autodiff_test

import (
	"fmt"
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	ad "github.com/lancbio/lancbio/autodiff"
	"github.com/lancbio/lancbio/bilevel"
	"github.com/lancbio/lancbio/internal/testkit"
)

// operations returns each operation, on two matrices of the given shape.
func operations(t *testing.T, rows, cols int) map[string]formula {
	rng := testkit.Rand(1)
	labels, picks := make([]int, rows), make([]int, rows+2)
	for i := range labels {
		labels[i], picks[i] = rng.IntN(cols), rng.IntN(rows)
	}
	positive := func(a ad.Expr) ad.Expr { return a.Square().Add(ad.Scalar(0.5)) }
	values := testkit.Normal(rng, 9*rows)
	dense, csr := ad.Matrix(9, rows, values), ad.Sparse(toCSR(t, rows, values))
	all := map[string]formula{
		"Add":           ad.Expr.Add,
		"Sub":           ad.Expr.Sub,
		"MulElem":       ad.Expr.MulElem,
		"Div":           func(a, b ad.Expr) ad.Expr { return a.Div(positive(b)) },
		"Stack":         ad.Expr.Stack,
		"Add a row":     func(a, b ad.Expr) ad.Expr { return a.Add(b.Slice(1, 2)) },
		"Sub a column":  func(a, b ad.Expr) ad.Expr { return a.SliceCols(0, 1).Sub(b) },
		"MulElem a row": func(a, b ad.Expr) ad.Expr { return a.Slice(0, 1).MulElem(b) },
		"MulElem outer": func(a, b ad.Expr) ad.Expr { return a.Slice(0, 1).MulElem(b.SliceCols(1, 2)) },
		"Mul AᵀB":       func(a, b ad.Expr) ad.Expr { return a.T().Mul(b) },
		"Mul ABᵀ":       func(a, b ad.Expr) ad.Expr { return a.Mul(b.Slice(0, 3).T()) },
		"Mul a number":  func(a, b ad.Expr) ad.Expr { return a.Mean().Mul(b) },
	}
	unary := map[string]func(ad.Expr) ad.Expr{
		"Square": ad.Expr.Square, "Exp": ad.Expr.Exp, "Sin": ad.Expr.Sin, "Cos": ad.Expr.Cos, "Tanh": ad.Expr.Tanh,
		"Sigmoid": ad.Expr.Sigmoid, "Softplus": ad.Expr.Softplus, "T": ad.Expr.T,
		"Mul dense": dense.Mul, "Mul sparse": csr.Mul,
		"Mul dense right":  func(a ad.Expr) ad.Expr { return a.T().Mul(dense.T()) },
		"Mul sparse right": func(a ad.Expr) ad.Expr { return a.T().Mul(csr.T()) },
		"Scale":            func(a ad.Expr) ad.Expr { return a.Scale(-1.5) },
		"Sqrt":             func(a ad.Expr) ad.Expr { return positive(a).Sqrt() },
		"Log":              func(a ad.Expr) ad.Expr { return positive(a).Log() },
		"Pow 4":            func(a ad.Expr) ad.Expr { return a.Pow(4) },
		"Pow -1.3":         func(a ad.Expr) ad.Expr { return positive(a).Pow(-1.3) },
		"SmoothAbs":        func(a ad.Expr) ad.Expr { return a.SmoothAbs(0.3) },
		"Huber":            func(a ad.Expr) ad.Expr { return a.Huber(0.3) },
		"Map":              func(a ad.Expr) ad.Expr { return a.Map(math.Sinh, math.Cosh, math.Sinh) },
		"Reshape":          func(a ad.Expr) ad.Expr { return a.Reshape(cols, rows) },
		"Slice":            func(a ad.Expr) ad.Expr { return a.Slice(1, rows) },
		"SliceCols":        func(a ad.Expr) ad.Expr { return a.SliceCols(1, cols) },
		"Gather":           func(a ad.Expr) ad.Expr { return a.Gather(picks) },
		"CrossEntropy":     func(a ad.Expr) ad.Expr { return a.CrossEntropy(labels) },
		"Diff":             func(a ad.Expr) ad.Expr { return a.Reshape(1, rows*cols).Diff() },
		"Diff PerRow":      func(a ad.Expr) ad.Expr { return a.Diff(ad.PerRow) },
		"Diff PerColumn":   func(a ad.Expr) ad.Expr { return a.Diff(ad.PerColumn) },
	}
	for name, axis := range map[string][]ad.Axis{"": nil, " PerRow": {ad.PerRow}, " PerColumn": {ad.PerColumn}} {
		unary["Sum"+name] = func(a ad.Expr) ad.Expr { return a.Sum(axis...) }
		unary["Mean"+name] = func(a ad.Expr) ad.Expr { return a.Mean(axis...) }
		unary["Norm"+name] = func(a ad.Expr) ad.Expr { return a.Norm(axis...) }
		unary["LogSumExp"+name] = func(a ad.Expr) ad.Expr { return a.LogSumExp(axis...) }
		all["Dot"+name] = func(a, b ad.Expr) ad.Expr { return a.Dot(b, axis...) }
	}
	for name, op := range unary {
		all[name] = func(a, b ad.Expr) ad.Expr { return op(a.MulElem(b)) }
	}
	return all
}

// A product with the identity changes no value, but moves what follows into a loop over
// blocks of rows. So each operation runs in both ways, which must agree. At the last size the
// first way is a loop too, on row-major blocks.
func TestEachOperationPassesCheck(t *testing.T) {
	for _, s := range [][2]int{{3, 2}, {261, 9}, {1201, 7}} {
		rows, cols, n := s[0], s[1], s[0]*s[1]
		unit := make([]float64, cols*cols)
		for i := range cols {
			unit[i*cols+i] = 1
		}
		rng := testkit.Rand(2)
		x, y, v := testkit.Normal(rng, n), testkit.Normal(rng, n), testkit.Normal(rng, n)
		for name, op := range operations(t, rows, cols) {
			t.Run(fmt.Sprint(name, s), func(t *testing.T) {
				build := func(through func(ad.Expr) ad.Expr) *ad.Problem {
					return twice(t, n, n, func(x, y ad.Expr) ad.Expr {
						out := op(through(x.Add(y).Scale(0.5).Reshape(rows, cols)), through(y.Reshape(rows, cols)))
						r, c := out.Dims()
						return out.Add(ad.Matrix(r, c, testkit.Normal(testkit.Rand(3), r*c))).Square().Mean()
					})
				}
				plain := build(func(a ad.Expr) ad.Expr { return a })
				looped := build(func(a ad.Expr) ad.Expr { return a.Mul(ad.Matrix(cols, cols, unit)) })
				report, err := bilevel.Check(plain, x, y, bilevel.CheckOptions{})
				require.NoError(t, err, "%v", report)
				assertNear(t, evaluate(plain, x, y, v).flat(), evaluate(looped, x, y, v).flat(), 1e-11)
			})
		}
	}
}

// jet returns the value and two derivatives of a function of one number.
func jet(t *testing.T, f func(ad.Expr) ad.Expr, at float64) [3]float64 {
	r := evaluate(twice(t, 1, 1, func(_, y ad.Expr) ad.Expr { return f(y) }), []float64{0}, []float64{at}, []float64{1})
	return [3]float64{r.g, r.gy[0], r.av[0]}
}

func TestAwkwardPoints(t *testing.T) {
	type expr = ad.Expr
	zero, inf, tail := ad.Vector([]float64{0}), math.Inf(1), math.Exp(-50)
	pair := func(y expr) expr { return y.Stack(y.Scale(-1)).T() }
	testkit.EachKernel(t, func(t *testing.T) {
		for name, c := range map[string]struct {
			f    func(expr) expr
			at   float64
			want [3]float64
		}{
			"square at 0":         {expr.Square, 0, [3]float64{0, 0, 2}},
			"cube at 0":           {func(y expr) expr { return y.Pow(3) }, 0, [3]float64{}},
			"power 2.5 at 0":      {func(y expr) expr { return y.Pow(2.5) }, 0, [3]float64{}},
			"powers 0 and 1 at 0": {func(y expr) expr { return y.Pow(1).Add(y.Pow(0)) }, 0, [3]float64{1, 1, 0}},
			"squared norm at 0":   {func(y expr) expr { return pair(y).Norm().Square() }, 0, [3]float64{0, 0, 4}},
			"softplus high":       {expr.Softplus, 1e4, [3]float64{1e4, 1, 0}},
			"softplus low":        {expr.Softplus, -1e4, [3]float64{}},
			"softplus at 0":       {expr.Softplus, 0, [3]float64{math.Ln2, 0.5, 0.25}},
			"softplus's tail":     {expr.Softplus, -50, [3]float64{tail, tail, tail}},
			"sigmoid high":        {expr.Sigmoid, 1e4, [3]float64{1, 0, 0}},
			"sigmoid low":         {expr.Sigmoid, -1e4, [3]float64{}},
			"sigmoid's tail":      {expr.Sigmoid, 50, [3]float64{1, tail, -tail}},
			"tanh low":            {expr.Tanh, -1e4, [3]float64{-1, 0, 0}},
			"tanh near 0":         {expr.Tanh, 1e-20, [3]float64{1e-20, 1, -2e-20}},
			"tanh's tail":         {expr.Tanh, 25, [3]float64{1, 4 * tail, -8 * tail}},
			"exp low":             {expr.Exp, -1e4, [3]float64{}},
			"exp near overflow":   {expr.Exp, 705, [3]float64{math.Exp(705), math.Exp(705), math.Exp(705)}},
			"smooth |y| at 0":     {func(y expr) expr { return y.SmoothAbs(1e-200) }, 0, [3]float64{1e-200, 0, 1e200}},
			"smooth |y| far out":  {func(y expr) expr { return y.SmoothAbs(1) }, -1e200, [3]float64{1e200, -1, 0}},
			"Huber far out":       {func(y expr) expr { return y.Huber(2) }, -1e4, [3]float64{19998, -2, 0}},
			"log-sum-exp":         {func(y expr) expr { return pair(y).LogSumExp() }, -1e4, [3]float64{1e4, -1, 0}},
			"log-sum-exp of −∞":   {func(y expr) expr { return y.Stack(ad.Scalar(-inf)).LogSumExp() }, 3, [3]float64{3, 1, 0}},
			"0·log 0":             {func(y expr) expr { return zero.MulElem(y.Log()) }, 0, [3]float64{}},
			"0·(log √0)²":         {func(y expr) expr { return y.Sqrt().Log().Square().Dot(zero) }, 0, [3]float64{}},
			"0·missing":           {func(y expr) expr { return y.Sub(ad.Vector([]float64{math.NaN()})).Square().Dot(zero) }, 1, [3]float64{}},
			"0·missing, used twice": {func(y expr) expr {
				e := y.MulElem(ad.Vector([]float64{math.NaN()}))
				return e.MulElem(e.Scale(2)).Dot(zero)
			}, 1, [3]float64{}},
			"0·log 0 among factors": {func(y expr) expr {
				e := y.Log()
				for range 7 {
					e = e.MulElem(ad.Vector([]float64{2}))
				}
				return zero.MulElem(e)
			}, 0, [3]float64{}},
			"log 0 scaled by 0": {func(y expr) expr { return y.Log().Scale(0).Add(y) }, 0, [3]float64{0, 1, 0}},
		} {
			for order, got := range jet(t, c.f, c.at) {
				assert.InDelta(t, c.want[order], got, 1e-14*math.Abs(c.want[order]), "%s: derivative %d", name, order)
			}
		}
		for label, want := range [][3]float64{{0, 0, 0}, {2e4, 2, 0}} {
			got := jet(t, func(y expr) expr { return pair(y).CrossEntropy([]int{label}) }, 1e4)
			assert.InDeltaSlice(t, want[:], got[:], 1e-40)
		}
		assert.True(t, math.IsNaN(jet(t, func(y expr) expr { return y.Sqrt().Square() }, 0)[1]), "0·∞ stands for 1 here, so it must not become 0")
		for _, f := range []func(expr) expr{expr.Exp, expr.Tanh, expr.Sigmoid, expr.Softplus,
			func(y expr) expr { return y.Huber(1) },
			func(y expr) expr { return y.Stack(zero).LogSumExp() },
			func(y expr) expr { return y.Stack(zero).T().CrossEntropy([]int{1}) },
			func(y expr) expr { return zero.Stack(y).T().CrossEntropy([]int{0}) },
		} {
			assert.True(t, math.IsNaN(jet(t, f, math.NaN())[0]))
		}
	})
}

func TestFunctionsMatchPackageMath(t *testing.T) {
	for name, c := range map[string]struct {
		f    func(ad.Expr) ad.Expr
		want func(float64) float64
	}{
		"Exp": {ad.Expr.Exp, math.Exp}, "Tanh": {ad.Expr.Tanh, math.Tanh},
		"Sigmoid":  {ad.Expr.Sigmoid, func(a float64) float64 { return 1 / (1 + math.Exp(-a)) }},
		"Softplus": {ad.Expr.Softplus, func(a float64) float64 { return math.Log1p(math.Exp(a)) }},
	} {
		p := twice(t, 1, 1, func(_, y ad.Expr) ad.Expr { return c.f(y) })
		for size := 1e-9; size < 700; size *= 1.1 {
			for _, a := range []float64{size, -size} {
				require.InEpsilon(t, c.want(a), p.Lower(nil, []float64{0}, []float64{a}), 2e-15, "%s(%v)", name, a)
			}
		}
	}
}

// The shapes have several blocks of rows, panels of features and groups of columns.
func TestLargeProducts(t *testing.T) {
	testkit.EachKernel(t, func(t *testing.T) {
		for _, s := range [][3]int{{70, 403, 26}, {35, 3100, 1}, {600, 8, 3}, {2, 20, 300}} {
			rows, inner, cols := s[0], s[1], s[2]
			rng := testkit.Rand(4)
			a, w, v := testkit.Normal(rng, rows*inner), testkit.Normal(rng, inner*cols), testkit.Normal(rng, inner*cols)
			got := evaluate(twice(t, len(a), len(w), func(x, y ad.Expr) ad.Expr {
				return x.Reshape(rows, inner).Mul(y.Reshape(inner, cols)).Square().Sum().Scale(0.5)
			}), a, w, v)
			// With Z = A·W and T = A·V, the products are Aᵀ·T and T·Wᵀ + Z·Vᵀ.
			av, jv := make([]float64, len(w)), make([]float64, len(a))
			for i := range rows {
				for c := range cols {
					var z, tangent float64
					for j := range inner {
						z, tangent = z+a[i*inner+j]*w[j*cols+c], tangent+a[i*inner+j]*v[j*cols+c]
					}
					for j := range inner {
						av[j*cols+c] += a[i*inner+j] * tangent
						jv[i*inner+j] += tangent*w[j*cols+c] + z*v[j*cols+c]
					}
				}
			}
			require.InDeltaSlice(t, av, got.av, 1e-9, "%v", s)
			require.InDeltaSlice(t, jv, got.jv, 1e-9, "%v", s)
		}
	})
}
