package dataset

import (
	"fmt"
	"iter"
	"math"
	"slices"
	"strings"
	"sync"

	"github.com/lancbio/lancbio/dataset/internal/diag"
	"github.com/lancbio/lancbio/dataset/internal/literal"
	"github.com/lancbio/lancbio/dataset/internal/raw"
	"github.com/lancbio/lancbio/vec"
)

// EncodeRecord returns the non-zero features, by rising column, of one raw row
// whose fields are in the order of [Encoder.Columns]. Plain numbers have a decimal
// point and no commas. Amounts with a unit, and dates, are read as in learning.
// An infinite number is an error.
func (e *Encoder) EncodeRecord(fields []string) (iter.Seq2[int, float64], error) {
	columns, values, err := e.AppendRecord(nil, nil, fields)
	if err != nil {
		return nil, err
	}
	return func(yield func(int, float64) bool) {
		for p, j := range columns {
			if !yield(j, values[p]) {
				return
			}
		}
	}, nil
}

// A recordEncoder holds the buffers of one call that encodes a row.
type recordEncoder struct {
	rowEncoder
	cells raw.Row
	style literal.Style
}

var recordEncoders = sync.Pool{New: func() any { return new(recordEncoder) }}

// AppendRecord appends the features of [Encoder.EncodeRecord] to columns and values,
// which an error leaves as they were.
//
// Its own buffers are pooled, so repeated calls allocate nothing if the slices have
// room. The exception is a field that needs Unicode normalisation, which is copied.
func (e *Encoder) AppendRecord(columns []int, values []float64, fields []string) ([]int, []float64, error) {
	if len(fields) != len(e.columns) {
		return columns, values, fmt.Errorf("dataset: the record has %d fields; want %d", len(fields), len(e.columns))
	}
	w := recordEncoders.Get().(*recordEncoder)
	defer recordEncoders.Put(w)
	if err := w.encodeFields(e, fields); err != nil {
		return columns, values, fmt.Errorf("dataset: %w", err)
	}
	return w.appendIndices(columns), append(values, w.values...), nil
}

func (w *recordEncoder) appendIndices(columns []int) []int {
	n := len(columns)
	columns = slices.Grow(columns, len(w.indices))[:n+len(w.indices)]
	for p, j := range w.indices {
		columns[n+p] = int(j)
	}
	return columns
}

func (w *recordEncoder) encodeFields(e *Encoder, fields []string) error {
	w.cells.Start(0)
	w.indices, w.values = w.indices[:0], w.values[:0]
	notation := literal.Notation{Markers: e.markers}
	for k, text := range fields {
		c := &e.columns[k]
		if d := e.detailOf(c); !d.exact || d.vocabulary.Lookup(text) < 0 {
			text = strings.TrimSpace(text)
		}
		link := raw.Link{To: int32(k), Numeric: c.Kind == raw.Numeric, Exact: e.detailOf(c).exact}
		if link.Numeric && e.version > 1 {
			w.style, link.Style = e.detailOf(c).learntStyle(), &w.style
			w.style.DecimalComma = w.style.DecimalComma && !literal.IsNumber(text)
		}
		if link.Numeric && strings.Contains(text, ",") && (e.version == 1 || literal.IsNumber(text)) {
			return fmt.Errorf("column %s: %s is not a number with a decimal point and no commas", diag.Quote(e.nameOf(c)), diag.Quote(text))
		}
		cell, present, err := w.cells.Parse(text, link, notation, e.name)
		if err != nil {
			return err
		}
		if math.IsNaN(cell.Value) && literal.IsInfinite(text) && !notation.IsMissing(text) && (e.version > 2 || literal.HasDigit(text)) {
			return fmt.Errorf("column %s: %s is not a finite number", diag.Quote(e.nameOf(c)), diag.Quote(text))
		}
		if present {
			w.cells.Cells = append(w.cells.Cells, cell)
		}
	}
	return w.appendRow(e, &w.cells)
}

// EncodeNumbers sets the features of a raw row of numbers, which is in the order of
// [Encoder.Columns] and has NaN for a missing one. It allocates nothing.
//
// It reports false unless every column is numeric, and the row has a number for each that
// is neither infinite nor too large to scale. It panics unless features has [Encoder.NumFeatures] elements.
func (e *Encoder) EncodeNumbers(features, row []float64) bool {
	if len(features) != e.features {
		panic("dataset: EncodeNumbers needs room for each feature")
	}
	if e.shifts == nil || len(row) != len(e.columns) {
		return false
	}
	own := features[:len(row)]
	if e.centred == nil {
		vec.Mul(own, row, e.scales)
	} else {
		vec.Combine(own, 1, row, -1, e.shifts)
		vec.Mul(own, own, e.scales)
	}
	clear(features[len(row):])
	redo := func(k int) bool {
		c := &e.columns[k]
		d := e.detailOf(c)
		if j, v := d.derive(row[k]); v != 0 {
			features[j] = v
		}
		own[k] = c.scaled(row[k], d.bounds)
		return literal.IsFinite(own[k]) && !math.IsInf(row[k], 0)
	}
	if slices.ContainsFunc(e.shaped, func(k int32) bool { return !redo(int(k)) }) {
		return false
	}
	if literal.IsFinite(vec.Dot(own, own)) {
		return true
	}
	for k, v := range own {
		if !literal.IsFinite(v) && !redo(k) {
			return false
		}
	}
	return true
}

// AppendSparse is [Encoder.EncodeNumbers] for the row that has rawValues in rawColumns, which
// must rise, and zeros elsewhere. It appends the non-zero features as [Encoder.AppendRecord] does.
func (e *Encoder) AppendSparse(columns []int, values []float64, rawColumns []int, rawValues []float64) (_ []int, _ []float64, ok bool) {
	if e.shifts == nil || len(rawColumns) != len(rawValues) {
		return columns, values, false
	}
	w := recordEncoders.Get().(*recordEncoder)
	defer recordEncoders.Put(w)
	cells, last := w.cells.Start(len(rawColumns)), -1
	for p, k := range rawColumns {
		if k <= last || k >= len(e.columns) || math.IsInf(rawValues[p], 0) {
			return columns, values, false
		}
		cells[p], last = raw.Cell{Column: int32(k), Value: rawValues[p]}, k
	}
	w.cells.Cells, w.indices, w.values = cells, w.indices[:0], w.values[:0]
	if w.appendRow(e, &w.cells) != nil {
		return columns, values, false
	}
	return w.appendIndices(columns), append(values, w.values...), true
}
