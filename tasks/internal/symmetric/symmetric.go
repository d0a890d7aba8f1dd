// Package symmetric multiplies by a dense symmetric matrix. The product is
// bound by memory, so only one triangle is stored, in the order it is read.
package symmetric

import (
	"math"

	"github.com/lancbio/lancbio/internal/kernel"
	"github.com/lancbio/lancbio/internal/pool"
)

const (
	height = kernel.StripRows
	// A matrix is cut into parts by its size alone, so that results do not
	// depend on the workers. partSize is the least elements that repay waking one.
	partSize = 200_000
	// maxParts bounds the partial results, which are summed by one worker.
	maxParts = 16
)

// A Matrix is G = L + Lᵀ, where L is held as strips of rows. It has scratch
// space, and serves one product at a time.
type Matrix struct {
	lower  []float64
	pool   *pool.Pool
	bounds []int               // the first row of each part, and the end
	parts  [][2]kernel.Product // each part has its own Dst, and all share V
	count  int                 // of products under way
}

// New returns the n × n matrix with the given entries, which are asked for j ≤ i.
func New(n int, entry func(i, j int) float64, workers *pool.Pool) *Matrix {
	padded := kernel.RoundUp(n, height)
	m := &Matrix{lower: kernel.Aligned[float64](stripStart(padded)), pool: workers}
	for i := range n {
		strip := m.lower[stripStart(i/height*height)+i%height*height:]
		for j := range i + 1 {
			v := entry(i, j)
			if j == i {
				v /= 2
			}
			strip[j/height*height*height+j%height] = v
		}
	}
	parts := 1
	for parts < maxParts && 2*parts*partSize <= len(m.lower) {
		parts *= 2
	}
	vector := func() []float64 { return kernel.Aligned[float64](padded) }
	v0, v1 := vector(), vector()
	for p := range parts {
		m.bounds = append(m.bounds, int(float64(padded)*math.Sqrt(float64(p)/float64(parts)))/height*height)
		m.parts = append(m.parts, [2]kernel.Product{{Dst: vector(), V: v0}, {Dst: vector(), V: v1}})
	}
	m.bounds = append(m.bounds, padded)
	return m
}

// stripStart returns the number of elements in the strips above a row.
func stripStart(row int) int { return row / 2 * (row + height) }

// Mul sets Dst = G·V for one product or two. Two cost little more than one
// when G does not fit the cache, and give the same bits.
func (m *Matrix) Mul(products ...kernel.Product) {
	m.count = len(products)
	for i, p := range products {
		copy(m.parts[0][i].V, p.V)
	}
	m.pool.Run(len(m.parts), m)
	for i, p := range products {
		clear(p.Dst)
		for part := range m.parts {
			kernel.Add(p.Dst[:min(m.bounds[part+1], len(p.Dst))], m.parts[part][i].Dst)
		}
	}
}

// Do multiplies by one part.
func (m *Matrix) Do(part, _ int) {
	products, end := m.parts[part][:m.count], m.bounds[part+1]
	for _, p := range products {
		clear(p.Dst[:end])
	}
	for row := m.bounds[part]; row < end; row += height {
		kernel.Strip(m.lower[stripStart(row):], row, products)
	}
}
