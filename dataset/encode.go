package dataset

import (
	"fmt"
	"slices"
	"sync/atomic"

	"github.com/lancbio/lancbio/dataset/internal/parallel"
	"github.com/lancbio/lancbio/dataset/internal/raw"
	"github.com/lancbio/lancbio/internal/kernel"
	"github.com/lancbio/lancbio/internal/memory"
	"github.com/lancbio/lancbio/internal/rawcsr"
)

// Encode returns the features of t, as a [Dense] if at least 40% of those in
// learning were non-zero, and otherwise as a [*sparse.CSR]. If t was read with
// [Options.Ranks], that is the local part of a [Share].
//
// Columns are matched by name, and read as the kinds that e learnt. Extra ones
// are ignored and a missing one is an error. Where either side has no names,
// they are matched by position, and their numbers must agree.
func (e *Encoder) Encode(t *Table) (Matrix, error) {
	x, err := e.encodeHeld(t)
	if err != nil {
		return nil, fileError(t.path, err)
	}
	if t.options.Ranks <= 1 {
		return x, nil
	}
	held := make([]int, t.heldBefore(t.Len()))
	for k := range held {
		held[k] = t.options.Rank + k*t.options.Ranks
	}
	return Share{Rows: t.Len(), Held: held, Local: x}, nil
}

// heldBefore returns how many of the rows before the given one are this process's.
func (t *Table) heldBefore(row int) int {
	ranks := max(1, t.options.Ranks)
	return (row + ranks - 1 - t.options.Rank) / ranks
}

// An encoding is the making of one matrix. Each span is a task for a worker.
type encoding struct {
	*Encoder
	table   *Table
	binding *raw.Binding
	workers []*spanEncoder
	bytes   atomic.Int64 // of the table, and of the matrix so far

	matrix Dense        // if the encoder is dense
	ends   []int        // or else where each row ends in its span's part
	parts  []sparsePart // of each span so far
}

type spanEncoder struct {
	rowEncoder
	row raw.Row
}

// A sparsePart holds the non-zeros of some rows.
type sparsePart struct {
	first, end int // those rows
	indices    []int32
	values     []float64
}

// bytesPerEntry is what a sparse entry takes in its part and in the matrix.
const bytesPerEntry = 2 * (4 + 8)

func (e *Encoder) encodeHeld(t *Table) (Matrix, error) {
	links, err := e.link(t)
	if err != nil {
		return nil, err
	}
	rows := t.heldBefore(t.Len())
	c := &encoding{Encoder: e, table: t, binding: e.bind(t, links), workers: make([]*spanEncoder, t.workers())}
	c.bytes.Store(t.raw.Bytes())
	if e.dense {
		need := float64(c.bytes.Load()) + 8*float64(rows)*float64(e.features)
		if err := memory.Check(fmt.Sprintf("encoding %d rows as %d features", rows, e.features), need, t.options.MaxMemory); err != nil {
			return nil, err
		}
		c.matrix = newDense(rows, e.features)
	} else {
		c.ends = make([]int, 1+rows)
	}
	err = t.raw.Scan(func(spans []raw.Span) error {
		first := len(c.parts)
		c.parts = append(c.parts, make([]sparsePart, len(spans))...)
		return parallel.Each(len(c.workers), len(spans), func(k, worker int) error {
			return c.encodeSpan(&c.parts[first+k], spans[k], c.worker(worker))
		})
	})
	switch {
	case err != nil:
		return nil, err
	case e.dense:
		return c.matrix, nil
	}
	return c.join()
}

func (c *encoding) worker(k int) *spanEncoder {
	if c.workers[k] == nil {
		c.workers[k] = new(spanEncoder)
		if slices.ContainsFunc(c.scalers, func(s scaler) bool { return s.kind == raw.Categorical }) {
			c.workers[k].categories = make([]spellings, len(c.columns))
		}
	}
	return c.workers[k]
}

func (c *encoding) encodeSpan(part *sparsePart, span raw.Span, w *spanEncoder) error {
	t := c.table
	part.first, part.end = t.heldBefore(span.First), t.heldBefore(span.First+span.Len())
	w.indices, w.values = w.indices[:0], w.values[:0]
	for held := part.first; held < part.end; held++ {
		i := t.options.Rank + held*max(1, t.options.Ranks) - span.First
		err := span.Read(&w.row, i, c.binding)
		if err == nil {
			err = w.appendRow(c.Encoder, &w.row)
		}
		if err != nil {
			return rowError(span, i, err)
		}
		if !c.dense {
			c.ends[1+held] = len(w.values)
			continue
		}
		if row := c.matrix.row(held); len(w.values) == len(row) {
			copy(row, w.values)
		} else {
			for p, j := range w.indices {
				row[j] = w.values[p]
			}
		}
		w.indices, w.values = w.indices[:0], w.values[:0]
	}
	if need := c.bytes.Add(bytesPerEntry * int64(len(w.values))); need > memory.Limit(t.options.MaxMemory) {
		return memory.Check(fmt.Sprintf("encoding the first %d of its %d rows", span.First+span.Len(), t.Len()), float64(need), t.options.MaxMemory)
	}
	part.indices, part.values = slices.Clone(w.indices), slices.Clone(w.values)
	return nil
}

// join copies the parts into one matrix.
func (c *encoding) join() (Matrix, error) {
	starts := make([]int, len(c.parts)+1)
	for k, part := range c.parts {
		starts[k+1] = starts[k] + len(part.values)
	}
	entries := starts[len(c.parts)]
	x := kernel.CSR[float64]{Cols: c.features, Ptr: c.ends, Idx: make([]int32, entries), Val: make([]float64, entries)}
	err := parallel.Each(len(c.workers), len(c.parts), func(k, _ int) error {
		part := c.parts[k]
		copy(x.Idx[starts[k]:], part.indices)
		copy(x.Val[starts[k]:], part.values)
		for i := part.first; i < part.end; i++ {
			x.Ptr[1+i] += starts[k]
		}
		return nil
	})
	return rawcsr.Wrap(&x), err
}
