package autodiff

import (
	"errors"
	"fmt"
	"math"

	"github.com/lancbio/lancbio/autodiff/internal/graph"
)

// apply records a function of each entry, unless its parameters have an error.
func (a Expr) apply(name string, f *graph.Function, err error) Expr {
	return record(name, func() (*graph.Node, error) { return graph.Apply(f, a.node), err }, a)
}

func (a Expr) power(name string, p float64) Expr {
	return record(name, func() (*graph.Node, error) {
		if math.IsNaN(p) || math.IsInf(p, 0) {
			return nil, fmt.Errorf("the power is %v, but it must be finite", p)
		}
		return graph.Power(a.node, p), nil
	}, a)
}

// Square returns the square of each entry.
func (a Expr) Square() Expr { return a.power("Square", 2) }

// Sqrt returns the square root of each entry.
func (a Expr) Sqrt() Expr { return a.power("Sqrt", 0.5) }

// Pow returns each entry to the power p.
func (a Expr) Pow(p float64) Expr { return a.power("Pow", p) }

// Exp returns the exponential of each entry.
func (a Expr) Exp() Expr { return a.apply("Exp", graph.Exp, nil) }

// Log returns the natural logarithm of each entry.
func (a Expr) Log() Expr { return a.apply("Log", graph.Log, nil) }

// Sin returns the sine of each entry.
func (a Expr) Sin() Expr { return a.apply("Sin", graph.Sin, nil) }

// Cos returns the cosine of each entry.
func (a Expr) Cos() Expr { return a.apply("Cos", graph.Cos, nil) }

// Tanh returns the hyperbolic tangent of each entry.
func (a Expr) Tanh() Expr { return a.apply("Tanh", graph.Tanh, nil) }

// Sigmoid returns 1/(1 + exp(−a)) for each entry, without overflow.
func (a Expr) Sigmoid() Expr { return a.apply("Sigmoid", graph.Sigmoid, nil) }

// Softplus returns log(1 + exp(a)) for each entry, without overflow.
func (a Expr) Softplus() Expr { return a.apply("Softplus", graph.Softplus, nil) }

// SmoothAbs returns √(a² + width²) for each entry, which rounds off the corner of |a|.
func (a Expr) SmoothAbs(width float64) Expr {
	return a.apply("SmoothAbs", graph.SmoothAbs(width), checkWidth(width))
}

// Huber returns a²/2 for each entry with |a| ≤ width, and width·(|a| − width/2) for the
// others. Its second derivative jumps, so in g it makes the hyper-gradient jump too.
func (a Expr) Huber(width float64) Expr {
	return a.apply("Huber", graph.Huber(width), checkWidth(width))
}

func checkWidth(width float64) error {
	if width > 0 && width <= math.MaxFloat64 {
		return nil
	}
	return fmt.Errorf("the width is %v, but it must be positive and finite", width)
}

// Map returns f of each entry, given f's first and second derivatives. [bilevel.Check]
// tells whether they are right.
func (a Expr) Map(f, first, second func(float64) float64) Expr {
	var err error
	if f == nil || first == nil || second == nil {
		err = errors.New("a function is nil")
	}
	return a.apply("Map", graph.NewFunction(f, first, second), err)
}
