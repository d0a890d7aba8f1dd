package pass

import (
	"github.com/lancbio/lancbio/dataset"
	"github.com/lancbio/lancbio/internal/kernel"
)

func countEntries(x dataset.Matrix) (n int) {
	rows, _ := x.Dims()
	for i := range rows {
		for range x.Row(i) {
			n++
		}
	}
	return n
}

// toCSR copies x. The kernels do not check indices, and x may be any type, so
// they are checked here.
func toCSR[T kernel.Float](x dataset.Matrix, entries int) kernel.CSR[T] {
	rows, cols := x.Dims()
	m := kernel.CSR[T]{Cols: cols, Ptr: make([]int, rows+1), Idx: make([]int32, 0, entries), Val: make([]T, 0, entries)}
	for i := range rows {
		for j, v := range x.Row(i) {
			if j < 0 || j >= cols || int(int32(j)) != j {
				panic("tasks: a matrix yielded a column out of range")
			}
			m.Idx, m.Val = append(m.Idx, int32(j)), append(m.Val, round[T](v))
		}
		m.Ptr[i+1] = len(m.Idx)
	}
	return m
}

// sparseStore holds X as CSR. The rows of its W are padded to whole registers.
type sparseStore[T kernel.Float] struct {
	x      kernel.CSR[T]
	stride int
}

func newSparseStore[T kernel.Float](x dataset.Matrix, classes, entries int) (*sparseStore[T], layout) {
	s := &sparseStore[T]{toCSR[T](x, entries), kernel.RoundUp(classes, kernel.Lanes[T]())}
	// Blocks of 64 rows keep Z in the first-level cache between the two products.
	return s, layout{tile: 1, stride: s.stride, size: s.x.Cols * s.stride, blockRows: 64}
}

func (s *sparseStore[T]) forward(z, w []T, lo, hi int, _ turn) { s.x.Gather(z, w, s.stride, lo, hi) }

func (s *sparseStore[T]) backward(g, z []T, lo, hi int, _ turn) { s.x.Scatter(g, z, s.stride, lo, hi) }
