package experiment

import (
	"fmt"

	"github.com/lancbio/lancbio/bilevel"
)

// paper holds the settings that the paper's authors ran. They published none
// for Newsgroups, so those are chosen from the paper's search grid, and the
// number of iterations for Synthetic is ours too.
var paper = map[Task]map[bilevel.Method]bilevel.Options{
	Synthetic: {
		bilevel.LancBiO: {
			Outer:      bilevel.Schedule{Step: 1},
			Inner:      bilevel.Schedule{Step: 1e-5},
			InnerIters: 5,
			Subspace:   bilevel.Subspace{Dim: 80, Start: 1, GrowEvery: 20},
			Stop:       bilevel.Stop{Iters: 2000},
		},
	},
	HyperClean: {
		bilevel.LancBiO: {
			Outer:      bilevel.Schedule{Step: 500},
			Inner:      bilevel.Schedule{Step: 0.1},
			InnerIters: 5,
			Subspace:   bilevel.Subspace{Dim: 10},
			Stop:       bilevel.Stop{Iters: 3000},
		},
	},
	Newsgroups: {
		bilevel.LancBiO: {
			Outer:      bilevel.Schedule{Step: 5000, Decay: 0.4},
			Inner:      bilevel.Schedule{Step: 10},
			InnerIters: 5,
			Subspace:   bilevel.Subspace{Dim: 10},
			Stop:       bilevel.Stop{Iters: 200},
		},
	},
}

// Paper returns the paper's settings for a method on a task.
func Paper(t Task, m bilevel.Method) (bilevel.Options, error) {
	o, ok := paper[t][m]
	if !ok {
		return o, fmt.Errorf("the paper preset has no settings for %v on %v", m, t)
	}
	o.Method = m
	return o, nil
}
