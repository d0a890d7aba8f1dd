package graph

import (
	"math"

	"github.com/lancbio/lancbio/internal/kernel"
	"github.com/lancbio/lancbio/vec"
)

// A Function is an Op that works on each entry alone.
type Function struct {
	// values gets slices that do not overlap.
	values func(dst, src []float64)
	// slope returns the derivative at a, where the function's value is f.
	slope func(a, f *Node) *Node
	// convex is whether the function is known to be.
	convex bool
}

// Apply returns f of each entry of a.
func Apply(f *Function, a *Node) *Node { return rowwise(f, a.Shape, a) }

func (f *Function) adjoint(n *Node, _ int, bar *Node) *Node {
	return Multiply(bar, f.slope(n.Args[0], n))
}

// Kernel cuts long arrays into pieces, which stay in the cache for several sweeps.
func (f *Function) Kernel(*Node, Setting) Kernel {
	const piece = 1024
	return func(dst *Array, args []Array, _ Block) {
		for lo := 0; lo < len(dst.Data); lo += piece {
			hi := min(lo+piece, len(dst.Data))
			f.values(dst.Data[lo:hi], args[0].Data[lo:hi])
		}
	}
}

// NewFunction returns the function f with the given derivatives.
func NewFunction(f, first, second func(float64) float64) *Function {
	return chain(each(f), each(first), each(second))
}

// chain returns the function with the given values and derivatives, the first one first.
func chain(values func(dst, src []float64), derivatives ...func(dst, src []float64)) *Function {
	fn := &Function{values: values}
	if len(derivatives) > 0 {
		next := chain(derivatives[0], derivatives[1:]...)
		fn.slope = func(a, _ *Node) *Node { return Apply(next, a) }
	}
	return fn
}

func each(f func(float64) float64) func(dst, src []float64) {
	return func(dst, src []float64) {
		for i, v := range src {
			dst[i] = f(v)
		}
	}
}

// The built-in functions. bell is the slope of the sigmoid, and sech2 that of tanh:
// σ(1 − σ) and 1 − tanh² would have no right digit in the tails.
var Exp, Log, Sin, Cos, Tanh, Sigmoid, Softplus, bell, sech2 = new(Function), new(Function), new(Function),
	new(Function), new(Function), new(Function), new(Function), new(Function), new(Function)

func init() {
	*Exp = Function{kernel.Exp, func(_, f *Node) *Node { return f }, true}
	*Log = Function{kernel.Log, func(a, _ *Node) *Node { return Power(a, -1) }, false}
	*Sin = Function{each(math.Sin), func(a, _ *Node) *Node { return Apply(Cos, a) }, false}
	*Cos = Function{each(math.Cos), func(a, _ *Node) *Node { return Scale(Apply(Sin, a), -1) }, false}
	*Tanh = Function{kernel.Tanh, func(a, _ *Node) *Node { return Apply(sech2, a) }, false}
	*Sigmoid = Function{kernel.Sigmoid, func(a, _ *Node) *Node { return Apply(bell, a) }, false}
	*Softplus = Function{kernel.Softplus, func(a, _ *Node) *Node { return Apply(Sigmoid, a) }, true}
	*bell = Function{with(kernel.Bell, 1), func(a, f *Node) *Node { return Multiply(f, Apply(Tanh, Scale(a, -0.5))) }, false}
	*sech2 = Function{with(kernel.Bell, 2), func(a, f *Node) *Node { return Multiply(Scale(f, -2), Apply(Tanh, a)) }, false}
}

// with returns the values of a kernel that has a parameter.
func with(f func(dst, src []float64, parameter float64), parameter float64) func(dst, src []float64) {
	return func(dst, src []float64) { f(dst, src, parameter) }
}

// SmoothAbs returns the function √(a² + width²).
func SmoothAbs(width float64) *Function {
	f := chain(with(kernel.SmoothAbs, width), with(kernel.SmoothSign, width), with(kernel.SmoothSignSlope, width))
	f.convex = true
	return f
}

// Huber returns the function that is a²/2 up to |a| = width, and straight beyond.
func Huber(width float64) *Function {
	f := chain(with(kernel.Huber, width), with(kernel.Clip, width), with(kernel.ClipSlope, width))
	f.convex = true
	return f
}

type power struct{ exponent float64 }

// Power returns each entry of a to the power p. The powers 0 and 1 are not computed,
// which keeps the derivatives of whole powers exact at zero.
func Power(a *Node, p float64) *Node {
	switch {
	case p == 0:
		return Expand(Literal(1), a.Shape)
	case p == 1:
		return a
	case p >= 2 && a.Op == power{0.5} && sumsSquares(a.Args[0]):
		return Power(a.Args[0], p/2) // smooth at zero, though the norm is not
	}
	return rowwise(power{p}, a.Shape, a)
}

func sumsSquares(a *Node) bool {
	for a.Op == (sum{}) || a.Op == (relayout{}) {
		a = a.Args[0]
	}
	return a.Op == power{2}
}

func (p power) adjoint(n *Node, _ int, bar *Node) *Node {
	return Multiply(Scale(bar, p.exponent), Power(n.Args[0], p.exponent-1))
}

func (p power) Kernel(n *Node, s Setting) Kernel {
	var f Function
	switch p.exponent {
	case 2:
		f.values = func(dst, src []float64) { vec.Mul(dst, src, src) }
	case 3:
		f.values = func(dst, src []float64) { vec.Mul(dst, src, src); vec.Mul(dst, dst, src) }
	case 4:
		f.values = func(dst, src []float64) { vec.Mul(dst, src, src); vec.Mul(dst, dst, dst) }
	case 0.5:
		f.values = kernel.Sqrt
	case -0.5:
		f.values = func(dst, src []float64) { kernel.Sqrt(dst, src); kernel.Reciprocal(dst, dst) }
	case -1:
		f.values = kernel.Reciprocal
	case -1.5:
		f.values = func(dst, src []float64) { kernel.Sqrt(dst, src); vec.Mul(dst, dst, src); kernel.Reciprocal(dst, dst) }
	case -2:
		f.values = func(dst, src []float64) { vec.Mul(dst, src, src); kernel.Reciprocal(dst, dst) }
	default:
		f.values = each(func(a float64) float64 { return math.Pow(a, p.exponent) })
	}
	return f.Kernel(n, s)
}

// Entrywise reports whether n is a [Function] or a power of its argument.
func (n *Node) Entrywise() bool {
	switch n.Op.(type) {
	case *Function, power:
		return true
	}
	return false
}
