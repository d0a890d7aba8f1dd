package main

import (
	"fmt"
	"slices"

	"github.com/lancbio/lancbio/bilevel"
	"github.com/lancbio/lancbio/dataset"
	"github.com/lancbio/lancbio/tasks"
	"github.com/lancbio/lancbio/vec"
)

func hessianSuite(s sizes) []entry {
	return []entry{
		{"hvp/dense", func(e *env) (*row, error) { return denseRow(e, s.dense) }},
		{"hvp/dense-peers-held-to-avx2", func(e *env) (*row, error) { return haswellRow(e, s.dense) }},
		{"hvp/two-class", func(e *env) (*row, error) { return twoClassRow(e, s.table) }},
		{"hvp/newsgroups", newsgroupsRow},
	}
}

// A point is where a Hessian is taken, and the vector it multiplies.
type point struct{ x, y, v []float64 }

func randomPoint(nx, ny int) point {
	return point{normal(nx, 1, 2), normal(ny, 0.03, 3), normal(ny, 1, 4)}
}

// cleanPoint returns a point for hyper-cleaning on a set of the given shape.
func cleanPoint(s shape) point { return randomPoint(s.rows, (s.features+1)*s.classes) }

func (p point) vectors() map[string][]float64 {
	return map[string][]float64{"x": p.x, "y": p.y, "v": p.v}
}

// hessianImpl times products at one linearisation, as every peer does.
func hessianImpl(peer string, p bilevel.Problem, at point) impl {
	c, dst := p.Linearize(at.x, at.y), make([]float64, len(at.v))
	return filling(peer, "", dst, func() { c.MulVec(dst, at.v) })
}

func (e *env) hyperClean(train, val dataset.Set, c tasks.Config) (*tasks.HyperClean, error) {
	p, err := tasks.NewHyperClean(train, val, cleanPenalty, c)
	if err == nil {
		e.own(p)
	}
	return p, err
}

func (e *env) featureReg(d *posts) (*tasks.FeatureReg, error) {
	p, err := tasks.NewFeatureReg(d.train, d.val, tasks.Penalty{Coefficient: d.coefficient}, tasks.Config{})
	if err == nil {
		e.own(p)
	}
	return p, err
}

// A setting is one way for us to do a row's work.
type setting struct {
	name   string
	config tasks.Config
}

// cleanHessianRow returns a row of hyper-cleaning products, one for each setting.
func cleanHessianRow(e *env, set dataset.Set, at point, settings ...setting) (*row, error) {
	r := &row{cost: setCost(set)}
	for _, s := range settings {
		p, err := e.hyperClean(set, set.Subset([]int{0}), s.config)
		if err != nil {
			return nil, err
		}
		r.impls = append(r.impls, hessianImpl(s.name, p, at))
	}
	return r, nil
}

func hessianJob(set dataset.Set, at point) job {
	return job{Task: "hyperclean", Penalty: cleanPenalty, sets: map[string]dataset.Set{"train": set}, vectors: at.vectors()}
}

// densePythonRow is the dense product against Python peers, without a target.
func densePythonRow(e *env, set dataset.Set, at point, core string, contenders ...contender) (*row, error) {
	r, err := cleanHessianRow(e, set, at, setting{name: ours})
	if err != nil {
		return nil, err
	}
	rows, features := set.X.Dims()
	r.notes = []string{fmt.Sprintf("%d × %d × %d with the bias, no zeros", rows, features+1, len(set.Classes))}
	j := hessianJob(set, at)
	j.core = core
	return r, e.addPython(r, j, contenders...)
}

func denseRow(e *env, s shape) (*row, error) {
	set, at := denseSet(s), cleanPoint(s)
	r, err := densePythonRow(e, set, at, "", denseContenders...)
	if err != nil {
		return nil, err
	}
	r.impls = append(r.impls, gonumHessians(set, at)...)
	r.targets, r.fmaShare = []target{faster(2.5, "numpy", "pytorch"), faster(8, "gonum")}, 0.75
	return r, nil
}

// twoClassRow is bound by memory. One column of logits is enough, for the peer too.
func twoClassRow(e *env, s shape) (*row, error) {
	r, err := densePythonRow(e, denseSet(s), cleanPoint(s), "", denseNumPy)
	if err != nil {
		return nil, err
	}
	entries := s.rows * s.features
	r.cost = passCost(entries, 8*entries, s.features, 1)
	r.targets, r.readShare = []target{{peers: []string{"numpy"}}}, 0.7
	return r, nil
}

// haswellRow shows how much of a peer's speed is owed to wider vectors than ours.
func haswellRow(e *env, s shape) (*row, error) {
	if vec.Kernel() != "avx2" {
		return nil, fmt.Errorf("%w: our kernel is not AVX2", errSkipped)
	}
	const core = "Haswell"
	c, err := e.python(core)
	if err != nil {
		return nil, err
	}
	r, err := densePythonRow(e, denseSet(s), cleanPoint(s), core, denseContenders...)
	if err != nil {
		return nil, err
	}
	r.targets = []target{{peers: []string{"numpy", "pytorch"}}}
	r.notes = slices.Insert(r.notes, 0, "OPENBLAS_CORETYPE="+core+" gives "+c.versions)
	return r, nil
}

func newsgroupsRow(e *env) (*row, error) {
	d, err := e.posts()
	if err != nil {
		return nil, err
	}
	p, err := e.featureReg(d)
	if err != nil {
		return nil, err
	}
	at := randomPoint(p.Dims())
	r := &row{
		impls:   []impl{hessianImpl(ours, p, at)},
		targets: []target{faster(6, "scipy")},
		cost:    setCost(d.train),
		notes:   []string{fmt.Sprintf("%d posts on the %d features that they use", len(d.train.Labels), len(at.x))},
	}
	j := job{Task: "newsgroups", Penalty: d.coefficient, sets: map[string]dataset.Set{"train": d.train}, vectors: at.vectors()}
	return r, e.addPython(r, j, sparseContenders...)
}
