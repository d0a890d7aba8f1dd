//go:build opencl && cgo

package gpu

import "github.com/lancbio/lancbio/internal/pass"

// A slab is a run of rows that is small enough for each of its arrays to fit one
// buffer. Most data sets are a single slab.
type slab struct {
	matrix
	first, rows int // its place in the data set
	lo, hi      int // its share of the window, counted from first

	z, prob                       buffer // an element for each row and class
	labels, weights, miss, losses buffer // an element for each row
	values                        buffer // likewise: the slopes or the spreads
}

// newSlabs uploads the data. W must fit one buffer, and then so does any one row.
func newSlabs[T float](q *queue, s pass.Spec, w shape) (slabs []*slab) {
	lengths, entries := rowLengths(s)
	// CSR is stored twice, with an index for each entry. It is chosen if it is
	// the smaller even so.
	uploadRows, size := sparseUploader[T](q, s.X, w), float64(sizeOf[T]())
	if 2*(size+4)*entries >= size*float64(len(lengths))*float64(w.cols) {
		uploadRows = denseUploader[T](q, s.X, w)
		for i := range lengths {
			lengths[i] = w.cols
		}
	}
	room := q.device.limits.buffer / sizeOf[T]()
	for lo, hi := 0, 0; hi < len(lengths) && q.err == nil; lo = hi {
		for used := 0; hi < len(lengths) && hi-lo < room/w.classes && lengths[hi] <= room-used; hi++ {
			used += lengths[hi]
		}
		n := hi - lo
		labels, zeros := make([]int32, n), make([]T, n*w.classes)
		for i, label := range s.Labels[lo:hi] {
			labels[i] = int32(label)
		}
		slabs = append(slabs, &slab{
			matrix: uploadRows(lo, hi), first: lo, rows: n, hi: n,
			z: allocate[T](q, len(zeros)), prob: upload(q, zeros), labels: upload(q, labels), values: allocate[T](q, n),
			weights: upload(q, zeros[:n]), miss: upload(q, zeros[:n]), losses: upload(q, zeros[:n]),
		})
	}
	return slabs
}

// rowLengths counts the entries of each row, with its one. The kernels do not
// check indices, and the matrix may be of any type, so they are checked here.
func rowLengths(s pass.Spec) (lengths []int, total float64) {
	rows, cols := s.X.Dims()
	lengths = make([]int, rows)
	for i := range rows {
		last := -1
		for j := range s.X.Row(i) {
			if j <= last || j >= cols {
				panic("gpu: a matrix yielded a column out of range or out of order")
			}
			last = j
			lengths[i]++
		}
		lengths[i]++
		total += float64(lengths[i])
	}
	return lengths, total
}
