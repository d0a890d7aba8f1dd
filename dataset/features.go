package dataset

import (
	"fmt"
	"math"
	"slices"

	"github.com/lancbio/lancbio/dataset/internal/diag"
	"github.com/lancbio/lancbio/dataset/internal/literal"
	"github.com/lancbio/lancbio/dataset/internal/nocopy"
	"github.com/lancbio/lancbio/dataset/internal/raw"
	"github.com/lancbio/lancbio/dataset/internal/vocab"
)

// A rowEncoder turns the cells of rows into features, reusing its buffers.
type rowEncoder struct {
	// The non-zeros of the rows so far, by rising index in each.
	indices []int32
	values  []float64

	derived []entry // of the current row, which come last
	words   vocab.Bag
	key     []byte
	// categories, if not nil, remembers for each column how spellings were encoded.
	categories []spellings
}

type entry struct {
	feature int32
	value   float64
}

// spellings spares a category that comes again the making of its key.
type spellings struct {
	texts vocab.Numbering
	terms []int32 // of each, or −1
}

// appendRow appends the features of a row. Its cells lack the raw zeros, which are not
// zeros in a centred column.
func (w *rowEncoder) appendRow(e *Encoder, row *raw.Row) error {
	cells, centred := row.Cells, e.centred
	if len(cells) == len(e.columns) {
		centred = nil
	}
	for w.derived = w.derived[:0]; ; {
		if cells, centred = w.appendNumbers(e, cells, centred); len(cells) == 0 {
			for _, d := range w.derived {
				w.add(d.feature, d.value)
			}
			return nil
		}
		cell, c, offset := cells[0], &e.columns[cells[0].Column], e.scalers[cells[0].Column].offset
		d := e.detailOf(c)
		if c.Kind != raw.Numeric && d.gaps && !w.isMarker(e, cell.Column, row.Texts[cell.Text].String) {
			w.derived = append(w.derived, entry{d.firstDerived, 1})
		}
		switch cells = cells[1:]; c.Kind {
		case raw.Numeric:
			v := w.number(c, d, cell.Value)
			if !literal.IsFinite(v) {
				return fmt.Errorf("column %s: %v is too far from the training values to be scaled", diag.Quote(e.nameOf(c)), cell.Value)
			}
			if v != 0 {
				w.add(offset, v)
			}
		case raw.Categorical:
			if j := w.category(e, cell.Column, row.Texts[cell.Text].String); j >= 0 {
				w.add(offset+j, 1)
			}
		default:
			for _, word := range w.words.Vector(d.vocabulary, row.Texts[cell.Text]) {
				w.add(offset+int32(word.Term), word.Value)
			}
		}
	}
}

func (w *rowEncoder) add(index int32, v float64) {
	w.indices, w.values = append(w.indices, index), append(w.values, v)
}

// appendNumbers appends features up to the first cell that is not a number that scales
// plainly, and returns what is left of the cells and of the centred columns.
func (w *rowEncoder) appendNumbers(e *Encoder, cells []raw.Cell, centred []int32) ([]raw.Cell, []int32) {
	scalers, n, room := e.scalers, len(w.indices), len(cells)+len(centred)
	indices, values := slices.Grow(w.indices, room)[:n+room], slices.Grow(w.values, room)[:n+room]
	p, q := 0, 0
	for q < len(centred) {
		if p == len(cells) || centred[q] <= cells[p].Column {
			if q++; p == len(cells) || centred[q-1] < cells[p].Column {
				s := &scalers[centred[q-1]]
				if indices[n], values[n] = s.offset, -s.shift*s.scale; s.boundedZero {
					c := &e.columns[centred[q-1]]
					values[n] = w.number(c, e.detailOf(c), 0)
				}
				if values[n] != 0 {
					n++
				}
				continue
			}
		}
		s := &scalers[cells[p].Column]
		v := (cells[p].Value - s.shift) * s.scale
		if !s.plain || !literal.IsFinite(v) {
			break
		}
		if indices[n], values[n] = s.offset, v; v != 0 {
			n++
		}
		p++
	}
	if q == len(centred) {
		read, kept := scalePlain(indices[n:], values[n:], cells[p:], scalers)
		p, n = p+read, n+kept
	}
	w.indices, w.values = indices[:n], values[:n]
	return cells[p:], centred[q:]
}

// scalePlain writes the features of cells for as long as they scale plainly. It returns
// how many it read, and how many of those were not zero. Its loop stays in registers.
//
//go:noinline
func scalePlain(indices []int32, values []float64, cells []raw.Cell, scalers []scaler) (read, kept int) {
	values = values[:len(indices)]
	for p, cell := range cells {
		s := &scalers[cell.Column]
		v := (cell.Value - s.shift) * s.scale
		if !s.plain || !literal.IsFinite(v) {
			return p, kept
		}
		if indices[kept], values[kept] = s.offset, v; v != 0 {
			kept++
		}
	}
	return len(cells), kept
}

// number returns the feature of a number in column c, and keeps any derived one for later.
func (w *rowEncoder) number(c *column, d *detail, x float64) float64 {
	if j, v := d.derive(x); v != 0 {
		w.derived = append(w.derived, entry{j, v})
	}
	return c.scaled(x, d.bounds)
}

// scaled returns the feature for any number, a missing or a huge one too.
func (c *column) scaled(x float64, b *bounds) float64 {
	if math.IsNaN(x) {
		x = c.mean
	}
	x = b.hold(x)
	v := (x - c.shift) * c.scale
	if !literal.IsFinite(v) { // the difference alone may have overflowed
		v = x*c.scale - c.shift*c.scale
	}
	return v
}

// isMarker reports whether text stands for a missing value in a column of declared categories,
// as it may in a record or in a file of another format.
func (w *rowEncoder) isMarker(e *Encoder, k int32, text string) bool {
	return e.detailOf(&e.columns[k]).exact && literal.Notation{}.IsMissing(text) && w.category(e, k, text) < 0
}

// category returns the number of a category of column k, or −1.
func (w *rowEncoder) category(e *Encoder, k int32, text string) int32 {
	var seen *spellings
	if w.categories != nil {
		seen = &w.categories[k]
		if at := seen.texts.Add(text); at < len(seen.terms) {
			return seen.terms[at]
		}
	}
	v, j := e.detailOf(&e.columns[k]).vocabulary, int32(-1)
	switch v.Rules {
	case vocab.Cased:
		w.key = literal.AppendCasedKey(w.key[:0], text)
		j = int32(v.Lookup(nocopy.String(w.key)))
	case vocab.Exact:
		j = int32(v.Lookup(text))
	}
	if j < 0 {
		w.key = literal.AppendKey(w.key[:0], text)
		j = int32(v.Lookup(nocopy.String(w.key)))
	}
	if seen != nil {
		seen.terms = append(seen.terms, j)
	}
	return j
}
