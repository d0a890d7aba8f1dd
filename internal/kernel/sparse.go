package kernel

import (
	"sort"

	"github.com/lancbio/lancbio/internal/cpu"
)

// CSR is a sparse matrix X whose row i has the columns Idx[Ptr[i]:Ptr[i+1]].
// The kernels trust that Ptr rises within Idx and Val, and that every index is
// in [0, Cols): whoever builds a CSR checks that, and keeps it from callers.
type CSR[T Float] struct {
	Cols int
	Ptr  []int
	Idx  []int32
	Val  []T
}

const (
	// panelBytes is the widest panel of a block that the assembly holds in registers.
	panelBytes = 192
	// callEntries bounds the entries, and the rows, of one assembly call. If
	// each one misses the cache, the call takes about 50 µs.
	callEntries = 2048
	// gatherAhead is how many entries ahead a wide row of W is prefetched. The
	// assembly reads that entry's index, so it must exist.
	gatherAhead = 16
)

// Rows returns the number of rows.
func (m *CSR[T]) Rows() int { return max(len(m.Ptr)-1, 0) }

// RowsAhead is how many rows ahead of a loop to call [CSR.Prefetch].
const RowsAhead = 3

// Prefetch asks the cache for about n entries from the given one on, which need not exist. It
// serves loops that take some rows or a part of each, and so outwit the hardware's guesses.
func (m *CSR[T]) Prefetch(entry, n int) {
	const most = 128 // the hardware goes on from there
	if cpu.SIMD && entry < len(m.Idx) {
		prefetchAsm(&m.Idx[entry], pointer(m.Val[entry:]), min(n, most))
	}
}

// Gather computes Z += X[lo:hi]·W, for row-major Z and W of k columns. In
// float32, k must not be 2 or 3.
func (m *CSR[T]) Gather(z, w []T, k, lo, hi int) { m.product(z, w, k, lo, hi, true) }

// Scatter computes W += X[lo:hi]ᵀ·Z, with shapes as for Gather.
func (m *CSR[T]) Scatter(w, z []T, k, lo, hi int) { m.product(z, w, k, lo, hi, false) }

func (m *CSR[T]) product(z, w []T, k, lo, hi int, gather bool) {
	if lo < 0 || hi > m.Rows() || !fits(len(z), hi-lo, k, k) || !fits(len(w), m.Cols, k, k) || !holds[T](k) {
		panic(badShape)
	}
	for i := lo; i < hi; {
		ptr := m.Ptr[i : min(hi, i+callEntries)+1]
		rows := sort.SearchInts(ptr, ptr[0]+callEntries+1) - 1
		if rows > 0 {
			m.panels(z[(i-lo)*k:], w, k, ptr[:rows+1], gather)
			i += rows
			continue
		}
		for p := ptr[0]; p < ptr[1]; p += callEntries { // one long row, in parts
			m.panels(z[(i-lo)*k:], w, k, []int{p, min(p+callEntries, ptr[1])}, gather)
		}
		i++
	}
}

// panels multiplies the rows that ptr describes, cutting the k columns into
// panels of nearly equal width.
func (m *CSR[T]) panels(z, w []T, k int, ptr []int, gather bool) {
	if ptr[0] == ptr[len(ptr)-1] {
		return
	}
	if !cpu.SIMD {
		m.twin(z, w, k, ptr, gather)
		return
	}
	widest := panelBytes / sizeOf[T]()
	for c, left := 0, (k+widest-1)/widest; left > 0; left-- {
		width := (k - c) / left
		m.panel(z[c:], w[c:], k, width, ptr, gather)
		c += width
	}
}

// panel is one assembly call. Its prologue is the preemption point.
//
//go:noinline
func (m *CSR[T]) panel(z, w []T, k, width int, ptr []int, gather bool) {
	size, rows := sizeOf[T](), len(ptr)-1
	idx, val := &m.Idx[ptr[0]], pointer(m.Val[ptr[0]:])
	ahead := min(gatherAhead, len(m.Idx)-ptr[rows])
	switch {
	case gather && size == 8:
		gatherAsm64(pointer(z), pointer(w), k*size, width, &ptr[0], idx, val, rows, ahead)
	case gather:
		gatherAsm32(pointer(z), pointer(w), k*size, width, &ptr[0], idx, val, rows, ahead)
	case size == 8:
		scatterAsm64(pointer(z), pointer(w), k*size, width, &ptr[0], idx, val, rows, ahead)
	default:
		scatterAsm32(pointer(z), pointer(w), k*size, width, &ptr[0], idx, val, rows, ahead)
	}
}

func (m *CSR[T]) twin(z, w []T, k int, ptr []int, gather bool) {
	for i := range len(ptr) - 1 {
		for p := ptr[i]; p < ptr[i+1]; p++ {
			dst, src, v := z[i*k:][:k], w[int(m.Idx[p])*k:][:k], m.Val[p]
			if !gather {
				dst, src = src, dst
			}
			for c := range dst {
				dst[c] += T(v * src[c]) // never fused, so it rounds as a Band does
			}
		}
	}
}

// Transpose returns Xᵀ, with each row's indices sorted.
func (m *CSR[T]) Transpose() CSR[T] {
	t := CSR[T]{Cols: m.Rows(), Ptr: m.ColumnStarts(), Idx: make([]int32, len(m.Idx)), Val: make([]T, len(m.Val))}
	// A counting sort, in which Ptr[j+1] serves as the cursor of row j and ends up as
	// the start of row j+1.
	copy(t.Ptr[1:], t.Ptr)
	for i := range m.Rows() {
		for p := m.Ptr[i]; p < m.Ptr[i+1]; p++ {
			cursor := &t.Ptr[m.Idx[p]+1]
			t.Idx[*cursor], t.Val[*cursor] = int32(i), m.Val[p]
			*cursor++
		}
	}
	return t
}

// ColumnStarts returns the Ptr of Xᵀ.
func (m *CSR[T]) ColumnStarts() []int {
	ptr := make([]int, m.Cols+1)
	for _, j := range m.Idx {
		ptr[int(j)+1]++
	}
	for j := range m.Cols {
		ptr[j+1] += ptr[j]
	}
	return ptr
}
