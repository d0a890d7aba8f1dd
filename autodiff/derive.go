package autodiff

import (
	"slices"

	"github.com/lancbio/lancbio/autodiff/internal/graph"
)

// graphs holds the formulas of a problem.
type graphs struct {
	x, y, v      *graph.Node
	upper, lower *graph.Node
	// results has f and its gradients, g and its gradients, and the products of Cross and MulVec.
	results []*graph.Node
	// settings are the other roots, which [classifiers] need.
	settings []*graph.Node
}

// derive sets the results, and readies all the roots for planning.
func (g *graphs) derive() {
	fx, fy := graph.Gradients(g.upper, graph.Literal(1), g.x, g.y)
	gx, gy := graph.Gradients(g.lower, graph.Literal(1), g.x, g.y)
	jv, av := graph.Gradients(gy, g.v, g.x, g.y)
	g.results = []*graph.Node{g.upper, fx, fy, g.lower, gx, gy, jv, av}
	for i, n := range g.results {
		if !n.Sweeping() {
			g.results[i] = graph.Output(n)
		}
	}
	roots := graph.Merge(g.roots())
	graph.Detach(roots)
	graph.Stream(roots)
	g.results, g.settings = roots[:len(g.results)], roots[len(g.results):]
}

func (g *graphs) roots() []*graph.Node { return slices.Concat(g.results, g.settings) }

// present returns the nodes that are not nil.
func present(nodes []*graph.Node) []*graph.Node {
	return slices.DeleteFunc(slices.Clone(nodes), func(n *graph.Node) bool { return n == nil })
}

// fixedParts returns what the roots read that depends on none of the given inputs, and is worth keeping.
func fixedParts(roots []*graph.Node, moving graph.Inputs) (parts []*graph.Node) {
	fixed := func(n *graph.Node) bool { return n.Depends&moving == 0 && !n.Cheap() }
	for _, n := range append(graph.Sorted(roots, fixed), roots...) {
		parts = append(parts, slices.DeleteFunc(slices.Clone(n.Args), func(a *graph.Node) bool { return !fixed(a) })...)
	}
	return parts
}
