package dataset

import (
	"fmt"
	"slices"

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
// are ignored and a missing one is an error, but for a key that JSON Lines leaves
// out, whose values are missing. Where either side has no names,
// they are matched by position, and their numbers must agree.
func (e *Encoder) Encode(t *Table) (Matrix, error) {
	t, _ = e.complete(t)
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
	rows    int // that this process holds

	matrix Dense               // if the encoder is dense
	csr    kernel.CSR[float64] // or else
	parts  []sparsePart        // on their way into it
}

type spanEncoder struct {
	rowEncoder
	row         raw.Row
	lastEntries int // of the last sparse part that it filled
}

// A sparsePart holds the non-zeros of a span until their place in the matrix is known.
type sparsePart struct {
	first, end int // its rows, whose ends in the matrix count from the part's start until then
	indices    []int32
	values     []float64
	at         int // that place
}

// spansPerHelper, encoded in one round, are enough to even out the work.
const spansPerHelper = 15

func (e *Encoder) encodeHeld(t *Table) (Matrix, error) {
	links, err := e.link(t)
	if err != nil {
		return nil, err
	}
	c := &encoding{Encoder: e, table: t, binding: e.bind(t, links), workers: parallel.Locals[spanEncoder](t.workers()), rows: t.heldBefore(t.Len())}
	if e.naming != raw.ByIndex && slices.ContainsFunc(e.columns, func(c column) bool { return c.Kind == raw.Categorical }) {
		for _, w := range c.workers {
			w.categories = make([]spellings, len(e.columns))
		}
	}
	if e.dense {
		if err := c.checkMemory(8 * float64(c.rows) * float64(e.features)); err != nil {
			return nil, err
		}
		c.matrix = Dense{Rows: c.rows, Cols: e.features, Stride: e.features, Data: kernel.Zeros[float64](c.rows * e.features)}
		return c.matrix, t.raw.Scan(func(spans []raw.Span) error {
			return parallel.Each(len(c.workers), len(spans), func(k, worker int) error { return c.encodeSpan(spans[k], c.workers[worker]) })
		})
	}
	c.csr, c.parts = kernel.CSR[float64]{Cols: e.features, Ptr: make([]int, 1+c.rows)}, make([]sparsePart, 1+spansPerHelper*(len(c.workers)-1))
	err = t.raw.Scan(func(spans []raw.Span) error {
		for round := range slices.Chunk(spans, len(c.parts)) {
			if err := c.encodeRound(round); err != nil {
				return err
			}
		}
		return nil
	})
	if err == nil {
		err = c.encodeRound(nil)
	}
	return rawcsr.Wrap(new(c.csr)), err // a pointer into c would keep the table alive
}

func (c *encoding) checkMemory(matrix float64) error {
	t := c.table
	return memory.Check(fmt.Sprintf("encoding %d rows as %d features", c.rows, c.features), float64(t.raw.Bytes())+matrix, t.options.MaxMemory)
}

// encodeSpan fills the span's rows of a dense matrix, or leaves its non-zeros in w.
func (c *encoding) encodeSpan(span raw.Span, w *spanEncoder) error {
	t := c.table
	for held, end := t.heldBefore(span.First), t.heldBefore(span.First+span.Len()); held < end; held++ {
		i := t.options.Rank + held*max(1, t.options.Ranks) - span.First
		err := span.Read(&w.row, i, c.binding)
		if err == nil {
			err = w.appendRow(c.Encoder, &w.row)
		}
		if err != nil {
			return rowError(span, i, err)
		}
		if !c.dense {
			c.csr.Ptr[1+held] = len(w.values)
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
	return nil
}

// encodeRound moves the parts of the last round into the matrix, and fills them anew.
func (c *encoding) encodeRound(spans []raw.Span) error {
	err := parallel.Each(len(c.workers), len(c.parts), func(k, worker int) error {
		part := &c.parts[k]
		copy(c.csr.Idx[part.at:], part.indices)
		copy(c.csr.Val[part.at:], part.values)
		for i := part.first; i < part.end; i++ {
			c.csr.Ptr[1+i] += part.at
		}
		if *part = (sparsePart{indices: part.indices[:0], values: part.values[:0]}); k >= len(spans) {
			return nil
		}
		span, w := spans[k], c.workers[worker]
		w.indices, w.values = part.indices, part.values
		if cap(part.values) == 0 { // growing by steps would take several times its size in fresh pages
			room := w.lastEntries + w.lastEntries/4
			w.indices, w.values = make([]int32, 0, room), make([]float64, 0, room)
		}
		err := c.encodeSpan(span, w)
		w.lastEntries = len(w.values)
		*part = sparsePart{first: c.table.heldBefore(span.First), end: c.table.heldBefore(span.First + span.Len()), indices: w.indices, values: w.values}
		return err
	})
	if err != nil || len(spans) == 0 {
		return err
	}
	entries := len(c.csr.Val)
	for k := range spans {
		c.parts[k].at, entries = entries, entries+len(c.parts[k].values)
	}
	return c.extend(entries, c.parts[len(spans)-1].end)
}

// extend lengthens the sparse matrix to the entries of its first rows. It makes room for
// the other rows too, at the rate of those in learning if that is known and has held.
func (c *encoding) extend(entries, rows int) error {
	const learntMargin, seenMargin = 1.05, 1.25
	x := &c.csr
	if entries > cap(x.Val) {
		perRow := seenMargin * float64(entries) / float64(rows)
		if x.Val == nil && c.perRow > 0 {
			perRow = learntMargin * c.perRow
		}
		room := float64(entries) + perRow*float64(c.rows-rows)
		if err := c.checkMemory(12 * (room + float64(len(x.Val)))); err != nil {
			return err
		}
		x.Idx, x.Val = append(kernel.Zeros[int32](int(room))[:0], x.Idx...), append(kernel.Zeros[float64](int(room))[:0], x.Val...)
	}
	x.Idx, x.Val = x.Idx[:entries], x.Val[:entries]
	return nil
}
