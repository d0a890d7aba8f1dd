package expand

import (
	"math/rand/v2"
	"slices"

	"github.com/lancbio/lancbio/dataset"
	"github.com/lancbio/lancbio/internal/kernel"
	"github.com/lancbio/lancbio/internal/pass"
	"github.com/lancbio/lancbio/internal/pool"
	"github.com/lancbio/lancbio/internal/rawcsr"
	"github.com/lancbio/lancbio/vec"
)

// A Basis is an Expansion in the form to train on. Likenesses are whitened (Nyström's
// method), so that a ridge on them is the kernel's own norm. A gain multiplies its kind
// of features, and so weakens their penalty.
type Basis struct {
	Expansion
	StepGain, KernelGain float64

	root     [][]float64
	whitener *operand
}

// SetKernel gives b a kernel on the features of c, with n landmarks among its rows, less any that add
// nothing. It leaves b unfit for use if stopped has become true.
func (b *Basis) SetKernel(c Columns, scales []float64, n int, rng *rand.Rand, stopped func() bool) {
	all := newKernel(c.Features, scales, landmarks(scaled(c.Rows, scales), n, rng))
	root, kept := inverseRoot(all.matrix(all.Landmarks), 0, stopped)
	b.Kernel = newKernel(c.Features, scales, Columns{Rows: all.Landmarks}.Pick(kept).Rows)
	b.root, b.whitener = root, newOperand(root)
}

// Set returns s with the added features after its own. Sparse rows stay so, unless the added features fill
// most of them. The result is unfit for use once stopped is true.
func (b *Basis) Set(s dataset.Set, workers *pool.Pool, stopped func() bool) dataset.Set {
	rows, added, cols := len(s.Labels), b.Added(), b.Features+b.Added()
	if d, dense := pass.AsDense(s.X); dense {
		s.X = b.dense(d, workers, stopped, func(dst []float64, i int) { copy(dst, d.Data[i*d.Stride:]) })
		return s
	}
	given := pass.AsCSR(s.X, workers) // any other matrix need not be safe for the workers
	entries := given.Ptr[rows] + rows*added
	if 2*entries >= rows*cols {
		s.X = b.dense(rawcsr.Wrap(given), workers, stopped, func(dst []float64, i int) {
			for p := given.Ptr[i]; p < given.Ptr[i+1]; p++ {
				dst[given.Idx[p]] = given.Val[p]
			}
		})
		return s
	}
	x := &kernel.CSR[float64]{Cols: cols, Ptr: make([]int, rows+1), Idx: make([]int32, entries), Val: make([]float64, entries)}
	for i := range x.Ptr {
		x.Ptr[i] = given.Ptr[i] + i*added
	}
	b.eachRow(rawcsr.Wrap(given), workers, stopped, func(i int, values []float64) {
		lo, hi, first := given.Ptr[i], given.Ptr[i+1], x.Ptr[i+1]-added
		copy(x.Idx[x.Ptr[i]:], given.Idx[lo:hi])
		copy(x.Val[x.Ptr[i]:], given.Val[lo:hi])
		for j, v := range values {
			x.Idx[first+j], x.Val[first+j] = int32(b.Features+j), v
		}
	})
	if stopped() {
		clear(x.Ptr)
	}
	s.X = rawcsr.Wrap(x)
	return s
}

// dense returns the rows of given, which write puts in place, with their added features.
func (b *Basis) dense(given dataset.Matrix, workers *pool.Pool, stopped func() bool, write func(dst []float64, i int)) dataset.Dense {
	rows, _ := given.Dims()
	cols := b.Features + b.Added()
	x := dataset.Dense{Rows: rows, Cols: cols, Stride: padded(cols), Data: kernel.Untouched[float64](rows * padded(cols))}
	b.eachRow(given, workers, stopped, func(i int, added []float64) {
		write(x.Data[i*x.Stride:][:b.Features], i)
		copy(x.Data[i*x.Stride+b.Features:], added)
	})
	return x
}

// eachRow has the workers call use with the added features of each row of x, until stopped is true.
func (b *Basis) eachRow(x dataset.Matrix, workers *pool.Pool, stopped func() bool, use func(i int, added []float64)) {
	rows, _ := x.Dims()
	steps, added := b.Steps(), b.Added()
	batches, outs := make([]*Batch, workers.Workers()), make([]block, workers.Workers())
	for w := range batches {
		batches[w], outs[w] = b.NewBatch(), newBlock(added)
	}
	const roundRows = 64 * BatchRows
	for first := 0; first < rows && !stopped(); first += roundRows {
		last := min(first+roundRows, rows)
		workers.Run((last-first+BatchRows-1)/BatchRows, pool.Func(func(task, worker int) {
			batch, out, lo := batches[worker], outs[worker], first+task*BatchRows
			n := min(BatchRows, last-lo)
			batch.Read(x, lo, lo+n)
			if batch.expand(n); b.Kernel != nil {
				b.whitener.multiply(out.data[steps:], out.stride, batch.like, batch.z)
			}
			for i := range n {
				row := out.row(i)[:added]
				vec.Scale(row[:steps], b.StepGain, batch.steps[i])
				vec.Scale(row[steps:], b.KernelGain, row[steps:])
				use(lo+i, row)
			}
		}))
	}
}

// Fold takes a classifier on the features of Set, with a row for each and then the bias.
// It returns the rows of the given features and the bias, and the weights for AddScores.
func (b *Basis) Fold(y []float64, classes int) (linear, added []float64) {
	steps, n := b.Steps(), b.Added()
	added = make([]float64, classes*n)
	for j := range n {
		for c, w := range y[(b.Features+j)*classes:][:classes] {
			if j < steps {
				added[c*n+j] = b.StepGain * w
			} else {
				vec.Axpy(added[c*n+steps:][:j-steps+1], b.KernelGain*w, b.root[j-steps])
			}
		}
	}
	return slices.Concat(y[:b.Features*classes], y[len(y)-classes:]), added
}
