package graph

// leaf is embedded in the operations that have no derivative.
type leaf struct{}

func (leaf) adjoint(*Node, int, *Node) *Node { return nil }

// Input is the Op of a vector that the caller passes in.
type Input struct {
	leaf
	Which Inputs
}

// NewInput returns an input of the given length.
func NewInput(which Inputs, length int) *Node {
	n := newNode(Input{Which: which}, Shape{length, 1})
	n.Depends = which
	return n
}

// Data is the Op of a row-major array that belongs to the user, who may change it between calls.
type Data struct {
	leaf
	Values []float64
}

// NewData returns the node that reads values.
func NewData(s Shape, values []float64) *Node { return newNode(&Data{Values: values}, s) }

type literal struct {
	leaf
	value float64
}

// Literal returns a number that never changes.
func Literal(value float64) *Node { return newNode(literal{value: value}, Shape{1, 1}) }

func (l literal) Kernel(*Node, Setting) Kernel {
	return func(dst *Array, _ []Array, _ Block) { dst.Data[0] = l.value }
}
