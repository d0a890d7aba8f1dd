//go:build opencl && cgo

package gpu

import (
	"slices"

	"github.com/lancbio/lancbio/dataset"
)

// A matrix is some rows of X on the device. It has one more column, of ones,
// which carries the bias and the shift. Both products use rows lo to hi−1.
type matrix interface {
	// forward sets those rows of z to X·w.
	forward(z, w buffer, lo, hi int)
	// backward sets g to Xᵀ·z, or adds that to g if add is 1.
	backward(g, z buffer, lo, hi, add int)
}

// shape is the size of W on the device, with the row for the column of ones.
type shape struct{ cols, classes int }

func (s shape) size() int { return s.cols * s.classes }

const (
	// partDepth is the least number of rows that repays a partial result of its own.
	partDepth = 8 * maxTile
	// maxParts bounds the partial results of a dense backward product. They
	// give the device more work-groups, but each must be stored and then summed.
	maxParts = 64
)

type dense struct {
	shape
	queue    *queue
	x, parts buffer
	room     int // the number of results that parts holds
}

// denseUploader returns a function that uploads rows lo to hi−1 of x. The
// matrices share one buffer for their partial results.
func denseUploader[T float](q *queue, x dataset.Matrix, s shape) func(lo, hi int) matrix {
	rows, _ := x.Dims()
	// The partial results take no more memory than X, or than one of them.
	room := min(maxParts, cover(rows, max(partDepth, s.classes)), q.device.limits.buffer/sizeOf[T]()/s.size())
	parts := allocate[T](q, room*s.size())
	return func(lo, hi int) matrix {
		data := make([]T, (hi-lo)*s.cols)
		for i := lo; i < hi; i++ {
			row := data[(i-lo)*s.cols:][:s.cols]
			for j, v := range x.Row(i) {
				row[j] = T(v)
			}
			row[s.cols-1] = 1
		}
		return &dense{s, q, upload(q, data), parts, room}
	}
}

func (m *dense) forward(z, w buffer, lo, hi int) {
	q := m.queue
	q.run(denseForward, cover(hi-lo, q.tile)*cover(m.classes, q.tile), buffers{z, m.x, w}, lo, hi, m.cols, m.classes)
}

func (m *dense) backward(g, z buffer, lo, hi, add int) {
	q := m.queue
	depth := max(partDepth, cover(hi-lo, m.room*q.tile)*q.tile)
	count := cover(hi-lo, depth)
	q.run(denseBackward, count*cover(m.cols, q.tile)*cover(m.classes, q.tile), buffers{m.parts, m.x, z}, lo, hi, m.cols, m.classes, depth)
	q.run(addParts, cover(m.size(), q.group()), buffers{g, m.parts}, m.size(), count, add)
}

// sparse holds X and its transpose, so that neither product scatters.
type sparse struct {
	shape
	queue         *queue
	x, transposed csr
}

type csr struct {
	ptr, idx, val buffer
	long          buffer // the rows with more entries than a work-group has items
	longCount     int
}

// sparseUploader returns a function that uploads rows lo to hi−1 of x.
func sparseUploader[T float](q *queue, x dataset.Matrix, s shape) func(lo, hi int) matrix {
	return func(lo, hi int) matrix {
		m := hostCSR[T]{ptr: make([]int32, 1, hi-lo+1)}
		for i := lo; i < hi; i++ {
			for j, v := range x.Row(i) {
				m.idx, m.val = append(m.idx, int32(j)), append(m.val, T(v))
			}
			m.idx, m.val = append(m.idx, int32(s.cols-1)), append(m.val, 1)
			m.ptr = append(m.ptr, int32(len(m.idx)))
		}
		return &sparse{s, q, m.upload(q), m.transpose(s.cols).upload(q)}
	}
}

type hostCSR[T float] struct {
	ptr, idx []int32
	val      []T
}

// transpose sorts the entries by counting, so each new row has rising columns.
func (m hostCSR[T]) transpose(cols int) hostCSR[T] {
	t := hostCSR[T]{make([]int32, cols+1), make([]int32, len(m.idx)), make([]T, len(m.val))}
	for _, j := range m.idx {
		t.ptr[j+1]++
	}
	for j := range cols {
		t.ptr[j+1] += t.ptr[j]
	}
	next := slices.Clone(t.ptr)
	for i := range len(m.ptr) - 1 {
		for p := m.ptr[i]; p < m.ptr[i+1]; p++ {
			j := m.idx[p]
			t.idx[next[j]], t.val[next[j]] = int32(i), m.val[p]
			next[j]++
		}
	}
	return t
}

func (m hostCSR[T]) upload(q *queue) csr {
	var long []int32
	for i := range len(m.ptr) - 1 {
		if int(m.ptr[i+1]-m.ptr[i]) > q.group() {
			long = append(long, int32(i))
		}
	}
	return csr{upload(q, m.ptr), upload(q, m.idx), upload(q, m.val), upload(q, long), len(long)}
}

func (m *sparse) forward(z, w buffer, lo, hi int) { m.multiply(z, &m.x, w, lo, hi, 0, m.cols, 0) }

func (m *sparse) backward(g, z buffer, lo, hi, add int) {
	m.multiply(g, &m.transposed, z, 0, m.cols, lo, hi, add)
}

// multiply uses rows lo to hi−1 and columns left to right−1 of a.
func (m *sparse) multiply(out buffer, a *csr, in buffer, lo, hi, left, right, add int) {
	q, k, lanes := m.queue, m.classes, m.queue.lanes(m.classes)
	q.run(shortRows, cover((hi-lo)*k, q.group()), buffers{out, in, a.ptr, a.idx, a.val}, lo, hi, left, right, k, add)
	q.run(longRows, a.longCount*cover(k, lanes), buffers{out, in, a.ptr, a.idx, a.val, a.long}, lo, hi, left, right, k, add, lanes)
}
