// Package expand adds features to a table's, with which a linear classifier can follow
// curves: steps along each feature, and likenesses to landmarks. Neither the steps' knots nor the
// landmarks are rows, or values of single rows, since a model file holds them.
package expand

import (
	"slices"

	"github.com/lancbio/lancbio/dataset"
	"github.com/lancbio/lancbio/internal/pass"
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
	place := make([]int, len(order))
	for j, from := range order {
		place[from] = j
	}
	r := &Expansion{Features: e.Features, Ladders: slices.Clone(e.Ladders)}
	for k, l := range e.Ladders {
		r.Ladders[k].Feature = place[l.Feature]
	}
	if e.Kernel != nil {
		r.Kernel = e.Kernel.renumbered(place)
	}
	return r
}

// A Batch is the space in which a few rows are expanded at once.
type Batch struct {
	e            *Expansion
	row          []float64 // which the caller is filling
	filling      int       // its number, or −1
	scaled, like block
	steps        [][]float64
	z            []float64
}

// BatchRows is the most rows of a Batch.
const BatchRows = blockRows

// NewBatch returns an empty batch.
func (e *Expansion) NewBatch() *Batch {
	b := &Batch{e: e, row: make([]float64, e.Features), filling: -1, steps: make([][]float64, BatchRows)}
	for i := range b.steps {
		b.steps[i] = make([]float64, e.Steps())
	}
	if k := e.Kernel; k != nil {
		b.scaled, b.like, b.z = newBlock(len(k.Features)), newBlock(len(k.Landmarks)), newScratch()
	}
	return b
}

// Blank returns row i, for the caller to fill before the next call on b. Only the features
// that the expansion reads are cleared, so a sparse row costs nothing for its width.
func (b *Batch) Blank(i int) []float64 {
	b.flush()
	b.filling = i
	for _, l := range b.e.Ladders {
		b.row[l.Feature] = 0
	}
	if k := b.e.Kernel; k != nil {
		for _, j := range k.Features {
			b.row[j] = 0
		}
	}
	return b.row
}

// flush takes in the row that the caller has filled, if any.
func (b *Batch) flush() {
	if b.filling >= 0 {
		b.put(b.filling, b.row)
	}
	b.filling = -1
}

// put sets row i.
func (b *Batch) put(i int, row []float64) {
	dst := b.steps[i]
	for _, l := range b.e.Ladders {
		dst = l.write(dst, row[l.Feature])
	}
	if k := b.e.Kernel; k != nil {
		dst := b.scaled.row(i)[:len(k.Scales)]
		gather(dst, row, k.Features)
		vec.Mul(dst, dst, k.Scales)
	}
}

// Read fills the first rows with rows lo to hi−1 of x.
func (b *Batch) Read(x dataset.Matrix, lo, hi int) {
	d, dense := pass.AsDense(x)
	for i := lo; i < hi; i++ {
		if dense {
			b.flush()
			b.put(i-lo, d.Data[i*d.Stride:])
			continue
		}
		row := b.Blank(i - lo)
		for j, v := range x.Row(i) {
			row[j] = v
		}
	}
}

// expand works out the added features of the first rows.
func (b *Batch) expand(rows int) {
	b.flush()
	k := b.e.Kernel
	if k == nil {
		return
	}
	b.scaled.rows, b.like.rows = rows, rows
	k.operand.multiply(b.like.data, b.like.stride, b.scaled, b.z)
	for i := range rows {
		k.liken(b.like.row(i), b.scaled.row(i))
	}
}

// AddScores adds to each row of scores what the added features of that row give. weights
// has those of each class in turn. It allocates nothing.
func (b *Batch) AddScores(scores []float64, classes int, weights []float64) {
	rows, added := len(scores)/classes, len(weights)/classes
	b.expand(rows)
	for i := range rows {
		for c := range classes {
			w, steps := weights[c*added:][:added], b.steps[i]
			if scores[i*classes+c] += vec.Dot(w[:len(steps)], steps); b.e.Kernel != nil {
				scores[i*classes+c] += vec.Dot(w[len(steps):], b.like.row(i)[:added-len(steps)])
			}
		}
	}
}
