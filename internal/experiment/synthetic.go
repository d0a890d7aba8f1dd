package experiment

import (
	"fmt"

	"github.com/lancbio/lancbio/tasks"
)

// synthetic is the paper's strongly convex problem, drawn afresh for each seed.
type synthetic struct{ dim int }

func loadSynthetic(s Setup) (workload, error) { return synthetic{s.Dim}, nil }

func (s synthetic) describe() string { return fmt.Sprintf("dimension %d", s.dim) }

// draw's instances share one problem, which carries nothing from run to run.
func (s synthetic) draw(seed uint64) (opener, error) {
	p, err := tasks.NewSynthetic(s.dim, seed, 0)
	if err != nil {
		return nil, err
	}
	x, y, v := p.Start()
	return func() (instance, error) { return instance{problem: p, x: x, y: y, v: v}, nil }, nil
}

// nonConvex is the paper's problem with an indefinite Hessian. It is the same for every seed.
type nonConvex struct{ synthetic }

func loadNonConvex(s Setup) (workload, error) { return nonConvex{synthetic{s.Dim}}, nil }

func (n nonConvex) draw(uint64) (opener, error) {
	p, err := tasks.NewNonConvex(n.dim)
	if err != nil {
		return nil, err
	}
	x, y, v := p.Start()
	minLower := -float64(n.dim) // g is a sum of dim sines
	return func() (instance, error) { return instance{problem: p, x: x, y: y, v: v, minLower: &minLower}, nil }, nil
}
