package dataset

import (
	"fmt"
	"iter"
	"strings"
	"sync"

	"github.com/lancbio/lancbio/dataset/internal/diag"
	"github.com/lancbio/lancbio/dataset/internal/literal"
	"github.com/lancbio/lancbio/dataset/internal/raw"
)

// EncodeRecord returns the non-zero features, by rising column, of one raw row
// whose fields are in the order of [Encoder.Columns]. Plain numbers have a decimal
// point and no commas. Amounts with a unit, and dates, are read as in learning.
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

// A recordEncoder holds the buffers of one call of AppendRecord.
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
	for _, j := range w.indices {
		columns = append(columns, int(j))
	}
	return columns, append(values, w.values...), nil
}

func (w *recordEncoder) encodeFields(e *Encoder, fields []string) error {
	w.cells.Start(0)
	w.indices, w.values = w.indices[:0], w.values[:0]
	for k, text := range fields {
		c, text := &e.columns[k], strings.TrimSpace(text)
		link := raw.Link{To: int32(k), Numeric: c.Kind == raw.Numeric}
		if link.Numeric && !e.versionOne {
			w.style, link.Style = e.detailOf(c).learntStyle(), &w.style
			w.style.DecimalComma = w.style.DecimalComma && !literal.IsNumber(text)
		}
		if link.Numeric && strings.Contains(text, ",") && (e.versionOne || literal.IsNumber(text)) {
			return fmt.Errorf("column %s: %s is not a number with a decimal point and no commas", diag.Quote(e.nameOf(c)), diag.Quote(text))
		}
		cell, present, err := w.cells.Parse(text, link, literal.Notation{Markers: e.markers}, e.name)
		if err != nil {
			return err
		}
		if present {
			w.cells.Cells = append(w.cells.Cells, cell)
		}
	}
	return w.appendRow(e, &w.cells)
}
