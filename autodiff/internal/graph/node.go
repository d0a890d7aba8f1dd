// Package graph represents formulas as graphs of operations on whole arrays, and
// differentiates them. A derivative is another graph of the same operations, so
// differentiating it again gives second derivatives.
//
// An operation's constructor, derivative and kernel stand together. Constructors trust
// their shapes, simplify what they can, and choose between two ways to run:
//
//   - At once, on row-major arrays.
//   - In a loop over blocks of rows. Its arrays are tiled: each block is stored by columns,
//     so a kernel sees the transpose, and its vectors run along the rows. Products with
//     dense matrices start such loops, and what works on their rows joins them.
//
// [Stream] then puts the long operations of the first kind into loops too, on row-major blocks.
package graph

import (
	"fmt"

	"github.com/lancbio/lancbio/internal/pool"
)

// A Shape is the size of an array. A vector is a column, and a number is 1×1.
type Shape struct{ Rows, Cols int }

// Len returns the number of entries.
func (s Shape) Len() int { return s.Rows * s.Cols }

// T returns the shape of the transpose.
func (s Shape) T() Shape { return Shape{s.Cols, s.Rows} }

// Union returns the shape to which s and t broadcast.
func (s Shape) Union(t Shape) Shape { return Shape{max(s.Rows, t.Rows), max(s.Cols, t.Cols)} }

func (s Shape) String() string { return fmt.Sprintf("%d×%d", s.Rows, s.Cols) }

// Inputs is a set of the vectors that a caller passes in.
type Inputs uint8

// The inputs. V is the vector that second derivatives multiply.
const (
	X Inputs = 1 << iota
	Y
	V
)

// An Origin is the place in the user's program that a node stems from.
type Origin struct {
	Operation, Place string
	Order            int // of the derivative
}

// A Node is the result of an operation. Once labelled, it never changes.
type Node struct {
	Shape
	Op      Op
	Args    []*Node
	Depends Inputs
	Origin  Origin

	// Span is the number of rows of the loop that computes the node, or 0.
	Span int
	// Whole has bit i set if every block needs all of Args[i], and not just its own rows.
	Whole uint8
	// Reduces is whether every block contributes to all of the result.
	Reduces bool
	// Tiled is whether the result is. For one column, the two layouts are the same.
	Tiled bool
	// Flat is whether the kernel sees the rows of its blocks as rows, and not transposed.
	Flat bool
	// Sampled is whether the loop is one over the rows of the data, and may leave some out.
	Sampled bool

	// masks are constant arrays, broadcast to the node's shape, at whose zeros the node
	// is zero whatever the inputs.
	masks  []*Node
	tiling *tiling // of a large sparse product
}

// An Op is an operation, with its parameters. Ops are comparable, and equal ones
// give equal results.
type Op interface {
	// adjoint returns the share of n.Args[i] in bar, the adjoint of n, or nil if it has
	// none. Adjoints may be left to broadcast to their node's shape.
	adjoint(n *Node, i int, bar *Node) *Node
}

// A Computer is an Op that has work to do. The others are [Input], [*Data] and [View].
type Computer interface {
	Kernel(n *Node, s Setting) Kernel
}

// An Array is a kernel's row-major operand.
type Array struct {
	Shape
	Data []float64
}

func (a *Array) row(i int) []float64 { return a.Data[i*a.Cols:][:a.Cols] }

// A Kernel overwrites dst with a node's value, or in a loop with that of one block. A
// node that reduces adds up the blocks of a stripe.
type Kernel func(dst *Array, args []Array, at Block)

// A Block says where in its loop a kernel is. A loop is cut into stripes, which are runs of blocks,
// and each worker has kernels of its own. One that runs at once has a single block.
type Block struct {
	Lo          int  // the first row
	First, Last bool // in its stripe
	Fresh       bool // whether it is the kernel's first since the loop began
}

// A Setting is what a kernel may ask of the plan that it is part of.
type Setting struct {
	// Pool has the workers. Only a kernel that runs at once, or alone, may use them.
	Pool *pool.Pool
	// Dry says that the plan only counts bytes, and will not run.
	Dry bool
	// Scratch lends memory, with any contents, for the length of the kernel's loop.
	// Only the kernel may touch it, since a plan that just counts bytes lends nil.
	Scratch func(n int) []float64
	// Sweeps counts the nodes of the loop that sweep the same matrix, and Turn those
	// of them that come earlier.
	Sweeps, Turn int
}

// Streams reports whether n's loop takes Args[i] a block at a time.
func (n *Node) Streams(i int) bool { return n.Span > 0 && n.Whole>>i&1 == 0 }

func newNode(op Op, s Shape, args ...*Node) *Node {
	n := &Node{Shape: s, Op: op, Args: args}
	for _, a := range args {
		n.Depends |= a.Depends
	}
	return n
}

// Label gives an origin to n and to the nodes below it that have none.
func Label(n *Node, o Origin) *Node {
	if n.Origin == (Origin{}) {
		n.Origin = o
		for _, a := range n.Args {
			Label(a, o)
		}
		for _, m := range n.masks {
			Label(m, o)
		}
	}
	return n
}

// Sorted returns the roots and all that they need, arguments first. It leaves out
// the nodes for which stop is true, and does not look below them.
func Sorted(roots []*Node, stop func(*Node) bool) (order []*Node) {
	seen := map[*Node]bool{}
	var visit func(*Node)
	visit = func(n *Node) {
		if seen[n] || stop != nil && stop(n) {
			return
		}
		seen[n] = true
		for _, a := range n.Args {
			visit(a)
		}
		order = append(order, n)
	}
	for _, n := range roots {
		visit(n)
	}
	return order
}

// Merge returns a copy of the graph below the roots in which no work is done twice.
func Merge(roots []*Node) []*Node {
	type key struct {
		op    Op
		shape Shape
		tiled bool
		args  [2 + maxMasks]*Node
	}
	copies, distinct := map[*Node]*Node{}, map[key]*Node{}
	for _, n := range Sorted(roots, nil) {
		k := key{op: n.Op, shape: n.Shape, tiled: n.Tiled}
		for i, a := range n.Args {
			k.args[i] = copies[a]
		}
		if copies[n] = distinct[k]; copies[n] == nil {
			c := *n
			c.Args, c.masks = k.args[:len(n.Args)], nil
			copies[n], distinct[k] = &c, &c
		}
	}
	merged := make([]*Node, len(roots))
	for i, n := range roots {
		merged[i] = copies[n]
	}
	return merged
}
