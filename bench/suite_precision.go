package main

import (
	"fmt"

	"github.com/lancbio/lancbio/internal/experiment"
	"github.com/lancbio/lancbio/tasks"
)

var precisions = []setting{{ours, tasks.Config{Float32: true}}, {name: "float64"}}

func precisionSuite(s sizes) []entry {
	return []entry{
		{"float32/hvp-dense", func(e *env) (*row, error) {
			r, err := cleanHessianRow(e, denseSet(s.dense), cleanPoint(s.dense), precisions...)
			if err != nil {
				return nil, err
			}
			r.targets, r.tolerance = []target{faster(1.7, "float64")}, 1e-4
			r.cost.bytes, r.cost.speedup = r.cost.bytes/2, 2
			return r, nil
		}},
		{"float32/iteration-and-accuracy", accuracyRow},
	}
}

// accuracyRow solves MNIST briefly in both precisions, and its answer is the
// test accuracy. The pixels are stored dense, as in the product above.
func accuracyRow(e *env) (*row, error) {
	m, err := e.images()
	if err != nil {
		return nil, err
	}
	train, val, test := standardised(m.train), standardised(m.val), standardised(m.test)
	r := &row{stride: 10, rounds: 5, tolerance: 1e-3, targets: []target{{peers: []string{"float64"}}}}
	for _, s := range precisions {
		p, err := e.hyperClean(train, val, s.config)
		if err != nil {
			return nil, err
		}
		scorer, err := p.NewScorer(test)
		if err != nil {
			return nil, err
		}
		solver, _, err := paperSolver(experiment.HyperClean, p, point{})
		if err != nil {
			return nil, err
		}
		r.impls = append(r.impls, impl{peer: s.name, run: repeated(solver.Step), answer: func() ([][]float64, error) {
			_, accuracy := scorer.Score(solver.Y())
			r.notes = append(r.notes, fmt.Sprintf("%s has %.2f%% test accuracy on MNIST after %d iterations", s.name, 100*accuracy, solver.Stats().Iterations))
			return [][]float64{{accuracy}}, nil
		}})
	}
	return r, nil
}
