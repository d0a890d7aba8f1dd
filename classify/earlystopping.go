package classify

import (
	"context"
	"errors"
	"math"
	"slices"

	ad "github.com/lancbio/lancbio/autodiff"
	"github.com/lancbio/lancbio/bilevel"
	"github.com/lancbio/lancbio/internal/engine"
	"github.com/lancbio/lancbio/internal/kernel"
	"github.com/lancbio/lancbio/vec"
)

// earlyStopping runs the quasi-Newton solver, and keeps the iterate that does best
// on held-out rows. With one variable for each row or feature, the solver soon
// overfits the rows of the upper level.
type earlyStopping struct {
	problem  bilevel.Problem
	bounds   bilevel.Bounds
	scale    []float64                                     // a modest change in each entry of x
	maxMove  float64                                       // as in bilevel.Options
	score    func(x, y []float64) (loss, accuracy float64) // on the held-out rows
	iters    int
	patience int     // the iterations in a row without a gain that end a run
	gain     float64 // the relative fall in the held-out loss that counts
	progress func(done float64)
	interim  bool // whether another run follows, so that this one's end need not be measured
}

// errNoGain ends the solver's run early.
var errNoGain = errors.New("no further gain is likely")

// run starts from x and y, and returns the best of each. It adds its curve and
// its counts to s.
func (d earlyStopping) run(ctx context.Context, x, y []float64, s *Summary) (bestX, bestY []float64, err error) {
	best, idle, refusals := math.Inf(1), 0, 0
	gained := false // in the last iteration
	observe := func(solver *bilevel.Solver) error {
		stats := solver.Stats()
		loss, accuracy := d.score(solver.X(), solver.Y())
		s.Curve = append(s.Curve, Point{len(s.Curve) + 1, stats.Upper, loss, accuracy})
		// The first iteration only solves for y and v, and counts as a gain. A move that
		// is refused just after a gain was too long, and the shorter one gets its chance.
		excused := gained && stats.Rejected > refusals
		if gained, refusals = loss < best*(1-d.gain), stats.Rejected; gained {
			idle = 0
		} else if !excused {
			idle++
		}
		if loss < best || bestY == nil {
			if best, bestX = loss, append(bestX[:0], solver.X()...); bestY == nil {
				bestY = kernel.Untouched[float64](len(solver.Y()))
			}
			engine.Of(d.problem).Copy(bestY, solver.Y())
		}
		d.progress(float64(stats.Iterations) / float64(d.iters))
		// By its slope, no modest move can lower φ by more than this. Where that is
		// too little to count, the solver would go on to ever dearer solves and a survey.
		reach := stats.Hypergradient * vec.Norm(d.scale)
		if idle == d.patience || reach < d.gain*stats.Upper {
			return errNoGain
		}
		return nil
	}
	solver, err := bilevel.NewSolver(d.problem, x, y, bilevel.Options{
		Bounds: d.bounds, Scale: d.scale, MaxMove: d.maxMove,
		Stop: bilevel.Stop{Iters: d.iters, Tolerance: d.gain}, Observe: observe,
	})
	if err != nil {
		return nil, nil, err
	}
	if _, err := solver.Advance(ctx); err != nil && !errors.Is(err, errNoGain) {
		return nil, nil, err
	}
	total := s.Stats
	if s.Stats = solver.Stats(); !d.interim {
		s.Final = solver.Measure()
	}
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

// prior returns the loss of a Gaussian prior about start on the first entries of x, beside a mean loss over so many rows.
func prior(x ad.Expr, start, precision []float64, rows int) ad.Expr {
	nx, _ := x.Dims()
	n := min(nx, len(start))
	return x.Slice(0, n).Sub(ad.Vector(start[:n])).Square().Dot(ad.Vector(precision[:n])).Scale(0.5 / float64(rows))
}
