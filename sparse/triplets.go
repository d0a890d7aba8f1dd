package sparse

import (
	"fmt"

	"github.com/lancbio/lancbio/internal/memory"
)

// FromTriplets builds a matrix that has v[k] in row i[k] and column j[k], counted from 0.
// The triplets may come in any order, and repeated places are summed in that order.
func FromTriplets(rows, cols int, i, j []int, v []float64) (*CSR, error) {
	switch {
	case len(i) != len(v) || len(j) != len(v):
		return nil, fmt.Errorf("sparse: %d row indices, %d column indices and %d values; want as many of each", len(i), len(j), len(v))
	case rows < 0 || cols < 0 || rows > maxDim || cols > maxDim:
		return nil, fmt.Errorf("sparse: size %d × %d is outside 0 to %d", rows, cols, maxDim)
	}
	for k := range v {
		if i[k] < 0 || i[k] >= rows || j[k] < 0 || j[k] >= cols {
			return nil, fmt.Errorf("sparse: triplet %d: (%d, %d) is outside the %d × %d matrix", k, i[k], j[k], rows, cols)
		}
	}
	if err := memory.CheckRoom(fmt.Sprintf("a matrix of %d rows", rows), 24*float64(rows)); err != nil { // three arrays of pointers
		return nil, fmt.Errorf("sparse: %w", err)
	}
	// A counting sort: ptr[r+1] moves from the start of row r to its end.
	ptr, order := make([]int, rows+2), make([]int, len(v))
	for _, r := range i {
		ptr[r+2]++
	}
	for r := range rows {
		ptr[r+2] += ptr[r+1]
	}
	for k, r := range i {
		order[ptr[r+1]] = k
		ptr[r+1]++
	}
	b := Builder{ends: make([]int, 0, rows)}
	b.Grow(len(v))
	for r := range rows {
		for _, k := range order[ptr[r]:ptr[r+1]] {
			b.Add(j[k], v[k])
		}
		b.EndRow()
	}
	return b.Build(cols)
}
