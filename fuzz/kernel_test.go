package fuzz

import (
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/lancbio/lancbio/internal/kernel"
	"github.com/lancbio/lancbio/internal/testkit"
	"github.com/lancbio/lancbio/vec"
)

// An arena hands out three slices at a time, which touch protected pages or lie
// between NaNs, so that a stray access faults or shows.
type arena[T kernel.Float] struct {
	buffers [3][]T
	margins [][]T
}

func newArena[T kernel.Float](f *testing.F) *arena[T] {
	var a arena[T]
	for i := range a.buffers {
		a.buffers[i] = testkit.Fenced[T](f, 1<<16)
	}
	return &a
}

// take fills a slice of each length. Some get a value that spoils its sums.
func (a *arena[T]) take(in *input, lengths ...int) (s [3][]T) {
	a.margins = a.margins[:0]
	single := kernel.Line[T]() == kernel.Line[float32]()
	for i, n := range lengths {
		buffer, next := a.buffers[i], in.numbers(1020)
		if single { // whose products must stay in range
			next = func() float64 { return in.integer() + float64(in.byte())/255 }
		}
		at := pick(in, 0, len(buffer)-n, in.below(32))
		around := buffer[max(at-16, 0):min(at+n+16, len(buffer))]
		for j := range around {
			around[j] = T(math.NaN())
		}
		s[i] = buffer[at : at+n : at+n]
		a.margins = append(a.margins, around[:min(at, 16)], around[min(at, 16)+n:])
		for j := range n {
			s[i][j] = T(next())
		}
		if v := in.float(); n > 0 && in.oneIn(4) && !(single && finite(v)) {
			s[i][in.below(n)] = T(v)
		}
	}
	return s
}

// check runs call from the same start on each kernel set, and compares dst with want.
func (a *arena[T]) check(t *testing.T, name string, dst []T, want []sum, call func()) {
	start := slices.Clone(dst)
	testkit.WithEachKernel(func() {
		copy(dst, start)
		call()
		checkSums(t, name, dst, want)
		for _, v := range slices.Concat(a.margins...) {
			if !math.IsNaN(float64(v)) {
				t.Fatalf("%s wrote outside its slice", name)
			}
		}
	})
}

// FuzzVec holds the vector routines, in assembly and in Go, against math/big.
func FuzzVec(f *testing.F) {
	a := newArena[float64](f)
	fuzzInputs(f, 60, func(t *testing.T, in *input) {
		routine, n := in.below(7), in.size(100, 256)
		if in.oneIn(16) && n > 100 { // math/big is slow, so these are rare
			n += pick(in, 2<<10, 16<<10) - 256
		}
		p, q := in.numbers(500)(), pick(in, 1, 0, in.float(), in.integer())
		s := a.take(in, n, n, n)
		dst, x, y := s[0], s[pick(in, 1, 1, 0)], s[pick(in, 2, 2, 1, 0)]
		want := make([]sum, n)
		// terms adds a·u to every element that is wanted.
		terms := func(a float64, u []float64) {
			for i, v := range u {
				want[i].add(a, v)
			}
		}
		switch routine {
		case 0:
			terms(p, x)
			a.check(t, "Scale", dst, want, func() { vec.Scale(dst, p, x) })
		case 1:
			for i := range want {
				want[i].add(x[i], y[i])
			}
			a.check(t, "Mul", dst, want, func() { vec.Mul(dst, x, y) })
		case 2:
			terms(p, x)
			terms(q, y)
			a.check(t, "Combine", dst, want, func() { vec.Combine(dst, p, x, q, y) })
		case 3:
			terms(p, x)
			terms(q, y)
			a.check(t, "CombineNorm", dst, want, func() { checkNorm(t, vec.CombineNorm(dst, p, x, q, y), dst) })
		case 4:
			terms(1, dst)
			terms(p, x)
			a.check(t, "AxpyDot", dst, want, func() {
				checkSums(t, "AxpyDot's result", []float64{vec.AxpyDot(dst, p, x, y)}, []sum{{dst, y}})
			})
		case 5:
			terms(1, y)
			terms(p, s[1])
			terms(q, s[2])
			a.check(t, "Expand, and so Axpy", dst, want, func() { vec.Expand(dst, y, []float64{p, q}, s[1:]) })
		default:
			testkit.WithEachKernel(func() {
				dots := []float64{2: vec.Dot(x, y)}
				vec.Dots(dots[:2], s[:2], y)
				checkSums(t, "Dots and Dot", dots, []sum{{s[0], y}, {s[1], y}, {x, y}})
				checkNorm(t, vec.Norm(x), x)
			})
		}
	})
}

func checkNorm(t *testing.T, got float64, x []float64) {
	want := exactNorm(x)
	require.Equal(t, math.IsNaN(want), math.IsNaN(got))
	if !math.IsNaN(want) {
		got, want = min(got, math.MaxFloat64), min(want, math.MaxFloat64)
		atMost(t, "the norm's error", math.Abs(got-want), float64(len(x)+1)*epsilon*want+math.SmallestNonzeroFloat64)
	}
}

// FuzzKernel does the same for the matrix kernels and the exponential.
func FuzzKernel(f *testing.F) {
	double, single := newArena[float64](f), newArena[float32](f)
	indices := testkit.Fenced[int32](f, 1<<16)
	fuzzInputs(f, 60, func(t *testing.T, in *input) {
		switch in.below(14) {
		case 0:
			checkDense(t, in, double)
		case 1:
			checkDense(t, in, single)
		case 2:
			checkSparse(t, in, double, indices, 1)
		case 3:
			checkSparse(t, in, single, indices, 4)
		case 4:
			checkStrip(t, in, double)
		case 5:
			checkRows(t, in, double)
		case 6:
			checkExp(t, in, double)
		case 7:
			checkAdd(t, in, double)
		case 8:
			checkBand(t, in, double, 1, func(b *kernel.Band[float64]) *kernel.Band[float64] { return b })
		case 9:
			checkBand(t, in, single, 4, kernel.Single)
		case 10:
			checkAdd(t, in, single)
		case 11:
			checkThin(t, in, double)
		case 12:
			checkTransposes(t, in, double)
		default:
			checkTransposes(t, in, single)
		}
	})
}

func checkDense[T kernel.Float](t *testing.T, in *input, a *arena[T]) {
	line := kernel.Line[T]()
	b := kernel.Block[T]{Rows: 1 + in.below(13), Features: line + in.below(5*line), Columns: 1 + in.below(13), Halves: in.below(3)}
	forward, padded := in.oneIn(2), kernel.RoundUp(b.Features, line)
	b.StrideX = b.Features + in.below(5)
	s := a.take(in, (b.Rows-1)*b.StrideX+b.Features, (b.Columns-1)*kernel.StrideZ+b.Rows, padded*b.Columns)
	b.X, b.Z = s[0], s[1]
	w, wantZ, wantW := s[2], startingAt(s[1]), startingAt(s[2])
	for i := range b.Rows {
		for j := range padded { // the last line ends with the row
			x := float64(b.X[i*b.StrideX+min(j/line*line, b.Features-line)+j%line])
			for c := range b.Columns {
				atZ, atW := c*kernel.StrideZ+i, (j/line*b.Columns+c)*line+j%line
				wantZ[atZ].add(x, float64(w[atW]))
				wantW[atW].add(x, float64(b.Z[atZ]))
			}
		}
	}
	if forward {
		a.check(t, "Forward", b.Z, wantZ, func() { b.Forward(w) })
	} else {
		a.check(t, "Backward", w, wantW, func() { b.Backward(w) })
	}
}

func checkSparse[T kernel.Float](t *testing.T, in *input, a *arena[T], indices []int32, narrowest int) {
	m := kernel.CSR[T]{Cols: 1 + in.below(12), Ptr: []int{0}}
	gather, k, rows := in.oneIn(2), narrowest+in.below(pick(in, 4, 30, 100)), in.below(9)
	longest, long := 20, in.size(20, 2048)
	if long > longest { // many short rows, or one long one
		if k = narrowest + k%3; in.oneIn(2) {
			rows, longest = long, 3
		}
	}
	for i := range rows {
		m.Ptr = append(m.Ptr, m.Ptr[i]+in.below(longest))
		if i == 1 {
			m.Ptr[2] += long
		}
	}
	hi := rows - in.below(min(rows, 2)+1)
	lo := in.below(min(hi, 2) + 1)
	s := a.take(in, m.Ptr[rows], (hi-lo)*k, m.Cols*k)
	m.Val, m.Idx = s[0], indices[len(indices)-m.Ptr[rows]:]
	for p := range m.Idx {
		m.Idx[p] = int32(in.below(m.Cols))
	}
	z, w, wantZ, wantW := s[1], s[2], startingAt(s[1]), startingAt(s[2])
	for i := lo; i < hi; i++ {
		for p := m.Ptr[i]; p < m.Ptr[i+1]; p++ {
			for c := range k {
				atZ, atW := (i-lo)*k+c, int(m.Idx[p])*k+c
				wantZ[atZ].add(float64(m.Val[p]), float64(w[atW]))
				wantW[atW].add(float64(m.Val[p]), float64(z[atZ]))
			}
		}
	}
	if gather {
		a.check(t, "Gather", z, wantZ, func() { m.Gather(z, w, k, lo, hi) })
	} else {
		a.check(t, "Scatter", w, wantW, func() { m.Scatter(w, z, k, lo, hi) })
	}
}

func checkBand[T kernel.Float](t *testing.T, in *input, a *arena[T], narrowest int, convert func(*kernel.Band[float64]) *kernel.Band[T]) {
	width, rows, bytes := narrowest+in.below(pick(in, 4, 30, 100)), 1+in.below(13), in.oneIn(2)
	m, stride := kernel.CSR[float64]{Cols: 1 + in.below(pick(in, 12, 100)), Ptr: []int{0}}, width+in.below(5)
	s := a.take(in, rows*12, (rows-1)*stride+width, (m.Cols-1)*stride+width)
	dst, src, want := s[1], s[2], startingAt(s[1])
	for i := range rows {
		for range in.below(12) { // in any order, and with repeats
			j, v := in.below(m.Cols), float64(s[0][len(m.Idx)])
			if bytes {
				v = float64(in.byte())
			}
			m.Idx, m.Val = append(m.Idx, int32(j)), append(m.Val, v)
			for c := range width {
				want[i*stride+c].add(v, float64(src[j*stride+c]))
			}
		}
		m.Ptr = append(m.Ptr, len(m.Idx))
	}
	b := convert(kernel.NewBand(&m, 0, rows, stride))
	a.check(t, "Band.Mul", dst, want, func() { b.Mul(dst, src, width) })
}

func checkStrip(t *testing.T, in *input, a *arena[float64]) {
	const side = kernel.StripRows
	row, products := side*in.size(12, 512/side), make([]kernel.Product, 1+in.below(3))
	cols := row + side
	s := a.take(in, side*cols, len(products)*cols, len(products)*cols)
	g, dst, v, want := s[0], s[1], s[2], startingAt(s[1])
	for p := range products {
		products[p] = kernel.Product{Dst: dst[p*cols:][:cols], V: v[p*cols:][:cols]}
		for at, e := range g {
			i, j := p*cols+row+at/side%side, p*cols+at/(side*side)*side+at%side
			want[i].add(e, v[j])
			want[j].add(e, v[i])
		}
	}
	a.check(t, "Strip", dst, want, func() { kernel.Strip(g, row, products) })
}

func checkRows(t *testing.T, in *input, a *arena[float64]) {
	k := 1 + in.below(40)
	rows := in.below(9)
	if in.oneIn(100) {
		rows += 16 << 10 / k
	}
	s := a.take(in, rows, rows*k, rows*k)
	d, x, y := s[0], s[1], s[pick(in, 2, 1)]
	dots, scaled := make([]sum, rows), make([]sum, rows*k)
	for i := range x {
		dots[i/k].add(x[i], y[i])
		scaled[i].add(d[i/k], x[i])
	}
	if in.oneIn(2) {
		a.check(t, "DotRows", d, dots, func() { kernel.DotRows(d, x, y, k) })
	} else {
		a.check(t, "ScaleRows", y, scaled, func() { kernel.ScaleRows(y, d, x, k) })
	}
}

func checkAdd[T kernel.Float](t *testing.T, in *input, a *arena[T]) {
	n := in.below(100)
	s := a.take(in, n, n)
	want := startingAt(s[0])
	for i, v := range s[1] {
		want[i].add(1, float64(v))
	}
	a.check(t, "Add", s[0], want, func() { kernel.Add(s[0], s[1]) })
}

func checkThin(t *testing.T, in *input, a *arena[float64]) {
	rows, cols, k := in.below(11), in.below(11), 1+in.below(pick(in, 4, 30, 100))
	s := a.take(in, rows*cols, rows*k, cols*k)
	m, want := kernel.Thin{Data: s[0], Rows: rows, Cols: cols, Across: cols, Along: 1}, startingAt(s[1])
	if in.oneIn(2) {
		m.Across, m.Along = 1, rows
	}
	for at := range want {
		for j := range cols {
			want[at].add(m.Data[at/k*m.Across+j*m.Along], s[2][j*k+at%k])
		}
	}
	a.check(t, "Thin", s[1], want, func() { m.Mul(s[1], s[2], k) })
}

// checkTransposes takes a block to columns and back, which must double it.
func checkTransposes[T kernel.Float](t *testing.T, in *input, a *arena[T]) {
	rows, columns := 1+in.below(13), 1+in.below(pick(in, 4, 13, 80))
	stride := columns + in.below(3)
	block := a.take(in, (rows-1)*stride+columns)[0]
	z, want := make([]float64, columns*kernel.StrideZ), startingAt(block)
	for at, v := range block {
		if at%stride < columns {
			want[at].add(1, float64(v))
		}
	}
	a.check(t, "ToColumns and ToRows", block, want, func() {
		kernel.ToColumns(z, block, rows, stride, make([]float64, columns))
		vec.Scale(z, 2, z)
		kernel.ToRows(block, z, rows, columns, stride)
	})
}

func checkExp(t *testing.T, in *input, a *arena[float64]) {
	x := a.take(in, in.below(40))[0]
	for i := range x {
		// The reduced argument is largest at odd multiples of ½ ln 2.
		x[i] = math.Mod(pick(in, x[i], float64(in.below(4041)-2020)*math.Ln2/2, 1400*in.rng.Float64()-700), 700)
	}
	arguments := slices.Clone(x)
	a.check(t, "Exp", x, nil, func() {
		kernel.Exp(x, x)
		for i, v := range arguments {
			if math.IsNaN(v) {
				require.True(t, math.IsNaN(x[i]))
				continue
			}
			want := exactExp(v)
			require.InDelta(t, want, x[i], 2*(math.Nextafter(want, math.Inf(1))-want), "exp(%v)", v)
		}
	})
}
