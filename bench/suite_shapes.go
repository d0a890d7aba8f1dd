package main

import (
	"math/rand/v2"
	"runtime"
	"slices"

	ad "github.com/lancbio/lancbio/autodiff"
)

// A form is a loss of one shape. peer/shapes.py has the same ones.
type form struct {
	name string
	// build returns the length of y and the loss, for sides that are a part of the full ones.
	build func(a *arrays, side func(full int) int) (ny int, loss func(y ad.Expr) ad.Expr)
}

// arrays draws a formula's data, and keeps it for the peer.
type arrays struct{ kept map[string][]float64 }

func (a *arrays) matrix(name string, rows, cols int) ad.Expr {
	a.kept[name] = normal(rows*cols, 1, uint64(len(a.kept)))
	return ad.Matrix(rows, cols, a.kept[name])
}

func (a *arrays) indices(name string, n, limit int) []int {
	rng, values := rand.New(rand.NewPCG(uint64(len(a.kept)), 1)), make([]int, n)
	for i := range values {
		values[i] = rng.IntN(limit)
		a.kept[name] = append(a.kept[name], float64(values[i]))
	}
	return values
}

var forms = []form{
	{"logistic", func(a *arrays, side func(int) int) (int, func(ad.Expr) ad.Expr) {
		x := a.matrix("data", side(100_000), 200)
		return 200, func(y ad.Expr) ad.Expr { return x.Mul(y).Softplus().Mean() }
	}},
	{"poisson", func(a *arrays, side func(int) int) (int, func(ad.Expr) ad.Expr) {
		x, counts := a.matrix("data", side(500_000), 20), a.matrix("targets", side(500_000), 1)
		return 20, func(y ad.Expr) ad.Expr { return x.Mul(y).Exp().Sub(x.Mul(y).MulElem(counts)).Mean() }
	}},
	{"softmax", func(a *arrays, side func(int) int) (int, func(ad.Expr) ad.Expr) {
		x, labels := a.matrix("data", side(10_000), 768), a.indices("first", side(10_000), 100)
		return 768 * 100, func(y ad.Expr) ad.Expr { return x.Mul(y.Reshape(768, 100)).CrossEntropy(labels).Mean() }
	}},
	{"network", func(a *arrays, side func(int) int) (int, func(ad.Expr) ad.Expr) {
		const inner, all = 784 * 128, (784 + 10) * 128
		x, labels := a.matrix("data", side(5000), 784), a.indices("first", side(5000), 10)
		return all, func(y ad.Expr) ad.Expr {
			return x.Mul(y.Slice(0, inner).Reshape(784, 128)).Tanh().Mul(y.Slice(inner, all).Reshape(128, 10)).CrossEntropy(labels).Mean()
		}
	}},
	{"image", func(a *arrays, side func(int) int) (int, func(ad.Expr) ad.Expr) {
		n := side(512)
		noisy := a.matrix("targets", n*n, 1)
		return n * n, func(y ad.Expr) ad.Expr {
			variation := func(along ad.Axis) ad.Expr { return y.Reshape(n, n).Diff(along).SmoothAbs(0.01).Sum() }
			return y.Sub(noisy).Square().Sum().Add(variation(ad.PerRow)).Add(variation(ad.PerColumn))
		}
	}},
	{"factors", func(a *arrays, side func(int) int) (int, func(ad.Expr) ad.Expr) {
		n, pairs := side(10_000), side(200_000)
		first, second, ratings := a.indices("first", pairs, n), a.indices("second", pairs, n), a.matrix("targets", pairs, 1)
		return 16 * n, func(y ad.Expr) ad.Expr {
			u := y.Reshape(n, 16)
			return u.Gather(first).Dot(u.Gather(second), ad.PerRow).Sub(ratings).Square().Mean()
		}
	}},
	{"transport", func(a *arrays, side func(int) int) (int, func(ad.Expr) ad.Expr) {
		n := side(1000)
		costs := a.matrix("data", n, n)
		return 2 * n, func(y ad.Expr) ad.Expr { return y.Slice(0, n).Add(y.Slice(n, 2*n).T()).Sub(costs).Exp().Mean() }
	}},
}

// shapesSuite races a gradient and a product of each form against compiled JAX, and two workers against one.
func shapesSuite(s sizes) (list []entry) {
	for _, f := range forms {
		for _, work := range []string{"gradient", "product"} {
			list = append(list,
				entry{"shapes/" + f.name + "-" + work, func(e *env) (*row, error) { return shapeRow(e, f, s, work, 1) }},
				entry{"two-workers/" + f.name + "-" + work, func(e *env) (*row, error) { return shapeRow(e, f, s, work, 2) }})
		}
	}
	return list
}

func shapeRow(e *env, f form, s sizes, work string, workers int) (*row, error) {
	if runtime.NumCPU() < workers {
		return nil, errOneCPU
	}
	a := &arrays{map[string][]float64{}}
	ny, loss := f.build(a, func(full int) int { return max(full/s.shrink, 3) })
	at, r := randomPoint(1, ny), &row{threads: workers}
	g := func(x, y ad.Expr) ad.Expr { return loss(y).Add(x.Exp().Mul(y.Dot(y))) }
	for _, name := range []string{ours, "one-worker"}[:workers] {
		p, err := ad.NewProblem(1, ny, func(_, y ad.Expr) ad.Expr { return y.Sum() }, g, ad.Workers(workers-len(r.impls)))
		if err != nil {
			return nil, err
		}
		e.own(p)
		im, y, dst := hessianImpl(name, p, at), slices.Clone(at.y), make([]float64, ny)
		if work == "gradient" { // at a y that moves in its last place, so that nothing can be kept from the last call
			im = filling(name, "", dst, func() {
				y[0] = 2*at.y[0] + 1e-15 - y[0]
				p.Lower(dst, at.x, y)
			})
		}
		r.impls = append(r.impls, im)
	}
	if workers > 1 {
		r.targets = []target{faster(1.6, "one-worker")}
		return r, nil
	}
	r.targets, a.kept["x"], a.kept["y"], a.kept["v"] = []target{faster(1, "jax")}, at.x, at.y, at.v
	// JAX has no use for BLAS, so any core type will do.
	return r, e.addPython(r, job{Task: f.name, vectors: a.kept, core: e.cores[len(e.cores)-1]}, contender{"jax", work})
}
