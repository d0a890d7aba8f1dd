package kernel

import "github.com/lancbio/lancbio/internal/cpu"

// A Pair is the Hessian of a loss on dense rows X, which are at least a line wide, for two
// classes: Xᵀ·diag(c·p·(1 − p))·X. Each row has a weight c and a probability p.
type Pair[T Float] struct {
	X                 []T
	StrideX, Features int
	Index             []int // of the rows in X; nil for its first ones
	Weights, P        []float64
}

// MaxPairFeatures is the most features of a [Pair]. Four rows then stay in the first-level cache.
const MaxPairFeatures = 512

// Mul adds Xᵀz to grad and returns the sum of z, where z = c·p·(1 − p)·(X·w + offset).
// w and grad are laid out as for a [Block] of one column. The products alone are in T.
func (a Pair[T]) Mul(grad, w []T, offset float64) (sum float64) {
	t, rows := Line[T](), len(a.Weights)
	lines := ceilDiv(a.Features, t)
	if a.Features < t || a.Features > MaxPairFeatures || len(a.P) < rows || min(len(grad), len(w)) < lines*t || !a.holds(rows) {
		panic(badShape)
	}
	quarter := 0
	if cpu.SIMD {
		quarter = rows / tileSide
	}
	for i, most := 0, rowsPiece/a.Features; i < quarter; i += most {
		sum += a.quarters(grad, w, offset, i, min(most, quarter-i), quarter)
	}
	for i := tileSide * quarter; i < rows; i++ {
		row, logit := a.X[a.place(i)*a.StrideX:][:a.Features], T(0)
		for j := range lines * t {
			logit += w[j] * row[min(j&^(t-1), a.Features-t)+j%t]
		}
		z := (float64(logit) + offset) * (a.Weights[i] * (a.P[i] - a.P[i]*a.P[i]))
		for j := range lines * t {
			grad[j] += Round[T](z) * row[min(j&^(t-1), a.Features-t)+j%t]
		}
		sum += z
	}
	return sum
}

// holds reports whether the first rows lie within X.
func (a Pair[T]) holds(rows int) bool {
	if a.Index == nil {
		return fits(len(a.X), rows, a.Features, a.StrideX)
	}
	return fitsSelected(len(a.X), a.Index[:rows], a.Features, a.StrideX)
}

func (a Pair[T]) place(row int) int {
	if a.Index == nil {
		return row
	}
	return a.Index[row]
}

// maxShortLines is the longest row that AVX-512 keeps in registers.
const maxShortLines = 8

// quarters takes some rows of each quarter, in one assembly call. Its prologue is the preemption point.
// The quarters lie end to end, since several streams keep memory busier than one. Short rows are
// prefetched far enough ahead to do better as one stream, so theirs are interleaved.
//
//go:noinline
func (a Pair[T]) quarters(grad, w []T, offset float64, first, rows, quarter int) float64 {
	spare := [tileSide + 1]float64{tileSide: flush}
	size, lines, gap := sizeOf[T](), ceilDiv(a.Features, Line[T]()), quarter
	if cpu.AVX512 && lines <= maxShortLines {
		first, gap = tileSide*first, 1
	}
	x, index := pointer(a.X), (*int)(nil)
	if a.Index == nil {
		x = pointer(a.X[first*a.StrideX:])
	} else {
		index = &a.Index[first]
	}
	ldx, back, weights, p := size*a.StrideX, lines*lineBytes-size*a.Features, &a.Weights[first], &a.P[first]
	if size == 8 {
		return pairAsm64(pointer(grad), pointer(w), x, ldx, gap*ldx, index, weights, p, 8*gap, rows, lines, back, offset, &spare)
	}
	return pairAsm32(pointer(grad), pointer(w), x, ldx, gap*ldx, index, weights, p, 8*gap, rows, lines, back, offset, &spare)
}
