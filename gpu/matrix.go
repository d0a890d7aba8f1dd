//go:build opencl && cgo

package gpu

import (
	"cmp"
	"slices"
	"sort"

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
	// busyItems is enough items to occupy a GPU. Partial results give a dense backward
	// product more items, but each must be stored and then summed.
	busyItems = maxWork / maxSteps
	// fewClasses is the most classes that the kernels of few.cl take.
	fewClasses = 8
	// laneColumns is the least number of columns that repays an item of its own in few_forward.
	laneColumns = 16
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
	room := min(cover(rows, max(partDepth, s.classes)), q.device.limits.buffer/sizeOf[T]()/s.size())
	items := s.size()
	if s.classes <= fewClasses {
		items = s.cols
	}
	room = min(room, cover(busyItems, items), q.device.limits.steps)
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
	q, k, arrays := m.queue, m.classes, buffers{z, m.x, w}
	if k > fewClasses {
		span := cover(q.device.limits.steps, q.tile) * q.tile
		for left := 0; left < m.cols; left += span {
			right := min(left+span, m.cols)
			q.run(denseForward, grid{cover(hi-lo, q.tile) * cover(k, q.tile), right - left}, arrays, lo, hi, left, right, m.cols, k)
		}
		return
	}
	lanes := q.lanes(m.cols / laneColumns)
	span := cover(q.device.limits.steps, k) * lanes
	for left := 0; left < m.cols; left += span {
		right := min(left+span, m.cols)
		q.run(fewForward, q.items((hi-lo)*lanes, cover(right-left, lanes)*k), arrays, lo, hi, left, right, m.cols, k, lanes)
	}
}

func (m *dense) backward(g, z buffer, lo, hi, add int) {
	q, k, arrays := m.queue, m.classes, buffers{m.parts, m.x, z}
	deepest := q.device.limits.steps
	if k <= fewClasses {
		deepest = cover(deepest, k)
	}
	depth := min(max(partDepth, cover(hi-lo, m.room*q.tile)*q.tile), deepest)
	for ; lo < hi; lo, add = lo+m.room*depth, 1 {
		end := min(lo+m.room*depth, hi)
		count := cover(end-lo, depth)
		if k > fewClasses {
			q.run(denseBackward, grid{count * cover(m.cols, q.tile) * cover(k, q.tile), depth}, arrays, lo, end, m.cols, k, depth)
		} else {
			q.run(fewBackward, q.items(count*m.cols, depth*k), arrays, lo, end, m.cols, k, depth)
		}
		sharers := q.lanes(count / q.tile) // the items that share an element
		q.run(addParts, q.items(m.size()*sharers, cover(count, sharers)), buffers{g, m.parts}, m.size(), count, add, q.group()/sharers)
	}
}

// sparse holds X and its transpose, so that neither product scatters.
type sparse struct {
	shape
	queue         *queue
	x, transposed csr
}

type csr struct {
	ptr, idx, val buffer
	long          buffer // the rows with more entries than a work-group has items, longest first
	lengths       []int  // of those rows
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
	length := func(i int32) int { return int(m.ptr[i+1] - m.ptr[i]) }
	var long []int32
	for i := range int32(len(m.ptr) - 1) {
		if length(i) > q.group() {
			long = append(long, i)
		}
	}
	slices.SortStableFunc(long, func(a, b int32) int { return cmp.Compare(length(b), length(a)) })
	lengths := make([]int, len(long))
	for at, i := range long {
		lengths[at] = length(i)
	}
	return csr{upload(q, m.ptr), upload(q, m.idx), upload(q, m.val), upload(q, long), lengths}
}

func (m *sparse) forward(z, w buffer, lo, hi int) { m.multiply(z, &m.x, w, lo, hi, 0, m.cols, 0) }

func (m *sparse) backward(g, z buffer, lo, hi, add int) {
	m.multiply(g, &m.transposed, z, 0, m.cols, lo, hi, add)
}

// multiply uses rows lo to hi−1 and columns left to right−1 of a.
func (m *sparse) multiply(out buffer, a *csr, in buffer, lo, hi, left, right, add int) {
	q, k, lanes := m.queue, m.classes, m.queue.lanes(m.classes)
	q.run(shortRows, q.items((hi-lo)*k, q.group()), buffers{out, in, a.ptr, a.idx, a.val}, lo, hi, left, right, k, add)

	// Each round takes the next span entries of the long rows that have any left.
	across, stride := cover(k, lanes), q.group()/lanes
	span := q.device.limits.steps * stride
	for skip, lengths := 0, a.lengths; len(lengths) > 0 && q.err == nil; skip, add = skip+span, 1 {
		q.bind(longRows, buffers{out, in, a.ptr, a.idx, a.val, a.long}, lo, hi, left, right, k, add, lanes, skip, span)
		for first := 0; first < len(lengths)*across && q.err == nil; {
			longest := min(lengths[first/across]-skip, span)
			first = q.launch(longRows, first, grid{len(lengths) * across, cover(longest, stride)})
		}
		lengths = lengths[:sort.Search(len(lengths), func(i int) bool { return lengths[i] <= skip+span })]
	}
}
