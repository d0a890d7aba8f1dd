package fuzz

import (
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	ad "github.com/lancbio/lancbio/autodiff"
	"github.com/lancbio/lancbio/internal/testkit"
	"github.com/lancbio/lancbio/sparse"
	"github.com/lancbio/lancbio/vec"
)

// A term is a formula with its value, which plain loops have computed.
type term struct {
	ad.Expr
	value matrix
}

func tabulate(e ad.Expr, rows, cols int, entry func(i, j int) float64) term {
	m := newMatrix(rows, cols)
	for i := range rows {
		for j := range cols {
			m[i][j] = entry(i, j)
		}
	}
	return term{e, m}
}

func (a term) dims() (rows, cols int) { return len(a.value), len(a.value[0]) }

// at broadcasts.
func (a term) at(i, j int) float64 { return a.value[i%len(a.value)][j%len(a.value[0])] }

func (a term) each(e ad.Expr, f func(float64) float64) term {
	rows, cols := a.dims()
	return tabulate(e, rows, cols, func(i, j int) float64 { return f(a.at(i, j)) })
}

func (a term) pairs(e ad.Expr, b term, f func(a, b float64) float64) term {
	rows, cols := a.dims()
	return tabulate(e, max(rows, len(b.value)), max(cols, len(b.value[0])), func(i, j int) float64 { return f(a.at(i, j), b.at(i, j)) })
}

func (a term) times(b term) term {
	return tabulate(a.Mul(b.Expr), len(a.value), len(b.value[0]), func(i, j int) (sum float64) {
		for k, v := range a.value[i] {
			sum += v * b.value[k][j]
		}
		return sum
	})
}

func (a term) transposed() term {
	return tabulate(a.T(), len(a.value[0]), len(a.value), func(i, j int) float64 { return a.value[j][i] })
}

func (a term) reshaped(rows, cols int) term {
	flat := slices.Concat(a.value...)
	return tabulate(a.Reshape(rows, cols), rows, cols, func(i, j int) float64 { return flat[i*cols+j] })
}

// fold returns finish of the sum of f over each group of entries, and of their number.
func (a term) fold(e ad.Expr, axis []ad.Axis, f func(float64) float64, finish func(sum, n float64) float64) term {
	rows, cols := 1, 1
	if slices.Contains(axis, ad.PerRow) {
		rows = len(a.value)
	} else if axis != nil {
		cols = len(a.value[0])
	}
	sums := newMatrix(rows, cols)
	for i, row := range a.value {
		for j, v := range row {
			sums[i%rows][j%cols] += f(v)
		}
	}
	n := len(a.value) * len(a.value[0]) / (rows * cols)
	return tabulate(e, rows, cols, func(i, j int) float64 { return finish(sums[i][j], float64(n)) })
}

func (a term) mean(axis ...ad.Axis) term {
	return a.fold(a.Mean(axis...), axis, func(v float64) float64 { return v }, func(sum, n float64) float64 { return sum / n })
}

// A composer draws a random formula, whose terms often share parts.
type composer struct {
	*input
	terms []term
	sides [3]int
}

func (c *composer) side() int { return pick(c.input, 1, c.sides[0], c.sides[1], c.sides[2]) }

// constant returns a dense or sparse matrix with entries of at most the given size.
func (c *composer) constant(rows, cols int, size float64, compressed bool) term {
	values := generate(rows*cols, func() float64 { return size * float64(c.rng.IntN(9)-4) / 4 })
	a := tabulate(ad.Matrix(rows, cols, values), rows, cols, func(i, j int) float64 { return values[i*cols+j] })
	if compressed {
		var b sparse.Builder
		for _, row := range a.value {
			for j, v := range row {
				b.Add(j, v)
			}
			b.EndRow()
		}
		m, _ := b.Build(cols) // a nil matrix fails NewProblem
		a.Expr = ad.Sparse(m)
	}
	return a
}

// shaped returns a term of the given shape: an earlier one, or one made of an earlier one's entries.
func (c *composer) shaped(rows, cols int) term {
	for _, a := range slices.Backward(c.terms) {
		if r, k := a.dims(); r == rows && k == cols && c.oneIn(2) {
			return a
		}
	}
	if c.oneIn(4) {
		return c.constant(rows, cols, 1, false)
	}
	a := c.terms[c.below(len(c.terms))]
	n := len(a.value) * len(a.value[0])
	return c.gather(a.reshaped(n, 1), rows*cols).reshaped(rows, cols)
}

func (c *composer) gather(a term, n int) term {
	picks := generate(n, func() int { return c.rng.IntN(len(a.value)) })
	return tabulate(a.Gather(picks), n, len(a.value[0]), func(i, j int) float64 { return a.value[picks[i]][j] })
}

func (c *composer) function(a term) term {
	positive := a.each(a.SmoothAbs(1), func(v float64) float64 { return math.Hypot(v, 1) })
	p := pick(c.input, -2, -1, -0.5, 0, 0.5, 1, 1.3, 2, 3)
	return []term{
		a.each(a.Sin(), math.Sin), a.each(a.Cos(), math.Cos), a.each(a.Tanh(), math.Tanh), a.each(a.Exp(), math.Exp),
		a.each(a.Sigmoid(), func(v float64) float64 { return 1 / (1 + math.Exp(-v)) }),
		a.each(a.Softplus(), func(v float64) float64 { return math.Log1p(math.Exp(v)) }),
		a.each(a.Square(), func(v float64) float64 { return v * v }),
		a.each(a.Scale(p), func(v float64) float64 { return v * p }),
		positive.each(positive.Log(), math.Log),
		positive.each(positive.Pow(p), func(v float64) float64 { return math.Pow(v, p) }),
	}[c.below(10)]
}

func (c *composer) arithmetic(a term) term {
	rows, cols := a.dims()
	partner := func(n int) int {
		if n == 1 {
			return c.side()
		}
		return pick(c.input, n, n, 1)
	}
	b := c.shaped(partner(rows), partner(cols))
	if c.oneIn(2) {
		a, b = b, a
	}
	return []term{
		a.pairs(a.Add(b.Expr), b, func(a, b float64) float64 { return a + b }),
		a.pairs(a.Sub(b.Expr), b, func(a, b float64) float64 { return a - b }),
		a.pairs(a.MulElem(b.Expr), b, func(a, b float64) float64 { return a * b }),
		a.pairs(a.Div(b.SmoothAbs(1)), b, func(a, b float64) float64 { return a / math.Hypot(b, 1) }),
	}[c.below(4)]
}

func (c *composer) product(a term) term {
	rows, cols := a.dims()
	switch c.below(5) {
	case 0:
		return c.constant(c.side(), rows, 1/math.Sqrt(float64(rows)), c.oneIn(3)).times(a)
	case 1:
		return a.times(c.constant(cols, c.side(), 1/math.Sqrt(float64(cols)), c.oneIn(3)))
	case 2:
		return c.constant(rows, c.side(), 1/math.Sqrt(float64(rows)), c.oneIn(3)).transposed().times(a)
	case 3:
		return a.transposed().times(c.shaped(rows, c.side()))
	}
	return a.times(c.shaped(cols, c.side()))
}

func (c *composer) reduction(a term) term {
	axis := [][]ad.Axis{nil, {ad.PerRow}, {ad.PerColumn}}[c.below(3)]
	log := func(sum, _ float64) float64 { return math.Log(sum) }
	switch rows, cols := a.dims(); c.below(3) {
	case 0:
		return a.mean(axis...)
	case 1:
		labels := generate(rows, func() int { return c.rng.IntN(cols) })
		spread := a.fold(a.Expr, []ad.Axis{ad.PerRow}, math.Exp, log)
		return tabulate(a.CrossEntropy(labels), rows, 1, func(i, _ int) float64 { return spread.at(i, 0) - a.at(i, labels[i]) })
	}
	return a.fold(a.LogSumExp(axis...), axis, math.Exp, log)
}

func (c *composer) rearrangement(a term) term {
	rows, cols := a.dims()
	switch c.below(7) {
	case 0:
		return a.reshaped(cols, rows)
	case 1:
		return c.gather(a, c.side())
	case 2:
		lo := c.below(rows)
		hi := lo + 1 + c.below(rows-lo)
		return term{a.Slice(lo, hi), a.value[lo:hi]}
	case 3:
		lo := c.below(cols)
		n := 1 + c.below(cols-lo)
		return tabulate(a.SliceCols(lo, lo+n), rows, n, func(i, j int) float64 { return a.at(i, lo+j) })
	case 4:
		b := c.shaped(1+c.below(2), cols)
		return term{a.Stack(b.Expr), slices.Concat(a.value, b.value)}
	case 5:
		if cols > 1 {
			return tabulate(a.Diff(ad.PerRow), rows, cols-1, func(i, j int) float64 { return a.at(i, j+1) - a.at(i, j) })
		}
	}
	return a.transposed()
}

// compose returns a number that depends on the last terms. No term is large, so that
// differences can resolve the derivatives.
func (c *composer) compose() term {
	steps := []func(term) term{c.function, c.arithmetic, c.arithmetic, c.product, c.product, c.reduction, c.rearrangement}
	for range 1 + c.below(14) {
		a := steps[c.below(len(steps))](c.terms[len(c.terms)-1-c.below(min(3, len(c.terms)))])
		flat := slices.Concat(a.value...)
		if size := max(slices.Max(flat), -slices.Min(flat)); size > 2 {
			a = a.each(a.Scale(1/size), func(v float64) float64 { return v / size })
		}
		if len(flat) < 20000 {
			c.terms = append(c.terms, a)
		}
	}
	total := c.terms[1].mean()
	for _, a := range c.terms[max(len(c.terms)-3, 0):] {
		if c.oneIn(2) {
			a = a.each(a.Sin(), math.Sin)
		}
		m := a.mean()
		total = total.pairs(total.Add(m.Expr), m, func(a, b float64) float64 { return a + b })
	}
	return total
}

// FuzzAutodiff checks a random formula's value against plain loops, its derivatives against
// central differences, and that its Hessian is symmetric.
func FuzzAutodiff(f *testing.F) {
	fuzzInputs(f, 150, func(t *testing.T, in *input) {
		c := composer{input: in, sides: [3]int{2 + in.below(6), 8 + in.below(22), pick(in, 3, 17, 65, 257, 270, 600)}}
		nx, rows, cols := c.side(), c.side(), min(c.side(), 20)
		ny := rows * cols
		x, y := testkit.Normal(in.rng, nx), testkit.Normal(in.rng, ny)
		var want float64
		p, err := ad.NewProblem(nx, ny, func(x, _ ad.Expr) ad.Expr { return x.Sum() }, func(ex, ey ad.Expr) ad.Expr {
			c.terms = []term{
				tabulate(ex, nx, 1, func(i, _ int) float64 { return x[i] }),
				term{ey, matrix{y}}.reshaped(rows, cols),
			}
			g := c.compose()
			want = g.at(0, 0)
			return g.Expr
		})
		require.NoError(t, err)
		u, v, dx := testkit.Normal(in.rng, ny), testkit.Normal(in.rng, ny), testkit.Normal(in.rng, nx)
		testkit.WithEachKernel(func() {
			require.InDelta(t, want, p.Lower(nil, x, y), 1e-10)
			gx, jv, gy, au, av := make([]float64, nx), make([]float64, nx), make([]float64, ny), make([]float64, ny), make([]float64, ny)
			curvature := p.Linearize(x, y)
			curvature.MulVec(au, u)
			curvature.Cross(jv, v)
			curvature.MulVec(av, v)
			require.InDelta(t, vec.Dot(u, av), vec.Dot(v, au), 1e-10*(1+vec.Norm(au)+vec.Norm(av)), "symmetry")
			p.LowerGradX(gx, x, y)
			p.Lower(gy, x, y)
			checkSlopes(t, "y", vec.Dot(gy, u), vec.Dot(av, u), y, u, v, func(grad, y []float64) float64 { return p.Lower(grad, x, y) })
			checkSlopes(t, "x", vec.Dot(gx, dx), vec.Dot(jv, dx), x, dx, v, func(grad, x []float64) float64 { return p.Lower(grad, x, y) })
		})
	})
}

// checkSlopes compares the claimed slopes of g and of v·∇y g along d with differences.
func checkSlopes(t *testing.T, name string, first, second float64, at, d, v []float64, lower func(grad, at []float64) float64) {
	moved, grad := make([]float64, len(at)), make([]float64, len(v))
	gaps := [2]float64{math.Inf(1), math.Inf(1)}
	for _, h := range []float64{1e-4, 1e-5, 1e-6, 1e-7} {
		var slopes [2]float64
		for _, step := range []float64{h, -h} {
			vec.Combine(moved, 1, at, step, d)
			slopes[0] += lower(grad, moved) / (2 * step)
			slopes[1] += vec.Dot(grad, v) / (2 * step)
		}
		for i, claim := range []float64{first, second} {
			gaps[i] = min(gaps[i], math.Abs(slopes[i]-claim)/(1e-2+math.Abs(claim)))
		}
	}
	atMost(t, "the error of the gradient in "+name, gaps[0], 1e-6)
	atMost(t, "the error of the second derivative along "+name, gaps[1], 1e-6)
}
