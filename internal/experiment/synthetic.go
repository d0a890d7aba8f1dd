package experiment

import (
	"fmt"

	"github.com/lancbio/lancbio/tasks"
)

// synthetic is the paper's strongly convex problem, drawn afresh for each seed.
type synthetic struct{ dim int }

func loadSynthetic(s Setup) (workload, error) { return synthetic{s.Dim}, nil }

func (s synthetic) describe() string { return fmt.Sprintf("dimension %d", s.dim) }

func (s synthetic) instance(seed uint64) (instance, error) {
	p, err := tasks.NewSynthetic(s.dim, seed)
	if err != nil {
		return instance{}, err
	}
	x, y, v := p.Start()
	return instance{problem: p, x: x, y: y, v: v}, nil
}
