package pass

import (
	"math"

	"github.com/lancbio/lancbio/dataset"
	"github.com/lancbio/lancbio/internal/kernel"
	"github.com/lancbio/lancbio/internal/pool"
	"github.com/lancbio/lancbio/internal/rawcsr"
	"github.com/lancbio/lancbio/internal/view"
	"github.com/lancbio/lancbio/internal/watch"
	"github.com/lancbio/lancbio/sparse"
)

// This file reads a dataset.Matrix, straight from its arrays if its type is known.

// AsDense returns x if it is a Dense.
func AsDense(x dataset.Matrix) (dataset.Dense, bool) {
	x = watch.Unwrap(x)
	if d, ok := x.(*dataset.Dense); ok {
		return *d, true
	}
	d, ok := x.(dataset.Dense)
	return d, ok
}

// sliced returns a function that gives each row of x, or nil if those are not stored as slices.
func sliced(x dataset.Matrix) func(i int) []float64 {
	if v, ok := watch.Unwrap(x).(view.Rows); ok {
		return v.Slice
	}
	if d, ok := AsDense(x); ok {
		return func(i int) []float64 { return d.Data[i*d.Stride:][:d.Cols] }
	}
	return nil
}

// Subset is s.Subset(rows), but the workers share the copying of dense rows.
func Subset(s dataset.Set, rows []int, workers *pool.Pool) dataset.Set {
	const chunk = 16 << 10
	row := sliced(s.X)
	if row == nil {
		return s.Subset(rows)
	}
	_, cols := s.X.Dims()
	d, labels := dataset.Dense{Rows: len(rows), Cols: cols, Stride: cols, Data: make([]float64, len(rows)*cols)}, make([]int, len(rows))
	workers.Split(len(rows), chunk/max(cols, 1), func(lo, hi int) {
		for k := lo; k < hi; k++ {
			copy(d.Data[k*cols:], row(rows[k]))
			labels[k] = s.Labels[rows[k]]
		}
	})
	return dataset.Set{X: d, Labels: labels, Classes: s.Classes}
}

// AsCSR returns the arrays of x, which must not be changed. They are a copy unless x is a CSR.
func AsCSR(x dataset.Matrix, workers *pool.Pool) *kernel.CSR[float64] {
	return toCSR(x, rowPointers(x, workers), workers)
}

// ownArrays returns the arrays of x, or nil if it is not a CSR.
func ownArrays(x dataset.Matrix) *kernel.CSR[float64] {
	m, _ := watch.Unwrap(x).(*sparse.CSR)
	return rawcsr.Of(m)
}

// stripesFor returns how many parts a sweep over so many elements is cut into.
func stripesFor(rows, cols int) int { return stripeCount(float64(rows) * float64(cols) / stripeWork) }

// eachStripe shares the rows of a dense matrix among the workers.
func eachStripe(workers *pool.Pool, rows, cols int, do func(stripe, lo, hi int)) {
	n := stripesFor(rows, cols)
	size := (rows + n - 1) / n
	workers.Run(n, pool.Func(func(stripe, _ int) { do(stripe, min(stripe*size, rows), min((stripe+1)*size, rows)) }))
}

// plainlyDense reports whether a sample of the rows is mostly non-zero, which spares counting all.
func plainlyDense(x dataset.Matrix) bool {
	const every = 31 // a prime, which no pattern in the rows is likely to share
	rows, cols := x.Dims()
	row, excess := sliced(x), 0
	for i := 0; i < rows && row != nil && rows > every*every; i += every * (rows>>15 | 1) {
		excess += 2*nonzeros(row(i)) - kernel.RoundUp(cols, kernel.Line[float64]())
	}
	return excess > 0
}

// rowPointers returns those that x has as a CSR.
func rowPointers(x dataset.Matrix, workers *pool.Pool) []int {
	if m := ownArrays(x); m != nil {
		return m.Ptr
	}
	rows, cols := x.Dims()
	ptr := make([]int, rows+1)
	if row := sliced(x); row != nil {
		eachStripe(workers, rows, cols, func(_, lo, hi int) {
			for i := lo; i < hi; i++ {
				ptr[i+1] = nonzeros(row(i))
			}
		})
	} else {
		for i := range rows {
			for range x.Row(i) {
				ptr[i+1]++
			}
		}
	}
	for i := range rows {
		ptr[i+1] += ptr[i]
	}
	return ptr
}

func nonzeros(row []float64) (n int) {
	for _, v := range row {
		if v != 0 {
			n++
		}
	}
	return n
}

// toCSR returns x as a CSR, given its rowPointers. The kernels do not check indices,
// and x may be any type, so they are checked here.
func toCSR(x dataset.Matrix, ptr []int, workers *pool.Pool) *kernel.CSR[float64] {
	if m := ownArrays(x); m != nil {
		return m
	}
	rows, cols := x.Dims()
	m := &kernel.CSR[float64]{Cols: cols, Ptr: ptr, Idx: make([]int32, ptr[rows]), Val: make([]float64, ptr[rows])}
	if row := sliced(x); row != nil {
		eachStripe(workers, rows, cols, func(_, lo, hi int) {
			for i := lo; i < hi; i++ {
				p, end := ptr[i], ptr[i+1]
				for j, v := range row(i) {
					if p == end {
						break
					}
					if m.Idx[p], m.Val[p] = int32(j), v; v != 0 {
						p++
					}
				}
			}
		})
		return m
	}
	m.Idx, m.Val = m.Idx[:0], m.Val[:0]
	rising := true
	for i := range rows {
		for j, v := range x.Row(i) {
			if j < 0 || j >= cols || int(int32(j)) != j {
				panic("tasks: a matrix yielded a column out of range")
			}
			rising = rising && (len(m.Idx) == ptr[i] || j > int(m.Idx[len(m.Idx)-1]))
			m.Idx, m.Val = append(m.Idx, int32(j)), append(m.Val, v)
		}
		ptr[i+1] = len(m.Idx)
	}
	if rising { // as the layouts need
		return m
	}
	sorted, err := rawcsr.Collect(rows, cols, len(m.Idx), view.Sparse{M: m}.Row)
	if err != nil { // only the size is still unchecked
		panic(err)
	}
	return rawcsr.Of(sorted)
}

// tallyParts returns how many parts the entries of m repay being cut into, if each needs a
// table of the columns.
func tallyParts(m *kernel.CSR[float64]) int {
	const depth, most = 4, 8 // entries for each place in a table, and tables
	return stripeCount(min(float64(len(m.Idx))/max(stripeWork, depth*float64(m.Cols)), most))
}

// columnStarts is [kernel.CSR.ColumnStarts], but the workers share the counting.
func columnStarts(m *kernel.CSR[float64], workers *pool.Pool) []int {
	tables := make([][]int, min(workers.Workers(), tallyParts(m)))
	size := (len(m.Idx) + len(tables) - 1) / len(tables)
	workers.Run(len(tables), pool.Func(func(part, _ int) {
		tables[part] = (&kernel.CSR[float64]{Cols: m.Cols, Idx: m.Idx[part*size : min((part+1)*size, len(m.Idx))]}).ColumnStarts()
	}))
	for _, later := range tables[1:] {
		for j, start := range later {
			tables[0][j] += start
		}
	}
	return tables[0]
}

// Energies is [Pass.Energies] for the rows of s.
func (s Spec) Energies(dst []float64) (entries float64) { return s.energies(dst, pool.New(1)) }

func (s Spec) energies(dst []float64, workers *pool.Pool) (entries float64) {
	rows, cols := s.X.Dims()
	shift, zeros := s.Shift, make([]int, cols)
	if shift == nil {
		shift = make([]float64, cols)
	}
	clear(dst)
	add := func(j int, v float64) {
		dst[j] += (v - shift[j]) * (v - shift[j])
		zeros[j]--
		entries++
	}
	if m := ownArrays(s.X); m != nil {
		if s.Shift == nil {
			entries = float64(len(m.Idx))
			addColumnSquares(dst[:cols], m, workers)
		} else {
			for p, j := range m.Idx {
				add(int(j), m.Val[p])
			}
		}
	} else if row := sliced(s.X); row != nil {
		n := stripesFor(rows, cols)
		sums, counts := newPartials(n, cols), newPartials(n, 1)
		eachStripe(workers, rows, cols, func(stripe, lo, hi int) {
			for i := lo; i < hi; i++ {
				counts.of(stripe)[0] += float64(addSquares(sums.of(stripe), row(i), shift))
			}
		})
		total := []float64{0}
		counts.addTo(total, n)
		sums.addTo(dst[:cols], n)
		entries = total[0]
		zeros = nil // they are counted already
	} else {
		for i := range rows {
			for j, v := range s.X.Row(i) {
				add(j, v)
			}
		}
	}
	for j, n := range zeros {
		dst[j] += float64(rows+n) * shift[j] * shift[j]
	}
	for j := range cols {
		if dst[j] /= float64(rows); s.Scale != nil {
			dst[j] *= s.Scale[j] * s.Scale[j]
		}
	}
	if s.Bias {
		dst[cols] = 1
	}
	return entries
}

// addColumnSquares adds to dst the squares of each column. The parts do not depend on the workers.
func addColumnSquares(dst []float64, m *kernel.CSR[float64], workers *pool.Pool) {
	n := tallyParts(m)
	size, later := (len(m.Idx)+n-1)/n, newPartials(n-1, len(dst))
	workers.Split(len(m.Idx), size, func(lo, hi int) {
		sums, values := dst, m.Val[lo:hi]
		if lo > 0 {
			sums = later.of(lo/size - 1)
		}
		for p, j := range m.Idx[lo:hi] {
			sums[j] += values[p] * values[p]
		}
	})
	later.addTo(dst, n-1)
}

// addSquares adds those of row − shift to dst, and returns the row's non-zeros.
func addSquares(dst, row, shift []float64) (count int) {
	dst, shift = dst[:len(row)], shift[:len(row)]
	for j, v := range row {
		dst[j] += (v - shift[j]) * (v - shift[j])
		count += int(min(math.Float64bits(v)<<1, 1)) // 0 for ±0, without a branch
	}
	return count
}
