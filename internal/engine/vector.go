package engine

import "github.com/lancbio/lancbio/vec"

// A Vector has the length of y, and lives where its engine keeps it. Its methods are those
// of package vec, with the receiver as the destination. The vectors of one call come from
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

// A Slice is the CPU's Vector.
type Slice struct {
	Data   []float64
	engine *Engine
}

// Wrap returns data as a vector that e's workers sweep.
func (e *Engine) Wrap(data []float64) *Slice { return &Slice{data, e} }

func data(v Vector) []float64 { return v.(*Slice).Data }

func (v *Slice) Len() int         { return len(v.Data) }
func (v *Slice) Read() []float64  { return v.Data }
func (v *Slice) Write() []float64 { return v.Data }
func (v *Slice) Edit() []float64  { return v.Data }

func (v *Slice) Dot(x Vector) float64      { return v.engine.Dot(v.Data, data(x)) }
func (v *Slice) Norm() float64             { return v.engine.Norm(v.Data) }
func (v *Slice) Clear()                    { v.engine.Clear(v.Data) }
func (v *Slice) Copy(x Vector)             { v.engine.Copy(v.Data, data(x)) }
func (v *Slice) Scale(a float64, x Vector) { v.engine.Scale(v.Data, a, data(x)) }
func (v *Slice) Axpy(a float64, x Vector)  { v.engine.Axpy(v.Data, a, data(x)) }

func (v *Slice) Combine(a float64, x Vector, b float64, y Vector) {
	v.engine.Combine(v.Data, a, data(x), b, data(y))
}

func (v *Slice) CombineNorm(a float64, x Vector, b float64, y Vector) float64 {
	return v.engine.CombineNorm(v.Data, a, data(x), b, data(y))
}

func (v *Slice) Orthogonalize(beta float64, last, q, u Vector) (alpha, norm float64) {
	switch {
	case last == nil:
		alpha = v.Dot(q)
	case v.engine.takes(v.Data):
		alpha = v.engine.run(call{routine: axpyDot, dst: v.Data, a: -beta, x: data(last), y: data(q)})[0]
	default:
		alpha = vec.AxpyDot(v.Data, -beta, data(last), data(q))
	}
	return alpha, v.CombineNorm(1, v, -alpha, u)
}

func (v *Slice) Dots(dst []float64, basis []Vector) {
	for j := 0; j < len(basis); j += group {
		end := min(j+group, len(basis))
		if v.engine.takes(v.Data) {
			copy(dst[j:end], v.engine.run(call{routine: dots, x: v.Data, basis: basis[j:end]})[:])
		} else {
			dotsPiece(dst[j:end], basis[j:end], v.Data, 0, len(v.Data))
		}
	}
}

func (v *Slice) Expand(base Vector, c []float64, basis []Vector) {
	for j, from := 0, data(base); j == 0 || j < len(basis); j, from = j+group, v.Data {
		end := min(j+group, len(basis))
		if v.engine.takes(v.Data) {
			v.engine.run(call{routine: expand, dst: v.Data, x: from, y: c[j:end], basis: basis[j:end]})
		} else {
			expandPiece(v.Data, from, c[j:end], basis[j:end], 0, len(v.Data))
		}
	}
}

func dotsPiece(dst []float64, basis []Vector, x []float64, lo, hi int) {
	var space [group][]float64
	vec.Dots(dst, pieceOf(&space, basis, lo, hi), x[lo:hi])
}

func expandPiece(dst, base, c []float64, basis []Vector, lo, hi int) {
	var space [group][]float64
	vec.Expand(dst[lo:hi], base[lo:hi], c, pieceOf(&space, basis, lo, hi))
}

func pieceOf(space *[group][]float64, basis []Vector, lo, hi int) [][]float64 {
	for j, q := range basis {
		space[j] = data(q)[lo:hi]
	}
	return space[:len(basis)]
}
