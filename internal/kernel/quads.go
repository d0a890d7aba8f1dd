package kernel

import (
	"math"
	"math/bits"
	"runtime"
	"slices"

	"github.com/lancbio/lancbio/internal/cpu"
)

// QuadColumns is the width of the blocks that [Quads] multiply, as for ten classes less the last.
// A [Band] gives them three registers and fills little of the third. At other widths it wastes
// less than the zeros of Quads do.
const QuadColumns = 9

const (
	// quadTile is the columns of a tile, whose rows of the block stay in the first-level cache.
	quadTile = 256
	// maxFill is the most values, zeros included, that Quads may store for each entry and
	// still be the faster. maxPairFill is the same for their pairs.
	maxFill, maxPairFill = 1.75, 1.45
	// In rows with less than minQuadDensity of the columns, finding partners would cost too much.
	minQuadDensity = 0.05
	// A row's partner is the best of the next candidates, in order of length.
	candidates = 128
	// trialPairs are enough to show that rows are not alike.
	trialPairs = 8
)

// Quads hold some consecutive rows of a sparse matrix that resemble each other, as images do.
// They are sliced as in a [Band], but the four rows of a slice are chosen to have nearly the
// same columns. So they share each index and each load of the block, and have zeros where they differ.
//
// A row takes its entries in the order that a Band does, so for a finite block no bit differs.
type Quads[T Float] struct {
	rows, cols, stride int

	runs  []run
	heads []uint32
	idx   []uint16
	val   []float32
}

// QuadsPay reports whether the kernel set in use is faster on Quads than on a Band.
func QuadsPay() bool { return cpu.Kernel() == "avx2" }

// SingleQuads returns q for blocks of float32. The two share everything.
func SingleQuads(q *Quads[float64]) *Quads[float32] { return (*Quads[float32])(q) }

// A cluster is up to four rows.
type cluster struct {
	rows    [sliceRows]int
	members int
	columns []uint64 // has a bit for each that any of them has
	length  int      // the number of those
}

// NewQuads lays out rows lo to hi−1 of m, whose columns must rise, for blocks of the given
// stride. It returns nil unless the rows are alike and float32 holds their values.
func NewQuads(m *CSR[float64], lo, hi, stride int) *Quads[float64] {
	if m.Cols < 1 || stride < QuadColumns || float64(hi-lo)*float64(stride) > math.MaxUint32 {
		panic(badShape)
	}
	values := m.Val[m.Ptr[lo]:m.Ptr[hi]]
	if stride*quadTile > farTile || float64(len(values)) < minQuadDensity*float64(hi-lo)*float64(m.Cols) ||
		slices.ContainsFunc(values, func(v float64) bool { return float64(float32(v)) != v }) {
		return nil
	}
	clusters, steps := pairUp(pairUp(singletons(m, lo, hi), maxPairFill), math.Inf(1)), 0
	for _, c := range clusters {
		steps += c.length
	}
	if steps == 0 || float64(sliceRows*steps) > maxFill*float64(len(values)) {
		return nil
	}
	q := &Quads[float64]{rows: hi - lo, cols: m.Cols, stride: stride, idx: make([]uint16, 0, steps), val: make([]float32, sliceRows*steps)}
	next := slices.Clone(m.Ptr[lo:hi])
	for first := 0; first < m.Cols; first += quadTile {
		for i := range clusters {
			c := &clusters[i]
			c.length = 0
			for _, word := range c.tile(first) {
				c.length += bits.OnesCount64(word)
			}
		}
		sortByLength(clusters)
		for i := 0; i < len(clusters) && clusters[i].length > 0; i++ {
			q.add(m, lo, &clusters[i], first, next)
		}
	}
	return q
}

// singletons returns a cluster for each row that has an entry. Their rows count from lo.
func singletons(m *CSR[float64], lo, hi int) (clusters []cluster) {
	words := ceilDiv(m.Cols, 64)
	sets := make([]uint64, (hi-lo)*words)
	for i := range hi - lo {
		columns := m.Idx[m.Ptr[lo+i]:m.Ptr[lo+i+1]]
		c := cluster{rows: [...]int{i, i, i, i}, members: 1, columns: sets[i*words:][:words], length: len(columns)}
		for _, j := range columns {
			c.columns[j>>6] |= 1 << (j & 63)
		}
		if c.length > 0 {
			clusters = append(clusters, c)
		}
	}
	return clusters
}

func (c *cluster) tile(first int) []uint64 {
	return c.columns[first/64 : min((first+quadTile)/64, len(c.columns))]
}

func sortByLength(clusters []cluster) {
	slices.SortStableFunc(clusters, func(a, b cluster) int { return b.length - a.length })
}

// pairUp joins each cluster, longest first, to the one that differs from it in the fewest
// columns. It returns nil as soon as the pairs prove to exceed the given fill.
func pairUp(clusters []cluster, fill float64) (pairs []cluster) {
	sortByLength(clusters)
	apart, joined := 0, 0
	for ; len(clusters) > 1; clusters = clusters[2:] {
		c, best, least := clusters[0], 0, math.MaxInt
		for i := 1; i < min(len(clusters), candidates) && c.length-clusters[i].length < least; i++ {
			if d := differences(c.columns, clusters[i].columns); d < least {
				best, least = i, d
			}
		}
		partner := clusters[best]
		copy(clusters[2:], clusters[1:best])
		for w, word := range partner.columns {
			c.columns[w] |= word
		}
		c.members += copy(c.rows[c.members:], partner.rows[:partner.members])
		apart += c.length + partner.length
		c.length = (c.length + partner.length + least) / 2
		joined += 2 * c.length
		if pairs = append(pairs, c); len(pairs) >= trialPairs && float64(joined) > fill*float64(apart) {
			return nil
		}
	}
	return append(pairs, clusters...)
}

// differences counts the bits that are set in just one of a and b. Inlined, its loop would spill.
//
//go:noinline
func differences(a, b []uint64) (n int) {
	b = b[:len(a)]
	for w, word := range a {
		n += bits.OnesCount64(word ^ b[w])
	}
	return n
}

// add writes the slice of c in the tile that starts at column first. next has each row's first entry there.
func (q *Quads[T]) add(m *CSR[float64], lo int, c *cluster, first int, next []int) {
	q.runs = addSlice(q.runs, run{tile: first * q.stride, head: len(q.heads), entry: len(q.idx)}, c.length, 1)
	var step [quadTile]uint8 // of each column
	idx, val, n := q.idx[len(q.idx):len(q.idx)+c.length], q.val[sliceRows*len(q.idx):], 0
	for w, word := range c.tile(first) {
		for ; word != 0; word, n = word&(word-1), n+1 {
			j := uint8(64*w + bits.TrailingZeros64(word))
			step[j], idx[n] = uint8(n), uint16(j)*uint16(q.stride)
		}
	}
	q.idx, q.heads = q.idx[:len(q.idx)+n], append(q.heads, uint32(n))
	for r, i := range c.rows { // one that is repeated finds no more entries, and so gets zeros
		q.heads = append(q.heads, uint32(i)*uint32(q.stride))
		next[i] += place(val[r:], &step, m.Idx[next[i]:m.Ptr[lo+i+1]], m.Val[next[i]:], first)
	}
}

// place writes the values of one row in a tile, and returns their number.
//
//go:noinline
func place(val []float32, step *[quadTile]uint8, columns []int32, values []float64, first int) int {
	values = values[:len(columns)]
	for p, j := range columns {
		at := uint(int(j) - first)
		if at >= quadTile {
			return p
		}
		val[sliceRows*int(step[at])] = float32(values[p])
	}
	return len(columns)
}

// Mul computes dst += q·src on the first QuadColumns columns of both blocks. It takes a
// width as [Band.Mul] does, and ignores the columns that only pad a register.
func (q *Quads[T]) Mul(dst, src []T, width int) {
	if width < QuadColumns || !fits(len(dst), q.rows, QuadColumns, q.stride) || !fits(len(src), q.cols, QuadColumns, q.stride) {
		panic(badShape)
	}
	for _, r := range q.runs {
		q.call(dst, src[r.tile:], r)
	}
}

// call is one assembly call. Its prologue is the preemption point.
//
//go:noinline
func (q *Quads[T]) call(dst, src []T, r run) {
	heads, idx, val := q.heads[r.head:], q.idx[r.entry:], q.val[sliceRows*r.entry:]
	switch {
	case !cpu.SIMD || runtime.GOARCH != "amd64":
		for range r.slices {
			for range heads[0] {
				for row, at := range heads[1:headSize] {
					for c, w := range src[idx[0]:][:QuadColumns] {
						dst[int(at)+c] += T(T(val[row]) * w) // never fused, as in a Band
					}
				}
				idx, val = idx[1:], val[sliceRows:]
			}
			heads = heads[headSize:]
		}
	case sizeOf[T]() == 8:
		quadsAsm64(pointer(dst), pointer(src), &heads[0], r.slices, &idx[0], &val[0])
	default:
		quadsAsm32(pointer(dst), pointer(src), &heads[0], r.slices, &idx[0], &val[0])
	}
}
