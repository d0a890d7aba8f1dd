// Package autodiff turns two formulas into a [bilevel.Problem] with exact first and
// second derivatives. This one tunes a ridge penalty exp(xⱼ) for each feature:
//
//	problem, err := autodiff.NewProblem(features, features,
//		func(x, y autodiff.Expr) autodiff.Expr {
//			return val.Mul(y).Sub(valTargets).Square().Mean()
//		},
//		func(x, y autodiff.Expr) autodiff.Expr {
//			return train.Mul(y).Sub(targets).Square().Mean().Add(x.Exp().Dot(y.Square()))
//		})
//
// Each function is called once, to record its operations. Later calls of the [Problem]
// replay them and their derivatives, and allocate nothing.
//
// # Shapes
//
// Every [Expr] is a matrix. A vector, such as x or y, is a column, and a number is 1×1.
// Add, Sub, MulElem and Div broadcast: an operand with one row or one column repeats it
// to match the other. Mul is the matrix product. An operation that cannot be done yields
// an Expr that carries the error, and NewProblem returns it.
//
// # Data
//
// [Vector], [Matrix], [Sparse], [Expr.Gather] and [Expr.CrossEntropy] use the caller's
// memory in place. It may be overwritten between a solver's
// steps; then call [bilevel.Solver.Changed].
package autodiff
