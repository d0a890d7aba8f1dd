package autodiff

import (
	"errors"
	"fmt"
	"time"

	"github.com/lancbio/lancbio/autodiff/internal/graph"
	"github.com/lancbio/lancbio/autodiff/internal/plan"
)

// ranks is the device of package cluster, for a formula without a classifier. Each process has all
// the data, and takes its share of every loop over the rows.
type ranks interface {
	plan.Ranks
	// Prepare checks that all ranks describe the same problem, and makes room to add up so many numbers.
	Prepare(problem string, entries int) error
	Err() error
	Now() time.Time
}

// divide lets the ranks share the loops that compute the results.
func (p *Problem) divide(r ranks, results []*graph.Node) error {
	nodes, longest := graph.Sorted(results, nil), 0
	for _, n := range nodes {
		if n.Leaves() {
			longest = max(longest, n.Len())
		}
	}
	if longest == 0 {
		return failure("NewProblem", errors.New("ranks divide the rows of a Matrix or Sparse in Mul, or those of Gather, and neither f nor g has one")).err
	}
	p.ranks, p.planner.Rows.Ranks = r, r
	return r.Prepare(fmt.Sprintf("formulas of %d operations in %d and %d variables", len(nodes), p.nx, p.ny), longest)
}
