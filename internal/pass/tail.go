package pass

import "github.com/lancbio/lancbio/internal/kernel"

const (
	// tailUses is the most entries that a column of a tail has, as a mean over tailGroup
	// columns, so that one commoner column does not end it.
	tailUses, tailGroup = 12, 256
	// A tail needs a Z of at most tailSize elements, which stays in the cache, in rows of at
	// least tailStride elements, which are dear to fetch.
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

// newTail returns the tail of x, whose transpose has the row pointers starts.
func newTail(x *kernel.CSR[float64], starts []int, stride, workers int) tail[float64] {
	none, first := tail[float64]{first: x.Cols}, x.Cols
	if workers > 1 || stride < tailStride || x.Rows() > tailSize/stride {
		return none
	}
	for first >= tailGroup && starts[first]-starts[first-tailGroup] <= tailUses*tailGroup {
		first -= tailGroup
	}
	if x.Cols-first < x.Rows() { // its part of W is smaller than Z, and so the cheaper to visit at random
		return none
	}
	return tail[float64]{first, *new(transposer).columns(x, starts, first, x.Cols)}
}

func singleTail(t tail[float64]) tail[float32] { return tail[float32]{t.first, singleCSR(&t.xt)} }

func (t *tail[T]) empty() bool { return t.xt.Rows() == 0 }

// forward adds the tail's share to z.
func (t *tail[T]) forward(z, w []T, stride int) {
	t.xt.Scatter(z, w[t.first*stride:], stride, 0, t.xt.Rows())
}
