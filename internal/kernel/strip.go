package kernel

import "github.com/lancbio/lancbio/internal/cpu"

// StripRows is the height of a strip of a symmetric matrix.
const StripRows = 4

// A Product is the pair of vectors in dst += G·v.
type Product struct{ Dst, V []float64 }

// Strip adds (S + Sᵀ)·v to dst for each product, reading S from memory once.
// S is zero but for the StripRows rows from the given one on, of which g holds
// the columns up to their last diagonal element, as row-major squares.
func Strip(g []float64, row int, products []Product) {
	// A piece stays in the first-level cache for all the products, which share
	// the prefetching of a piece that comes later.
	const piece, lead = 512, 2048
	cols := row + StripRows
	if row < 0 || row%StripRows != 0 || len(g)/StripRows < cols {
		panic(badShape)
	}
	for j := 0; j < cols; j += piece {
		n := min(piece, cols-j)
		for i, p := range products {
			ahead := Address(g, j*StripRows+lead+i*n*StripRows/len(products))
			stripPiece(p.Dst[:cols:len(p.Dst)], p.V[:cols:len(p.V)], g[j*StripRows:], j, n, ahead, 64/len(products))
		}
	}
}

//go:noinline
func stripPiece(dst, v, g []float64, j, n int, ahead uintptr, pace int) {
	row := len(dst) - StripRows
	if cpu.SIMD {
		stripAsm(&dst[j], &v[j], &g[0], n, &dst[row], &v[row], ahead, pace)
		return
	}
	for ; n > 0; n, j, g = n-StripRows, j+StripRows, g[StripRows*StripRows:] {
		for r := range StripRows {
			var sum float64
			for c, e := range g[r*StripRows:][:StripRows] {
				sum += e * v[j+c]
				dst[j+c] += e * v[row+r]
			}
			dst[row+r] += sum
		}
	}
}
