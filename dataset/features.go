package dataset

import (
	"fmt"
	"math"
	"slices"
)

// A rowWriter turns the cells of a row into features, reusing its buffers.
type rowWriter struct {
	row   []pair // the non-zeros by rising feature
	words tokenizer
	found []int
}

// encode takes cells by rising column. They lack the raw zeros, which are not
// zeros in a centred column.
func (w *rowWriter) encode(e *Encoder, cells []cell) error {
	w.row = w.row[:0]
	centred := e.centred
	for _, cell := range cells {
		for ; len(centred) > 0 && centred[0] <= cell.column; centred = centred[1:] {
			if centred[0] < cell.column {
				w.addNumber(&e.columns[centred[0]], 0)
			}
		}
		switch c := &e.columns[cell.column]; c.kind {
		case numericKind:
			if !finite(w.addNumber(c, cell.value)) {
				return fmt.Errorf("column %s: %v is too far from the training values to be scaled", quote(c.name), cell.value)
			}
		case categoricalKind:
			if j, ok := c.lookup[valueKey(cell.text)]; ok {
				w.row = append(w.row, pair{uint32(c.offset + j), 1})
			}
		default:
			w.addText(c, cell.text)
		}
	}
	for _, k := range centred {
		w.addNumber(&e.columns[k], 0)
	}
	return nil
}

func (w *rowWriter) addNumber(c *column, raw float64) float64 {
	if math.IsNaN(raw) {
		raw = c.mean
	}
	v := (raw - c.shift) * c.scale
	if !finite(v) { // the difference alone may have overflowed
		v = raw*c.scale - c.shift*c.scale
	}
	if v != 0 {
		w.row = append(w.row, pair{uint32(c.offset), v})
	}
	return v
}

func (w *rowWriter) addText(c *column, text string) {
	w.found = w.found[:0]
	for w.words.start(text); w.words.next(); {
		if j, ok := c.lookup[string(w.words.token)]; ok {
			w.found = append(w.found, j)
		}
	}
	slices.Sort(w.found)
	start, squares := len(w.row), 0.0
	for rest := w.found; len(rest) > 0; {
		j, count := rest[0], 1
		for count < len(rest) && rest[count] == j {
			count++
		}
		v := c.idf[j]
		if count > 1 {
			v *= 1 + math.Log(float64(count))
		}
		w.row, squares, rest = append(w.row, pair{uint32(c.offset + j), v}), squares+v*v, rest[count:]
	}
	length := math.Sqrt(squares)
	for p := start; p < len(w.row); p++ {
		w.row[p].value /= length
	}
}
