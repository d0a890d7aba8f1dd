package autodiff

import (
	"github.com/lancbio/lancbio/autodiff/internal/graph"
	"github.com/lancbio/lancbio/autodiff/internal/plan"
	"github.com/lancbio/lancbio/internal/engine"
	"github.com/lancbio/lancbio/internal/kernel"
	"github.com/lancbio/lancbio/internal/lower"
	"github.com/lancbio/lancbio/vec"
)

// A y of up to mostFactorised entries is solved for sooner without a preconditioner, since the solver then keeps a factorisation.
const mostFactorised = 200

// precondition gives p's engine a preconditioner, if the Hessian of g is XᵀDX + diagonal and one would pay.
func (p *Problem) precondition(g *graphs) {
	asked := p.classifiers.borrows()
	if !asked && p.ny <= mostFactorised {
		return
	}
	// Without any penalty g may be flat in some directions, which a preconditioner would blow up.
	s := graph.StructureOf(g.lower, g.x, g.y)
	if s == nil || !asked && s.Diagonal == nil && (s.Term == nil || s.Term.Rho == nil) {
		return
	}
	switch t := s.Term; {
	case t != nil:
		if p.engine = t.Engine; s.Diagonal != nil {
			measure := p.gauge(s.Diagonal)
			t.Diagonal = func() []float64 {
				diagonal := measure()[0].Data
				if t.Ridge != nil {
					vec.Axpy(diagonal, 1, t.Ridge)
				}
				return diagonal
			}
		}
	// Ranks must agree to the bit, and each would study the data with its own kernels.
	case p.planner.Rows.Ranks == nil && repays(s):
		measure := p.gauge(s.Curvature, s.Diagonal)
		p.regression = lower.NewRegression(s.Spec, s.Columns, p.planner.Pool, func() (float64, []float64) {
			values := measure()
			return values[0].Data[0], values[1].Data
		})
		p.engine.Fused = p.regression
	}
	if s.BiasFirst && p.engine.Fused != nil {
		p.engine.Fused = &biasFirst{last: p.engine.Fused, columns: s.Columns}
	}
}

// A biasFirst is the preconditioner for a y that starts with the bias.
type biasFirst struct {
	last    engine.Fused // for one that ends with it
	columns int
	r, z    []float64 // in that order, and made on first use
}

func (m *biasFirst) Step(r []float64, a float64, x []float64) float64 {
	if m.r == nil {
		m.r, m.z = make([]float64, len(r)), make([]float64, len(r))
	}
	if x != nil {
		vec.Axpy(r, a, x)
	}
	kernel.Copy(m.r, r[m.columns:])
	copy(m.r[len(r)-m.columns:], r)
	return m.last.Step(m.r, 0, nil)
}

func (m *biasFirst) Turn(p []float64, beta float64, _ []float64) {
	if m.last.Turn(m.z, 0, m.r); beta == 0 {
		kernel.Clear(p)
	}
	bias, w := p[:m.columns], p[m.columns:]
	vec.Combine(w, beta, w, 1, m.z[:len(w)])
	vec.Combine(bias, beta, bias, 1, m.z[len(w):])
}

// repays reports whether a regression is solved sooner with a preconditioner. With fewer rows than features, plain
// conjugate gradients stay in the span of the rows, unless a penalty that is not quadratic leads them out.
func repays(s *graph.Structure) bool {
	rows, features := s.Spec.X.Dims()
	return float64(s.Entries)*float64(s.Columns) >= leastPassWork && (rows >= features || s.Diagonal.Depends&graph.Y != 0)
}

// gauge returns a function that computes some nodes at p's last point. Its first call makes the plan, which
// only a solver that uses the preconditioner needs.
func (p *Problem) gauge(nodes ...*graph.Node) func() []*plan.Buffer {
	var planner *plan.Planner
	var program *plan.Program
	var values []*plan.Buffer
	return func() []*plan.Buffer {
		if planner == nil {
			for i, n := range nodes {
				nodes[i] = graph.Output(n)
			}
			nodes = graph.Merge(nodes)
			graph.Stream(nodes)
			planner = plan.New(nodes, p.planner.Pool)
			homes := planner.Keep(nodes, nil)
			for _, n := range nodes {
				values = append(values, homes[n])
			}
			program = planner.Compile(nodes, homes, nil)
		}
		planner.X, planner.Y, planner.Rows = p.planner.X, p.planner.Y, p.planner.Rows
		program.Run()
		return values
	}
}
