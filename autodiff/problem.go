package autodiff

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/lancbio/lancbio/autodiff/internal/graph"
	"github.com/lancbio/lancbio/autodiff/internal/plan"
	"github.com/lancbio/lancbio/bilevel"
	"github.com/lancbio/lancbio/internal/engine"
	"github.com/lancbio/lancbio/internal/lower"
	"github.com/lancbio/lancbio/internal/memory"
)

// A Problem is a [bilevel.Problem] and a [bilevel.LowerGradXer] made from formulas. It is
// not safe for concurrent use. Its methods panic if a slice has the wrong length.
type Problem struct {
	offer
	engine  *engine.Engine
	nx, ny  int
	planner *plan.Planner
	// out is where the programs leave each kind of result.
	out [kinds]plan.Buffer
	// upper and lower have a routine for each set of gradients that can be asked for.
	upper, lower  [(graph.X | graph.Y) + 1]routine
	linearize     *plan.Program
	mulVec, cross routine
	fault         fault
	estimable     bool  // from a mini-batch
	ranks         ranks // that divide the rows, or nil
	closed        bool
	// classifiers is nil unless data passes do some of the work. There is then a routine for ∇y g alone.
	classifiers *classifiers
	regrade     routine
	regression  *lower.Regression // the preconditioner, if g has one and it is not a classifier's
	stale       bool              // whether the data may have changed since the last call
}

type offer = engine.Offer

// The kinds of result: a number, and vectors as long as x and as y.
const (
	value = iota
	alongX
	alongY
	kinds
)

// A routine computes a result of each kind that is not nil.
type routine struct {
	results [kinds]*graph.Node
	names   [kinds]string
	program *plan.Program
}

// NewProblem returns the problem with the upper objective f and the lower objective g, for
// an x of length nx and a y of length ny. It calls each function once, with x and y as
// columns, and needs a 1×1 result. Its errors wrap [ErrFormula], and also
// [bilevel.ErrTooLarge] if the process has no room for the arrays.
func NewProblem(nx, ny int, f, g func(x, y Expr) Expr, options ...Option) (*Problem, error) {
	if nx < 1 || ny < 1 {
		return nil, failure("NewProblem", fmt.Errorf("nx and ny are %d and %d, but they must be positive", nx, ny)).err
	}
	// This comes first, since it also keeps the lengths of the arrays from overflowing.
	if err := checkRoom("a copy of x and y", 8*(float64(nx)+float64(ny)), nil); err != nil {
		return nil, err
	}
	x, y, v := input("x", graph.X, nx), input("y", graph.Y, ny), input("v", graph.V, ny)
	upper, err := objective("f", f, x, y)
	if err != nil {
		return nil, err
	}
	lower, err := objective("g", g, x, y)
	if err != nil {
		return nil, err
	}
	if lower.Depends&graph.Y == 0 {
		return nil, failure("NewProblem", errors.New("g does not depend on y")).err
	}
	s, err := newSettings(options)
	if err != nil {
		return nil, err
	}
	p, err := build(graphs{x: x.node, y: y.node, v: v.node, upper: upper, lower: lower}, s)
	if err != nil {
		s.pool.Close()
	}
	return p, err
}

// build makes the problem of two objectives.
func build(written graphs, s settings) (*Problem, error) {
	g := written
	c, err := g.recognise(s)
	if err != nil {
		return nil, err
	}
	if g.derive(); c.borrows() {
		s.pool = c.lower[0].Pool()
	}
	if err := checkRoom("the problem", compile(plan.NewDry(g.roots(), s.pool), &g, c).planner.Bytes()+c.bytes(), g.results); err != nil {
		return nil, err
	}
	planner := plan.New(g.roots(), s.pool)
	if c.borrows() {
		planner.Arrays = c.array
	}
	p := compile(planner, &g, c)
	p.engine, p.estimable = engine.New(s.pool, p.ny), graph.Estimable(g.results)
	if c != nil {
		if err := p.open(s); err != nil {
			return nil, err
		}
	} else if r, ok := s.device.(ranks); ok {
		if err := p.divide(r, g.results); err != nil {
			return nil, err
		}
	}
	if c != nil && !c.borrows() {
		written.derive()
		p.fault.written = map[*graph.Node]*graph.Node{}
		for i, n := range g.results {
			p.fault.written[n] = written.results[i]
		}
	}
	if p.precondition(&g); c != nil {
		p.engine.Regrader = regrader{p}
	}
	p.offer, p.stale, p.engine.OnChange = engine.NewOffer(p, p.engine), true, func() { p.stale = true }
	return p, nil
}

// Batch makes the problem a [bilevel.Batcher]. A mini-batch is a run of consecutive rows of each data
// matrix or list of [Expr.Gather], so shuffle rows that are in a meaningful order. Each result is then
// an estimate without bias. A formula that mixes the rows otherwise than by sums, or is not linear in those, takes all.
func (p *Problem) Batch(size int, draw uint64) {
	if p.classifiers != nil {
		p.classifiers.batch(size, draw)
	} else if p.estimable {
		p.planner.Rows.Batch, p.planner.Rows.Draw = max(size, 0), draw
	}
}

// Close stops the goroutines of [Workers], as the collector does in time, and releases what the device of [On] holds.
func (p *Problem) Close() (err error) {
	if p.classifiers.borrows() || p.closed {
		return nil
	}
	for each := range p.passes {
		err = errors.Join(err, each.Close())
	}
	p.planner.Pool.Close()
	p.closed = true
	return err
}

// checkRoom refuses work for which the process has no room, and names the largest array
// that is computed for the roots.
func checkRoom(work string, bytes float64, roots []*graph.Node) error {
	err := memory.CheckRoom(work, bytes)
	if err == nil {
		return nil
	}
	var largest *graph.Node
	for _, n := range graph.Sorted(roots, nil) {
		if _, computed := n.Op.(graph.Computer); computed && (largest == nil || n.Len() > largest.Len()) {
			largest = n
		}
	}
	if largest != nil {
		err = fmt.Errorf("%w; the largest array is %v, from %s at %s", err, largest.Shape, largest.Origin.Operation, largest.Origin.Place)
	}
	return failure("NewProblem", fmt.Errorf("%w: %w", bilevel.ErrTooLarge, err)).err
}

func input(name string, which graph.Inputs, length int) Expr {
	n := graph.Label(graph.NewInput(which, length), graph.Origin{Operation: name, Place: caller()})
	return Expr{shape: n.Shape, node: n}
}

// objective records f or g.
func objective(name string, formula func(x, y Expr) Expr, x, y Expr) (*graph.Node, error) {
	refuse := func(cause string) (*graph.Node, error) {
		return nil, failure("NewProblem", errors.New(name+" "+cause)).err
	}
	if formula == nil {
		return refuse("is nil")
	}
	result := formula(x, y)
	switch {
	case result.err != nil:
		return nil, result.err
	case result.node == nil:
		return refuse("returns a sparse matrix or the zero Expr")
	case result.shape != number:
		return refuse(fmt.Sprintf("returns %v, but it must return 1×1, as Sum and Mean do", result.shape))
	}
	for _, n := range graph.Sorted([]*graph.Node{result.node}, nil) {
		if _, isInput := n.Op.(graph.Input); isInput && n != x.node && n != y.node {
			return refuse("uses the " + n.Origin.Operation + " of another problem")
		}
	}
	return result.node, nil
}

// compile makes the programs. c may be nil.
func compile(planner *plan.Planner, g *graphs, c *classifiers) *Problem {
	p := &Problem{nx: g.x.Rows, ny: g.y.Rows, planner: planner, classifiers: c}
	p.out[value].Data = make([]float64, 1)
	if !c.borrows() {
		p.fault.x, p.fault.y, p.fault.v = planner.Allocate(p.nx).Data, planner.Allocate(p.ny).Data, planner.Allocate(p.ny).Data
	}
	settled := plan.Homes{}
	if c != nil {
		settled = c.compile(planner, g)
		p.regrade.results[alongY], p.regrade.names[alongY] = g.results[kinds+alongY], "∇y g"
		p.finish(&p.regrade, settled)
	}
	for wanted := range graph.Inputs(len(p.upper)) {
		p.upper[wanted] = firstOrder("f", g.results[:kinds], wanted)
		if p.finish(&p.upper[wanted], settled); wanted == graph.X|graph.Y {
			continue
		}
		if p.lower[wanted] = firstOrder("g", g.results[kinds:], wanted); wanted == graph.X {
			p.lower[wanted].results[value] = nil // which LowerGradX does not return
		}
		p.finish(&p.lower[wanted], settled)
	}
	// Linearize computes all that the products read and that does not depend on v.
	products := g.results[2*kinds:]
	shared := fixedParts(products, graph.V)
	kept := planner.Keep(shared, settled)
	p.linearize = p.planner.Compile(shared, kept, settled)
	p.cross.results[alongX], p.cross.names[alongX] = products[0], "∇²xy g · v"
	p.mulVec.results[alongY], p.mulVec.names[alongY] = products[1], "∇²yy g · v"
	p.finish(&p.cross, kept)
	p.finish(&p.mulVec, kept)
	return p
}

// firstOrder returns the routine for an objective and the wanted gradients, without its program.
func firstOrder(name string, results []*graph.Node, wanted graph.Inputs) routine {
	r := routine{results: [kinds]*graph.Node(results), names: [kinds]string{name, "∇x " + name, "∇y " + name}}
	if wanted&graph.X == 0 {
		r.results[alongX] = nil
	}
	if wanted&graph.Y == 0 {
		r.results[alongY] = nil
	}
	return r
}

func (p *Problem) finish(r *routine, known plan.Homes) {
	out, roots := plan.Homes{}, present(r.results[:])
	for kind, n := range r.results {
		if n != nil {
			out[n] = &p.out[kind]
		}
	}
	if p.classifiers != nil {
		slices.Reverse(roots) // see [graph.Term.Begin]
	}
	r.program = p.planner.Compile(roots, out, known)
}

// Dims returns the lengths of x and y.
func (p *Problem) Dims() (nx, ny int) { return p.nx, p.ny }

// Upper returns f, and overwrites those of its gradients that are not nil.
func (p *Problem) Upper(gradX, gradY, x, y []float64) float64 {
	return p.evaluate(p.upper[:], gradX, gradY, x, y)
}

// Lower returns g, and overwrites gradY with ∇y g unless it is nil.
func (p *Problem) Lower(gradY, x, y []float64) float64 {
	return p.evaluate(p.lower[:], nil, gradY, x, y)
}

// LowerGradX overwrites gradX with ∇x g.
func (p *Problem) LowerGradX(gradX, x, y []float64) {
	p.evaluate(p.lower[:], sized("gradX", gradX, p.nx), nil, x, y)
}

// Linearize returns the second derivatives of g at (x, y), which are valid until the next
// call on p. Neither x, y nor the data may change meanwhile.
func (p *Problem) Linearize(x, y []float64) bilevel.Curvature {
	p.moveTo(x, y, false)
	if p.linearize.Run(); p.regression != nil {
		p.regression.Linearize()
	}
	return curvature{p}
}

type curvature struct{ p *Problem }

func (c curvature) MulVec(dst, v []float64) {
	c.p.out[alongY].Data, c.p.planner.V.Data = sized("dst", dst, c.p.ny), sized("v", v, c.p.ny)
	c.p.run(&c.p.mulVec)
}

func (c curvature) Cross(dst, v []float64) {
	c.p.out[alongX].Data, c.p.planner.V.Data = sized("dst", dst, c.p.nx), sized("v", v, c.p.ny)
	c.p.run(&c.p.cross)
}

// moveTo readies p for a program at a point. Outside a solver's step, the user's data may have changed at any time.
func (p *Problem) moveTo(x, y []float64, regrade bool) {
	p.planner.X.Data, p.planner.Y.Data, p.planner.V.Data = sized("x", x, p.nx), sized("y", y, p.ny), nil
	unsteady := !p.engine.Steady && !p.classifiers.borrows()
	stale := p.stale || unsteady
	if p.stale = true; p.classifiers != nil { // it stays so after a panic
		p.classifiers.moveTo(x, stale, regrade)
	}
	if p.stale = unsteady; stale && p.regression != nil {
		p.regression.Changed()
	}
}

func (p *Problem) evaluate(routines []routine, gradX, gradY, x, y []float64) float64 {
	p.moveTo(x, y, false)
	var wanted graph.Inputs
	if gradX != nil {
		p.out[alongX].Data, wanted = sized("gradX", gradX, p.nx), wanted|graph.X
	}
	if gradY != nil {
		p.out[alongY].Data, wanted = sized("gradY", gradY, p.ny), wanted|graph.Y
	}
	p.run(&routines[wanted])
	return p.out[value].Data[0]
}

func (p *Problem) run(r *routine) {
	if r.program.Run(); p.classifiers.borrows() {
		return
	}
	for kind, n := range r.results {
		if n != nil && p.classifiers != nil && p.Err() != nil { // a device that could not be opened again has the old data
			p.engine.Scale(p.out[kind].Data, math.NaN(), p.out[kind].Data)
		}
	}
	for kind, n := range r.results {
		if n != nil && notFinite(p.out[kind].Data) >= 0 {
			p.fault.note(n, r.names[kind], p.planner)
			return
		}
	}
}

func sized(name string, v []float64, n int) []float64 {
	if len(v) != n {
		panic(fmt.Sprintf("autodiff: len(%s) is %d, but the problem needs %d", name, len(v), n))
	}
	return v
}
