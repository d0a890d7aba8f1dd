package engine

// Calls are a problem's methods on an engine's vectors. A nil gradient is skipped. x stays
// on the host. A solver calls Regrade, LowerGradX and Precondition only if the problem has
// them, and Step and Turn only if its engine is Fused.
type Calls interface {
	Upper(gradX []float64, gradY Vector, x []float64, y Vector) float64
	Lower(gradY Vector, x []float64, y Vector) float64
	LowerGradX(gradX, x []float64, y Vector)
	Linearize(x []float64, y Vector)
	Operator
	Cross(dst []float64, v Vector)
	Regrade(gradY Vector, x []float64)
	Preconditioner
	Halves
}

// Halves is [Fused] on an engine's vectors.
type Halves interface {
	Step(r Vector, a float64, x Vector) float64
	Turn(p Vector, beta float64, r Vector)
}

// A Device keeps the vectors of a problem's solvers outside host memory, and runs the problem on them.
type Device interface {
	// Vector returns n zeros. A failure shows in the problem's Err.
	Vector(n int) Vector
	Calls
}
