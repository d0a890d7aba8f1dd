package autodiff

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"reflect"
	"runtime"
	"strings"

	"github.com/lancbio/lancbio/autodiff/internal/graph"
	"github.com/lancbio/lancbio/bilevel"
	"github.com/lancbio/lancbio/internal/rawcsr"
	"github.com/lancbio/lancbio/sparse"
)

// ErrFormula is wrapped by the errors of [NewProblem]. They name the operation, its
// operands' shapes and the line that called it.
var ErrFormula = errors.New("invalid formula")

// An Expr is a formula for a matrix. It never changes, and one made of data alone may
// serve in any number of problems. The zero Expr is not valid.
type Expr struct {
	shape  graph.Shape
	node   *graph.Node // nil for a sparse matrix
	sparse graph.Sparse
	err    error
}

// Dims returns the numbers of rows and columns, which are 0 if a is not valid.
func (a Expr) Dims() (rows, cols int) { return a.shape.Rows, a.shape.Cols }

// Scalar returns the number c.
func Scalar(c float64) Expr {
	return record("Scalar", func() (*graph.Node, error) { return graph.Literal(c), nil })
}

// Vector returns the column of the given values, which are not copied.
func Vector(values []float64) Expr { return data("Vector", len(values), 1, values) }

// Matrix returns the matrix that has the given values, row by row. They are not copied.
func Matrix(rows, cols int, values []float64) Expr { return data("Matrix", rows, cols, values) }

func data(name string, rows, cols int, values []float64) Expr {
	return record(name, func() (*graph.Node, error) {
		s := graph.Shape{Rows: rows, Cols: cols}
		return graph.NewData(s, values), holds(s, len(values))
	})
}

// holds returns an error unless s is a shape with n entries.
func holds(s graph.Shape, n int) error {
	if n == 0 {
		return errors.New("there are no values")
	}
	if s.Rows < 1 || n%s.Rows != 0 || n/s.Rows != s.Cols {
		return fmt.Errorf("%d values do not make %v", n, s)
	}
	return nil
}

// Sparse returns the matrix m, which is not copied. It and its transpose can only be
// multiplied with a dense matrix, by [Expr.Mul]. To refresh it, assign another of the
// same shape to *m.
func Sparse(m *sparse.CSR) Expr {
	var s graph.Shape
	if m != nil {
		s.Rows, s.Cols = m.Dims()
	}
	if s.Rows == 0 || s.Cols == 0 {
		return failure("Sparse", errors.New("the matrix is nil or empty"))
	}
	return Expr{shape: s, sparse: graph.Sparse{Matrix: rawcsr.Of(m)}}
}

var errSparse = errors.New("a sparse matrix can only be transposed, or multiplied with a dense one")

func (a Expr) isSparse() bool { return a.sparse.Matrix != nil }

// record returns the result of the named operation, which build makes if the operands are valid and dense.
func record(name string, build func() (*graph.Node, error), operands ...Expr) Expr {
	for _, a := range operands {
		switch {
		case a.err != nil:
			return a
		case a.isSparse():
			return failure(name, errSparse, operands...)
		case a.node == nil:
			return failure(name, errors.New("an operand is the zero Expr"), operands...)
		}
	}
	n, err := build()
	if err == nil && len(operands) > 0 {
		err = affordable(n.Shape, operands)
	}
	if err != nil {
		return failure(name, err, operands...)
	}
	return Expr{shape: n.Shape, node: graph.Label(n, graph.Origin{Operation: name, Place: caller()})}
}

// affordable refuses to make a huge array of small ones, as a column minus a row can.
func affordable(s graph.Shape, operands []Expr) error {
	limit := math.MaxInt32
	for _, a := range operands {
		limit = max(limit, a.shape.Len())
	}
	if s.Rows > limit/s.Cols {
		return fmt.Errorf("the result would be %v, so %w", s, bilevel.ErrTooLarge)
	}
	return nil
}

func failure(name string, cause error, operands ...Expr) Expr {
	for i, a := range operands {
		name += []string{" of ", " and "}[min(i, 1)] + a.shape.String()
	}
	return Expr{err: fmt.Errorf("autodiff: %w: %s: %s: %w", ErrFormula, caller(), name, cause)}
}

// caller returns the file and line from which this package was called.
func caller() string {
	var counters [16]uintptr
	frames := runtime.CallersFrames(counters[:runtime.Callers(1, counters[:])])
	for ours := reflect.TypeFor[Expr]().PkgPath() + "."; ; {
		if f, more := frames.Next(); !strings.HasPrefix(f.Function, ours) || !more {
			return fmt.Sprintf("%s:%d", cmp.Or(f.File, "unknown"), f.Line)
		}
	}
}
