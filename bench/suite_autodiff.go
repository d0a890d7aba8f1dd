package main

import (
	"context"
	"fmt"

	"github.com/lancbio/lancbio/autodiff"
	"github.com/lancbio/lancbio/bilevel"
	"github.com/lancbio/lancbio/dataset"
	"github.com/lancbio/lancbio/sparse"
	"github.com/lancbio/lancbio/tasks"
)

// builtIn names the tasks, as a peer of formulas.
const builtIn = "built-in"

var doubleBackward = contender{"pytorch", "autograd"}

func autodiffSuite(s sizes) []entry {
	return []entry{
		{"autodiff/hyperclean", func(e *env) (*row, error) { return cleanFormulaRow(e, s.dense) }},
		{"autodiff/ridge", func(e *env) (*row, error) { return ridgeFormulaRow(e, shape{100, 10, 1}) }},
		{"autodiff/mnist-to-the-loss", mnistFormulaRow},
		{"autodiff/newsgroups-to-the-loss", newsgroupsFormulaRow},
	}
}

// formulaRow times the products of a lower objective, which stands for the upper one too.
func formulaRow(at point, g func(x, y autodiff.Expr) autodiff.Expr) (*row, error) {
	p, err := autodiff.NewProblem(len(at.x), len(at.y), g, g)
	if err != nil {
		return nil, err
	}
	return &row{impls: []impl{hessianImpl(ours, p, at)}}, nil
}

func asFormula(set dataset.Set) autodiff.Expr {
	if m, ok := set.X.(*sparse.CSR); ok {
		return autodiff.Sparse(m)
	}
	d := set.X.(dataset.Dense)
	return autodiff.Matrix(d.Rows, d.Cols, d.Data)
}

// biasedLosses returns the loss of each row under the weights y, whose last row is a bias.
func biasedLosses(set dataset.Set, y autodiff.Expr) autodiff.Expr {
	_, features := set.X.Dims()
	w := y.Reshape(features+1, len(set.Classes))
	return asFormula(set).Mul(w.Slice(0, features)).Add(w.Slice(features, features+1)).CrossEntropy(set.Labels)
}

// cleaning returns the lower objective of hyper-cleaning.
func cleaning(set dataset.Set) func(x, y autodiff.Expr) autodiff.Expr {
	return func(x, y autodiff.Expr) autodiff.Expr {
		return x.Sigmoid().MulElem(biasedLosses(set, y)).Mean().Add(y.Dot(y).Scale(cleanPenalty))
	}
}

func cleanFormulaRow(e *env, s shape) (*row, error) {
	set, at := denseSet(s), cleanPoint(s)
	r, err := formulaRow(at, cleaning(set))
	if err != nil {
		return nil, err
	}
	task, err := cleanHessianRow(e, set, at, setting{name: builtIn})
	if err != nil {
		return nil, err
	}
	r.impls, r.cost = append(r.impls, task.impls...), task.cost
	r.targets = []target{{growth: 1.5, peers: []string{builtIn}}, faster(3, "pytorch")}
	r.notes = []string{fmt.Sprintf("%d × %d × %d with the bias, no zeros", s.rows, s.features+1, s.classes)}
	return r, e.addPython(r, hessianJob(set, at), doubleBackward)
}

func ridgeFormulaRow(e *env, s shape) (*row, error) {
	set, at, targets := denseSet(s), randomPoint(s.features, s.features), normal(s.rows, 1, 5)
	r, err := formulaRow(at, func(x, y autodiff.Expr) autodiff.Expr {
		return asFormula(set).Mul(y).Sub(autodiff.Vector(targets)).Square().Mean().Add(x.Exp().Dot(y.Square()))
	})
	if err != nil {
		return nil, err
	}
	r.targets = []target{faster(20, "pytorch")}
	r.notes = []string{fmt.Sprintf("%d rows, and a penalty for each of %d features", s.rows, s.features)}
	j := hessianJob(set, at)
	j.Task, j.vectors["targets"] = "ridge", targets
	return r, e.addPython(r, j, doubleBackward)
}

// toTheLossRow times the default solver on a formula and on the task that it restates, each with its set-up, until f is
// within a thousandth of where the task has it after some iterations.
func toTheLossRow(o bilevel.Options, formula, task func() (bilevel.Problem, error)) (*row, error) {
	solve := func(build func() (bilevel.Problem, error)) (bilevel.Result, error) {
		p, err := build()
		if err != nil {
			return bilevel.Result{}, err
		}
		s, err := bilevel.NewSolver(p, nil, nil, o)
		if err != nil {
			return bilevel.Result{}, err
		}
		return s.Run(context.Background())
	}
	reference, err := solve(task)
	if err != nil {
		return nil, err
	}
	o.Stop = bilevel.Stop{Iters: 10 * o.Stop.Iters, Target: new(1.001 * reference.Upper)}
	contender := func(peer string, build func() (bilevel.Problem, error)) impl {
		return impl{peer: peer, run: repeated(func() error {
			r, err := solve(build)
			if err == nil && r.Status != bilevel.TargetReached {
				return fmt.Errorf("%s ended with f = %g, and not %g: %v", peer, r.Upper, *o.Stop.Target, r.Status)
			}
			return err
		})}
	}
	return &row{
		impls: []impl{contender(ours, formula), contender(builtIn, task)}, stride: 1, rounds: 5,
		targets: []target{{growth: 1.25, peers: []string{builtIn}}},
		notes:   []string{fmt.Sprintf("from the data to f = %.4g, with the default solver", *o.Stop.Target)},
	}, nil
}

func mnistFormulaRow(e *env) (*row, error) {
	m, err := e.images()
	if err != nil {
		return nil, err
	}
	train, val := scaledPixels(m.train, 0, 255), scaledPixels(m.val, 0, 255)
	rows, pixels := train.X.Dims()
	f := func(_, y autodiff.Expr) autodiff.Expr { return biasedLosses(val, y).Mean() }
	return toTheLossRow(bilevel.Options{Stop: bilevel.Stop{Iters: 10}},
		func() (bilevel.Problem, error) {
			return autodiff.NewProblem(rows, (pixels+1)*len(train.Classes), f, cleaning(train))
		},
		func() (bilevel.Problem, error) { return tasks.NewHyperClean(train, val, cleanPenalty, tasks.Config{}) })
}

func newsgroupsFormulaRow(e *env) (*row, error) {
	d, err := e.posts()
	if err != nil {
		return nil, err
	}
	rows, words := d.train.X.Dims()
	classes, coefficient := len(d.train.Classes), 1/float64(rows)
	loss := func(set dataset.Set, y autodiff.Expr) autodiff.Expr {
		return asFormula(set).Mul(y.Reshape(words, classes)).CrossEntropy(set.Labels).Mean()
	}
	f := func(_, y autodiff.Expr) autodiff.Expr { return loss(d.val, y) }
	g := func(x, y autodiff.Expr) autodiff.Expr {
		return loss(d.train, y).Add(x.Exp().Dot(y.Reshape(words, classes).Square().Sum(autodiff.PerRow)).Scale(coefficient))
	}
	return toTheLossRow(bilevel.Options{Stop: bilevel.Stop{Iters: 4}},
		func() (bilevel.Problem, error) { return autodiff.NewProblem(words, words*classes, f, g) },
		func() (bilevel.Problem, error) {
			return tasks.NewFeatureReg(d.train, d.val, tasks.Penalty{Coefficient: coefficient, Exp: true}, tasks.Config{})
		})
}
