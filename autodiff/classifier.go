package autodiff

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/lancbio/lancbio/autodiff/internal/graph"
	"github.com/lancbio/lancbio/autodiff/internal/plan"
	"github.com/lancbio/lancbio/internal/kernel"
	"github.com/lancbio/lancbio/internal/lower"
	"github.com/lancbio/lancbio/internal/pass"
)

// This file runs the losses of linear classifiers, which are a [graph.Term] each, as data passes.

// leastPassWork is the fewest multiplications of X·W in g for which a data pass, or a preconditioner, pays.
const leastPassWork = 1 << 18

// On runs the loss of each linear classifier in f and g on a device, such as packages gpu and cluster
// provide. That is a sum over the rows of X.Mul(W).CrossEntropy(labels), with any weights and bias, for
// an X from [Matrix] or [Sparse]. The ranks of a cluster also divide the rows of
// formulas without one. nil means the CPU. [Problem.Close] releases what the device holds.
func On(device pass.Device) Option { return func(s *settings) { s.device = device } }

// Loss is for packages tasks and classify, which open their data passes themselves. It returns the loss of o for the
// weights w, with the given columns as the weights of the rows and as the ridge. The zero Expr leaves those as
// o has them. A problem with one runs on o's workers, has no Trace, and looks at data only when told that it has changed.
// Of several problems with the same o, only the last to be made may be used.
func Loss(o *lower.Objective, w, weights, ridge Expr) Expr {
	return record("Loss", func() (*graph.Node, error) {
		t := &graph.Term{Objective: o, W: w.node, C: weights.node, Rho: ridge.node}
		return t.Loss(), cmp.Or(weights.err, ridge.err)
	}, w)
}

// classifiers are the terms of a problem.
type classifiers struct {
	upper, lower, all []*graph.Term
	lent              bool // whether they are from Loss

	// What depends on x and the data alone is computed once for each x.
	settle *plan.Program
	x      []float64
}

// recognise makes terms of what it can in the objectives. If that is nothing, it returns nil.
func (g *graphs) recognise(s settings) (*classifiers, error) {
	c := &classifiers{lent: graph.Terms(g.lower) != nil}
	if least := float64(leastPassWork); !c.lent {
		if s.device != nil {
			least = 0
		}
		lower := graph.Recognise(g.lower, least)
		if s.device == nil && graph.Terms(lower) == nil {
			return nil, nil
		}
		g.upper, g.lower = graph.Recognise(g.upper, 0), lower
	}
	c.upper, c.lower = graph.Terms(g.upper), graph.Terms(g.lower)
	if c.all = slices.Concat(c.upper, c.lower); c.all == nil {
		if _, ok := s.device.(ranks); ok {
			return nil, nil
		}
		return nil, failure("NewProblem", errors.New("a device runs only the loss of a linear classifier, X.Mul(W).CrossEntropy(labels), and neither f nor g adds one up")).err
	}
	for _, t := range c.all {
		g.settings = append(g.settings, t.Settings()...)
	}
	return c, nil
}

// borrows reports whether there are terms from [Loss].
func (c *classifiers) borrows() bool { return c != nil && c.lent }

// array returns n zeros. If that is the length of W they are from the engine, whose owner may recycle them.
func (c *classifiers) array(n int) []float64 {
	if t := c.lower[0]; n == t.Size() {
		return t.Engine.Vector(n).Edit()
	}
	return kernel.Aligned[float64](n)
}

// compile makes the programs of c, and returns the homes of what the others need not compute.
func (c *classifiers) compile(planner *plan.Planner, g *graphs) plan.Homes {
	parts := fixedParts(g.roots(), graph.Y|graph.V)
	settled := planner.Keep(parts, nil)
	c.x, c.settle = planner.Allocate(g.x.Rows).Data, planner.Compile(append(parts, g.settings...), settled, nil)
	return settled
}

// bytes estimates the memory of the passes that open makes.
func (c *classifiers) bytes() (sum float64) {
	for i := 0; c != nil && !c.lent && i < len(c.all); i++ {
		sum += c.all[i].Spec.Bytes()
	}
	return sum
}

// open gives the terms their passes.
func (p *Problem) open(s settings) error {
	c := p.classifiers
	for i := 0; !c.lent && i < len(c.all); i++ {
		t := c.all[i]
		follower, err := pass.Follow(t.Spec, s.device, s.pool)
		if err != nil {
			return errors.Join(fmt.Errorf("autodiff: %w", err), p.Close())
		}
		if t.Objective = lower.New(follower, t.Spec, s.pool); t.Rho == nil {
			t.Ridge = nil
		}
	}
	return nil
}

// moveTo readies the terms for a program at x, which the planner has. stale is whether the data may have changed.
func (c *classifiers) moveTo(x []float64, stale, regrade bool) {
	for _, t := range c.all {
		if t.Begin(regrade); stale && !c.lent {
			t.Refresh()
		}
	}
	if stale || !kernel.Equal(c.x, x) {
		kernel.Copy(c.x, x)
		c.settle.Run()
	}
}

// batch gives f and g runs of rows of their own.
func (c *classifiers) batch(size int, draw uint64) {
	for _, t := range c.lower {
		t.Batch(size, uint32(draw))
	}
	for _, t := range c.upper {
		t.Batch(size, uint32(draw>>32))
	}
}

// A regrader is the [bilevel.Regrader] of a problem.
type regrader struct{ *Problem }

func (p regrader) Regrade(gradY, x []float64) {
	p.moveTo(x, p.planner.Y.Data, true)
	p.out[alongY].Data = sized("gradY", gradY, p.ny)
	p.run(&p.regrade)
}

// passes yields those of the terms that have one.
func (p *Problem) passes(yield func(pass.Pass) bool) {
	for i := 0; p.classifiers != nil && i < len(p.classifiers.all); i++ {
		if t := p.classifiers.all[i]; t.Objective != nil && !yield(t.Pass()) {
			return
		}
	}
}

// Err makes the problem a [bilevel.Failer]. It returns the failure of the device of [On], if that has failed.
// The results are NaN from then on.
func (p *Problem) Err() error {
	if p.ranks != nil {
		return p.ranks.Err()
	}
	for each := range p.passes {
		if err := each.Err(); err != nil {
			return err
		}
	}
	return nil
}

// Now makes the problem a [bilevel.Clock]. It is [time.Now], unless the device of [On] spans
// several processes, which then share one time.
func (p *Problem) Now() time.Time {
	if p.ranks != nil {
		return p.ranks.Now()
	}
	for each := range p.passes {
		return pass.Now(each)
	}
	return time.Now()
}
