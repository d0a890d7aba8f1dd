package engine

// A Vector has the length of y, and lives where its engine keeps it. Its methods are like
// those of package vec, with the receiver as the destination. The vectors of one call come from
// one engine, and the receiver may be among its arguments, but not in a basis. A method that
// returns nothing need not have finished until a later one returns something.
type Vector interface {
	Len() int

	Dot(x Vector) float64
	Norm() float64
	// Dots computes dst[j] = basis[j]·v.
	Dots(dst []float64, basis []Vector)

	Clear()
	Copy(x Vector)
	// Scale computes v = a·x.
	Scale(a float64, x Vector)
	// Axpy computes v += a·x.
	Axpy(a float64, x Vector)
	// Combine computes v = a·x + b·y, and CombineNorm also returns its norm.
	Combine(a float64, x Vector, b float64, y Vector)
	CombineNorm(a float64, x Vector, b float64, y Vector) float64
	// Expand computes v = base + Σ c[j]·basis[j].
	Expand(base Vector, c []float64, basis []Vector)
	// Orthogonalize is what follows the product in a Lanczos step: v −= β·last unless
	// last is nil, α = v·q, and v −= α·u. It returns α and the norm of v.
	Orthogonalize(beta float64, last, q, u Vector) (alpha, norm float64)
	// Accelerate is a step of Nesterov's method from y, with the momentum p: p = βp − αz,
	// z = βp − αz and v = y + z. It returns grad·z. Its vectors are all different.
	Accelerate(y Vector, beta float64, p Vector, alpha float64, z, grad Vector) float64

	// Read, Write and Edit lend the entries in host memory, until a method next changes the
	// vector. On a device each may cost a transfer. The caller of Read must not change
	// them, and that of Write must set them all before the next method is called.
	Read() []float64
	Write() []float64
	Edit() []float64
}

// An Operator is a symmetric matrix A.
type Operator interface{ MulVec(dst, v Vector) }

// A Preconditioner applies M⁻¹, for a symmetric positive definite M.
type Preconditioner interface{ Precondition(dst, r Vector) }
