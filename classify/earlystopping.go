package classify

import (
	"context"
	"math"
	"slices"

	"github.com/lancbio/lancbio/bilevel"
)

// patience is the number of iterations without a gain that end a run. One alone
// may be a move that the solver took back.
const patience = 2

// earlyStopping runs the quasi-Newton solver, and keeps the iterate that does best
// on held-out rows. With one variable for each row or feature, the solver soon
// overfits the rows of the upper level.
type earlyStopping struct {
	problem  bilevel.Problem
	bounds   bilevel.Bounds
	score    func(x, y []float64) (loss, accuracy float64) // on the held-out rows
	iters    int
	gain     float64 // the relative fall in the held-out loss that counts
	progress func(done float64)
}

// run starts from x and y, and returns the best of each. It adds its curve and
// its counts to s.
func (d earlyStopping) run(ctx context.Context, x, y []float64, s *Summary) (bestX, bestY []float64, err error) {
	solver, err := bilevel.NewSolver(d.problem, x, y, bilevel.Options{Bounds: d.bounds, Stop: bilevel.Stop{Iters: 1}})
	if err != nil {
		return nil, nil, err
	}
	best := math.Inf(1)
	for k, idle := 0, 0; k < d.iters && idle < patience && solver.Status() == 0; k++ {
		r, err := solver.Run(ctx)
		if err != nil {
			return nil, nil, err
		}
		loss, accuracy := d.score(r.X, r.Y)
		s.Curve = append(s.Curve, Point{len(s.Curve) + 1, r.Upper, loss, accuracy})
		// x stands still in the first two iterations, and the length of its first
		// move is a guess that may be taken back.
		if loss < best*(1-d.gain) {
			idle = 0
		} else if k > 2 || k == 2 && r.Rejected == 0 {
			idle++
		}
		if loss < best || bestY == nil {
			best, bestX, bestY = loss, r.X, r.Y
		}
		d.progress(float64(k+1) / float64(d.iters))
	}
	total := s.Stats
	s.Stats, s.Final = solver.Stats(), solver.Measure()
	s.Stats.Iterations += total.Iterations
	s.Stats.HVPs += total.HVPs
	s.Stats.Gradients += total.Gradients
	s.Stats.Crosses += total.Crosses
	s.Stats.Rejected += total.Rejected
	s.Stats.Elapsed += total.Elapsed
	return bestX, bestY, nil
}

// within returns bounds at the given distance from x.
func within(x []float64, distance float64) bilevel.Bounds {
	b := bilevel.Bounds{Min: slices.Clone(x), Max: slices.Clone(x)}
	for i := range x {
		b.Min[i] -= distance
		b.Max[i] += distance
	}
	return b
}
