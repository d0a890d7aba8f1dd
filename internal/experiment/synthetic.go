package experiment

import (
	"fmt"

	"github.com/lancbio/lancbio/tasks"
)

type dimension int

func (d dimension) describe() string { return fmt.Sprintf("dimension %d", d) }

// synthetic is the paper's strongly convex problem, drawn afresh for each seed.
type synthetic struct {
	dimension
	workers int
	problem *tasks.Synthetic // the latest one drawn
}

func loadSynthetic(s Setup) (workload, error) {
	return &synthetic{dimension: dimension(s.Dim), workers: s.Workers}, nil
}

// Close stops the latest problem's goroutines and lets its matrix go.
func (s *synthetic) Close() (err error) {
	if s.problem != nil {
		err, s.problem = s.problem.Close(), nil
	}
	return err
}

// draw's instances share one problem, which carries nothing from run to run.
func (s *synthetic) draw(seed uint64) (opener, error) {
	p, err := tasks.NewSynthetic(int(s.dimension), seed, s.workers)
	if err != nil {
		return nil, err
	}
	s.problem = p
	x, y, v := p.Start()
	return func(form) (instance, error) { return instance{problem: p, x: x, y: y, v: v}, nil }, nil
}

// nonConvex is the paper's problem with an indefinite Hessian. The seed selects its start.
type nonConvex struct{ dimension }

func loadNonConvex(s Setup) (workload, error) { return nonConvex{dimension(s.Dim)}, nil }

func (n nonConvex) draw(seed uint64) (opener, error) {
	p, err := tasks.NewNonConvex(int(n.dimension))
	if err != nil {
		return nil, err
	}
	x, y, v := p.Start(seed)
	minLower := -float64(n.dimension) // g is a sum of that many sines
	return func(form) (instance, error) { return instance{problem: p, x: x, y: y, v: v, minLower: &minLower}, nil }, nil
}
