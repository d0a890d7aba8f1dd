package main

import (
	"fmt"

	"github.com/lancbio/lancbio/autodiff"
	"github.com/lancbio/lancbio/dataset"
)

var doubleBackward = contender{"pytorch", "autograd"}

func autodiffSuite(s sizes) []entry {
	return []entry{
		{"autodiff/hyperclean", func(e *env) (*row, error) { return cleanFormulaRow(e, s.dense) }},
		{"autodiff/ridge", func(e *env) (*row, error) { return ridgeFormulaRow(e, shape{100, 10, 1}) }},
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
	d := set.X.(dataset.Dense)
	return autodiff.Matrix(d.Rows, d.Cols, d.Data)
}

func cleanFormulaRow(e *env, s shape) (*row, error) {
	set, at := denseSet(s), cleanPoint(s)
	r, err := formulaRow(at, func(x, y autodiff.Expr) autodiff.Expr {
		w := y.Reshape(s.features+1, s.classes)
		logits := asFormula(set).Mul(w.Slice(0, s.features)).Add(w.Slice(s.features, s.features+1))
		return x.Sigmoid().MulElem(logits.CrossEntropy(set.Labels)).Mean().Add(y.Dot(y).Scale(cleanPenalty))
	})
	if err != nil {
		return nil, err
	}
	const byHand = "hand-written"
	task, err := cleanHessianRow(e, set, at, setting{name: byHand})
	if err != nil {
		return nil, err
	}
	r.impls, r.cost = append(r.impls, task.impls...), task.cost
	r.targets = []target{{growth: 1.5, peers: []string{byHand}}, faster(3, "pytorch")}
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
