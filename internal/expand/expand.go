// Package expand adds features to a table's, with which a linear classifier can follow
// curves: steps along each feature, and likenesses to landmark rows.
package expand

import (
	"slices"

	"github.com/lancbio/lancbio/dataset"
	"github.com/lancbio/lancbio/internal/kernel"
	"github.com/lancbio/lancbio/internal/pass"
	"github.com/lancbio/lancbio/internal/pool"
	"github.com/lancbio/lancbio/vec"
)

// An Expansion makes the added features of a row: first the steps, then the likenesses.
type Expansion struct {
	Features int // of the rows that it takes
	Ladders  []Ladder
	Kernel   *Kernel // or nil
}

// Steps returns the number of steps.
func (e *Expansion) Steps() (n int) {
	for _, l := range e.Ladders {
		n += len(l.Knots) - 1
	}
	return n
}

// Added returns the number of features that e adds.
func (e *Expansion) Added() int {
	if e.Kernel == nil {
		return e.Steps()
	}
	return e.Steps() + len(e.Kernel.Landmarks)
}

// Reordered returns the expansion of rows whose feature j is feature order[j] of e.
func (e *Expansion) Reordered(order []int) *Expansion {
	pick := func(row []float64) []float64 {
		picked := make([]float64, len(order))
		for j, from := range order {
			picked[j] = row[from]
		}
		return picked
	}
	r := &Expansion{Features: e.Features, Ladders: slices.Clone(e.Ladders)}
	for k, l := range e.Ladders {
		r.Ladders[k].Feature = slices.Index(order, l.Feature)
	}
	if e.Kernel != nil {
		r.Kernel = &Kernel{Scales: pick(e.Kernel.Scales)}
		for _, row := range e.Kernel.Landmarks {
			r.Kernel.Landmarks = append(r.Kernel.Landmarks, pick(row))
		}
		r.Kernel.index()
	}
	return r
}

// A Batch is the space in which a few rows are expanded at once.
type Batch struct {
	e                *Expansion
	in, scaled, like block
	steps            [][]float64
	z                []float64
}

// BatchRows is the most rows of a Batch.
const BatchRows = blockRows

// NewBatch returns an empty batch.
func (e *Expansion) NewBatch() *Batch {
	b := &Batch{e: e, in: newBlock(e.Features), steps: make([][]float64, BatchRows)}
	for i := range b.steps {
		b.steps[i] = make([]float64, e.Steps())
	}
	if k := e.Kernel; k != nil {
		b.scaled, b.like, b.z = newBlock(e.Features), newBlock(len(k.Landmarks)), newScratch()
	}
	return b
}

// Row returns row i, for the caller to fill.
func (b *Batch) Row(i int) []float64 { return b.in.row(i)[:b.e.Features] }

// Blank returns row i, cleared.
func (b *Batch) Blank(i int) []float64 {
	clear(b.Row(i))
	return b.Row(i)
}

// Read fills the first rows with rows lo to hi−1 of x.
func (b *Batch) Read(x dataset.Matrix, lo, hi int) {
	for i := lo; i < hi; i++ {
		row := b.Blank(i - lo)
		for j, v := range x.Row(i) {
			row[j] = v
		}
	}
}

// expand works out the added features of the first rows.
func (b *Batch) expand(rows int, stepGain float64) {
	for i := range rows {
		dst := b.steps[i]
		for _, l := range b.e.Ladders {
			dst = l.write(dst, b.Row(i)[l.Feature], stepGain)
		}
	}
	k := b.e.Kernel
	if k == nil {
		return
	}
	b.scaled.rows, b.like.rows = rows, rows
	for i := range rows {
		vec.Mul(b.scaled.row(i)[:len(k.Scales)], b.Row(i), k.Scales)
	}
	k.operand.multiply(b.like.data, b.like.stride, b.scaled, b.z)
	for i := range rows {
		k.liken(b.like.row(i), b.scaled.row(i))
	}
}

// AddScores adds to each row of scores what the added features of that row give. weights
// has those of each class in turn. It allocates nothing.
func (b *Batch) AddScores(scores []float64, classes int, weights []float64) {
	rows, added := len(scores)/classes, len(weights)/classes
	b.expand(rows, 1)
	for i := range rows {
		for c := range classes {
			w, steps := weights[c*added:][:added], b.steps[i]
			if scores[i*classes+c] += vec.Dot(w[:len(steps)], steps); b.e.Kernel != nil {
				scores[i*classes+c] += vec.Dot(w[len(steps):], b.like.row(i)[:added-len(steps)])
			}
		}
	}
}

// A Basis is an Expansion in the form to train on. Likenesses are whitened (Nyström's
// method), so that a ridge on them is the kernel's own norm. A gain multiplies its kind
// of features, and so weakens their penalty.
type Basis struct {
	Expansion
	StepGain, KernelGain float64

	root     [][]float64
	whitener *operand
}

// SetKernel gives b a kernel on some rows, less any that add nothing. It leaves b
// unfit for use if stopped has become true.
func (b *Basis) SetKernel(scales []float64, rows [][]float64, stopped func() bool) {
	all := NewKernel(scales, rows)
	root, kept := inverseRoot(all.matrix(all.Landmarks), 0, stopped)
	b.Kernel, b.root, b.whitener = &Kernel{Scales: scales}, root, newOperand(root)
	for _, i := range kept {
		b.Kernel.Landmarks = append(b.Kernel.Landmarks, all.Landmarks[i])
	}
	b.Kernel.index()
}

// Set returns s with the added features after its own. Rows are left as zeros once stopped is true.
func (b *Basis) Set(s dataset.Set, workers *pool.Pool, stopped func() bool) dataset.Set {
	rows, steps, cols := len(s.Labels), b.Steps(), b.Features+b.Added()
	x := dataset.Dense{Rows: rows, Cols: cols, Stride: padded(cols), Data: kernel.Untouched[float64](rows * padded(cols))}
	batches := make([]*Batch, workers.Workers())
	for w := range batches {
		batches[w] = b.NewBatch()
	}
	// Any other matrix need not be safe for the workers, so one goroutine reads it.
	given, dense := pass.AsDense(s.X)
	const roundRows = 64 * BatchRows
	for first := 0; first < rows && !stopped(); first += roundRows {
		last := min(first+roundRows, rows)
		for i := first; i < last && !dense; i++ {
			for j, v := range s.X.Row(i) {
				x.Data[i*x.Stride:][:b.Features][j] = v
			}
		}
		workers.Run((last-first+BatchRows-1)/BatchRows, pool.Func(func(task, worker int) {
			batch, out := batches[worker], x.Data[(first+task*BatchRows)*x.Stride:]
			n := min(BatchRows, last-first-task*BatchRows)
			for i := range n {
				if dense {
					copy(out[i*x.Stride:], given.Data[(first+task*BatchRows+i)*given.Stride:][:b.Features])
				}
				copy(batch.Row(i), out[i*x.Stride:])
			}
			if batch.expand(n, b.StepGain); b.Kernel != nil {
				b.whitener.multiply(out[b.Features+steps:], x.Stride, batch.like, batch.z)
			}
			for i := range n {
				added := out[i*x.Stride:][b.Features:cols]
				copy(added, batch.steps[i])
				vec.Scale(added[steps:], b.KernelGain, added[steps:])
			}
		}))
	}
	s.X = x
	return s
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
