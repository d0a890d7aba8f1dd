package engine

import (
	"math"

	"github.com/lancbio/lancbio/internal/kernel"
	"github.com/lancbio/lancbio/vec"
)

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
func (v *Slice) Copy(x Vector)             { v.engine.Copy(v.Data, data(x)) }
func (v *Slice) Scale(a float64, x Vector) { v.engine.Scale(v.Data, a, data(x)) }

func (v *Slice) shared() bool { return v.engine.takes(v.Data) }

func (v *Slice) Norm() float64 {
	if !v.shared() {
		return vec.Norm(v.Data)
	}
	return root(v.Dot(v), v.Data)
}

// root leaves to [vec.Norm] a sum of squares that is anywhere near the ends of the range.
func root(squares float64, x []float64) float64 {
	if squares > 0x1p-800 && squares < 0x1p800 {
		return math.Sqrt(squares)
	}
	return vec.Norm(x)
}

func (v *Slice) Clear() {
	if !v.shared() {
		kernel.Clear(v.Data)
		return
	}
	v.engine.run(call{routine: zero, dst: v.Data})
}

func (v *Slice) Axpy(a float64, x Vector) {
	if !v.shared() {
		vec.Axpy(v.Data, a, data(x))
		return
	}
	v.engine.run(call{routine: axpy, dst: v.Data, a: a, x: data(x)})
}

func (v *Slice) Combine(a float64, x Vector, b float64, y Vector) {
	if !v.shared() {
		vec.Combine(v.Data, a, data(x), b, data(y))
		return
	}
	v.engine.run(call{routine: combine, dst: v.Data, a: a, x: data(x), b: b, y: data(y)})
}

func (v *Slice) CombineNorm(a float64, x Vector, b float64, y Vector) float64 {
	if !v.shared() {
		return vec.CombineNorm(v.Data, a, data(x), b, data(y))
	}
	return root(v.engine.run(call{routine: combineSquares, dst: v.Data, a: a, x: data(x), b: b, y: data(y)})[0], v.Data)
}

func (v *Slice) Accelerate(y Vector, beta float64, p Vector, alpha float64, z, grad Vector) float64 {
	if !v.shared() {
		return acceleratePiece(v.Data, data(y), data(p), data(z), data(grad), alpha, beta)
	}
	return v.engine.run(call{routine: accelerate, dst: v.Data, y: data(y), p: data(p), z: data(z), grad: data(grad), a: alpha, b: beta})[0]
}

func (v *Slice) Orthogonalize(beta float64, last, q, u Vector) (alpha, norm float64) {
	switch {
	case last == nil:
		alpha = v.Dot(q)
	case v.shared():
		alpha = v.engine.run(call{routine: axpyDot, dst: v.Data, a: -beta, x: data(last), y: data(q)})[0]
	default:
		alpha = vec.AxpyDot(v.Data, -beta, data(last), data(q))
	}
	return alpha, v.CombineNorm(1, v, -alpha, u)
}

func (v *Slice) Dots(dst []float64, basis []Vector) {
	for j := 0; j < len(basis); j += group {
		end := min(j+group, len(basis))
		if v.shared() {
			copy(dst[j:end], v.engine.run(call{routine: dots, x: v.Data, basis: basis[j:end]})[:])
		} else {
			vec.Dots(dst[j:end], v.engine.window.on(basis[j:end], 0, v.Len()), v.Data)
		}
	}
}

func (v *Slice) Expand(base Vector, c []float64, basis []Vector) {
	for j, from := 0, data(base); j == 0 || j < len(basis); j, from = j+group, v.Data {
		end := min(j+group, len(basis))
		if v.shared() {
			v.engine.run(call{routine: expand, dst: v.Data, x: from, y: c[j:end], basis: basis[j:end]})
		} else {
			vec.Expand(v.Data, from, c[j:end], v.engine.window.on(basis[j:end], 0, v.Len()))
		}
	}
}

// A window holds the same range of several vectors.
type window [group][]float64

func (w *window) on(basis []Vector, lo, hi int) [][]float64 {
	for j, q := range basis {
		w[j] = data(q)[lo:hi]
	}
	return w[:len(basis)]
}

func acceleratePiece(dst, y, p, z, grad []float64, alpha, beta float64) float64 {
	vec.Combine(p, beta, p, -alpha, z)
	vec.Combine(z, beta, p, -alpha, z)
	vec.Combine(dst, 1, y, 1, z)
	return vec.Dot(grad, z)
}
