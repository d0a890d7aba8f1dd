package pass

import "github.com/lancbio/lancbio/internal/kernel"

const (
	// tailUses is the most entries that a column of a tail has on average.
	tailUses = 12
	// A tail needs a Z of at most tailSize elements, which stays in the cache, and rows
	// of at least tailStride, which are dear to fetch.
	tailSize, tailStride = 256 << 10, 16
)

// A tail is the last columns of sparse data, stored by columns because they are rare. Each band
// would fetch their rows of W at random, and use each once. The tail reads them in sequence
// and adds to the rows of Z instead, which only one worker can do.
//
// Either way a row of Z takes its entries by rising column, so a tail changes no bit.
type tail[T kernel.Float] struct {
	first int           // of its columns
	xt    kernel.CSR[T] // with no rows if there is no tail
}

// newTail returns the tail of x, whose transpose has the row pointers starts. It leaves the head alone.
func newTail(x *kernel.CSR[float64], head int, starts []int, stride, workers int) tail[float64] {
	const group = 256
	first := x.Cols
	for first-group >= head && starts[first]-starts[first-group] <= tailUses*group {
		first -= group
	}
	if workers > 1 || stride < tailStride || x.Rows() > tailSize/stride || x.Cols-first < x.Rows() {
		return tail[float64]{first: x.Cols}
	}
	return tail[float64]{first, *new(transposer).columns(x, head, starts, first, x.Cols)}
}

func singleTail(t tail[float64]) tail[float32] { return tail[float32]{t.first, singleCSR(&t.xt)} }

func (t *tail[T]) empty() bool { return t.xt.Rows() == 0 }

// forward adds the tail's share to z.
func (t *tail[T]) forward(z, w []T, stride int) {
	t.xt.Scatter(z, w[t.first*stride:], stride, 0, t.xt.Rows())
}
