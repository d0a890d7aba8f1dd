package autodiff

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/lancbio/lancbio/autodiff/internal/graph"
	"github.com/lancbio/lancbio/autodiff/internal/plan"
	"github.com/lancbio/lancbio/bilevel"
	"github.com/lancbio/lancbio/internal/kernel"
	"github.com/lancbio/lancbio/internal/memory"
	"github.com/lancbio/lancbio/vec"
)

// A fault is the last result that was not finite, with its inputs.
type fault struct {
	result  *graph.Node
	name    string
	x, y, v []float64
	// written has each result of a data pass in the plain operations, which can be followed one by one.
	written map[*graph.Node]*graph.Node
}

func (f *fault) note(result *graph.Node, name string, at *plan.Planner) {
	f.result, f.name = cmp.Or(f.written[result], result), name
	kernel.Copy(f.x, at.X.Data)
	kernel.Copy(f.y, at.Y.Data)
	if at.V.Data != nil {
		kernel.Copy(f.v, at.V.Data)
	}
}

// notFinite returns the index of the first NaN or infinity, or −1.
func notFinite(values []float64) int {
	if vec.Dot(values, values) <= math.MaxFloat64 {
		return -1
	}
	return slices.IndexFunc(values, func(v float64) bool { return !(math.Abs(v) <= math.MaxFloat64) })
}

// Trace explains the last NaN or infinity that p has returned in a value or a derivative.
// It repeats that call with the present data, and names the operation, the line and the
// entry where the trouble began. The error wraps [bilevel.ErrNotFinite], and is nil if there
// was no such call or the data has been mended. Trace allocates.
//
// A solver that overshoots and backs off also meets such values, so they alone do not mean
// that a run has failed.
func (p *Problem) Trace() error {
	f := &p.fault
	if f.result == nil {
		return nil
	}
	roots := []*graph.Node{f.result}
	nodes, dry := graph.Sorted(roots, nil), plan.NewDry(roots, p.planner.Pool)
	dry.Compile(roots, dry.Keep(nodes, nil), nil)
	if err := memory.CheckRoom("tracing it", dry.Bytes()); err != nil {
		return fmt.Errorf("autodiff: %s is %w: %w", f.name, bilevel.ErrNotFinite, err)
	}
	planner := plan.New(roots, p.planner.Pool)
	homes := planner.Keep(nodes, nil)
	planner.X.Data, planner.Y.Data, planner.V.Data = f.x, f.y, f.v
	planner.Compile(roots, homes, nil).Run()

	spoilt := func(n *graph.Node) bool { return notFinite(planner.Values(n, homes)) >= 0 }
	n := f.result
	if !spoilt(n) {
		return nil
	}
	for i := slices.IndexFunc(n.Args, spoilt); i >= 0; i = slices.IndexFunc(n.Args, spoilt) {
		n = n.Args[i]
	}
	values := planner.Values(n, homes)
	i := notFinite(values)
	row, col := planner.Position(n, i)
	what := []string{"", "the derivative of ", "the second derivative of "}[n.Origin.Order] + n.Origin.Operation
	if n.Entrywise() {
		what += fmt.Sprintf(" at %g", planner.Values(n.Args[0], homes)[i])
	}
	return fmt.Errorf("autodiff: %s is %w: %s: %s is %v in row %d, column %d of %v",
		f.name, bilevel.ErrNotFinite, n.Origin.Place, what, values[i], row, col, n.Shape)
}
