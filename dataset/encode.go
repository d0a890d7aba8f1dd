package dataset

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/lancbio/lancbio/dataset/internal/diag"
	"github.com/lancbio/lancbio/dataset/internal/literal"
	"github.com/lancbio/lancbio/dataset/internal/raw"
	"github.com/lancbio/lancbio/dataset/internal/vocab"
	"github.com/lancbio/lancbio/sparse"
)

// Reserving room for a sparse matrix at the rate of its first rows spares most of
// the copying as it grows.
const (
	reserveAfter  = 8       // an eighth of the rows shows the rate
	reserveFactor = 7.5     // the other seven eighths, and a margin
	maxReserved   = 1 << 26 // non-zeros, which is 768 MiB, should the first rows mislead
)

// Encode returns the features of t, as a [Dense] if at least 40% of those in
// learning were non-zero, and otherwise as a [*sparse.CSR].
//
// Columns are matched by name, and read as the kinds that e learnt. Extra ones
// are ignored and a missing one is an error. Where either side has no names,
// they are matched by position, and their numbers must agree.
func (e *Encoder) Encode(t *Table) (Matrix, error) {
	var (
		w     rowEncoder
		dense Dense
		b     sparse.Builder
		total int
	)
	if e.dense {
		if int64(t.raw.Rows)*int64(e.features) > min(MaxBytes, math.MaxInt/8) {
			return nil, fileError(t.path, fmt.Errorf("%d rows of %d features are too many to hold", t.raw.Rows, e.features))
		}
		dense = newDense(t.raw.Rows, e.features)
	}
	err := e.scan(t, func(i int, cells []raw.Cell) error {
		if err := w.encode(e, cells); err != nil {
			return err
		}
		if e.dense {
			row := dense.row(i)
			for _, f := range w.row {
				row[f.index] = f.value
			}
			return nil
		}
		for _, f := range w.row {
			b.Add(f.index, f.value)
		}
		b.EndRow()
		if total += len(w.row); i == t.raw.Rows/reserveAfter {
			b.Grow(int(min(reserveFactor*float64(total), maxReserved)))
		}
		return nil
	})
	switch {
	case err != nil:
		return nil, err
	case e.dense:
		return dense, nil
	}
	return b.Build(e.features)
}

// scan visits the cells of each row of t, by rising column of e.
func (e *Encoder) scan(t *Table, visit func(row int, cells []raw.Cell) error) error {
	at, err := e.bind(t)
	if err != nil {
		return fileError(t.path, err)
	}
	s := t.raw.Notation
	if len(s.Markers) == 0 {
		s.Markers = e.markers
	}
	inOrder := slices.IsSorted(slices.DeleteFunc(slices.Clone(at), func(k int) bool { return k < 0 }))
	columns := make([]raw.Column, len(e.columns))
	for k, c := range e.columns {
		columns[k] = c.Column
	}
	read := t.raw.Store.Reader(at, columns, s)
	var cells []raw.Cell
	for i := range t.raw.Rows {
		if cells, err = read(cells[:0], i); err == nil {
			if !inOrder {
				slices.SortFunc(cells, func(a, b raw.Cell) int { return cmp.Compare(a.Column, b.Column) })
			}
			err = visit(i, cells)
		}
		if err != nil {
			return fileError(t.path, fmt.Errorf("%s: %w", t.Line(i), err))
		}
	}
	return nil
}

// bind returns the column of e for each column of t, or −1.
func (e *Encoder) bind(t *Table) ([]int, error) {
	var places []int // in t, of each column of e
	switch {
	case (e.naming == raw.ByIndex) != (t.raw.Naming == raw.ByIndex):
		return nil, errors.New("LIBSVM indices cannot be matched with the columns of another format; give all files in one format")
	case e.naming == raw.ByPosition || t.raw.Naming == raw.ByPosition:
		var slots []int
		for j := range t.raw.Names {
			if j != t.raw.LabelColumn {
				slots = append(slots, j)
			}
		}
		if t.raw.Labels == nil && t.raw.LabelColumn < 0 && e.labelAt >= 0 && len(slots) == e.width+1 && t.raw.Profiles != nil {
			slots = slices.Delete(slots, e.labelAt, e.labelAt+1) // labels that nobody asked for
		}
		if len(slots) != e.width {
			return nil, fmt.Errorf("it has %d columns of data where the training data has %d, and without names they must agree", len(slots), e.width)
		}
		for _, c := range e.columns {
			places = append(places, slots[c.position])
		}
	default:
		places = raw.MatchNames(e.Columns(), t.raw.Names)
	}
	at := slices.Repeat([]int{-1}, len(t.raw.Names))
	for k, j := range places {
		switch c := &e.columns[k]; {
		case j < 0 && t.raw.Naming == raw.ByIndex:
		case j < 0:
			return nil, t.raw.NoColumn(c.Name)
		case j == t.raw.LabelColumn && !t.unlabelled:
			return nil, diag.Ambiguous("", "column "+diag.Quote(c.Name)+" was read as the labels, but is a feature in the training data", "Label", "to "+strconv.Quote(e.label))
		case t.raw.Profiles == nil && c.Kind > raw.Numeric || t.raw.TextOnly && c.Kind == raw.Numeric:
			return nil, fmt.Errorf("column %s holds numbers in one file and words in another", diag.Quote(c.Name))
		default:
			at[j] = k
		}
	}
	return at, nil
}

// A rowEncoder turns the cells of a row into features, reusing its buffers.
type rowEncoder struct {
	row   []feature // by rising index
	words vocab.Bag
	key   []byte // of a category
}

// A feature is a non-zero of an encoded row.
type feature struct {
	index int
	value float64
}

// encode takes cells by rising column. They lack the raw zeros, which are not
// zeros in a centred column.
func (w *rowEncoder) encode(e *Encoder, cells []raw.Cell) error {
	w.row = w.row[:0]
	centred := e.centred
	for _, cell := range cells {
		for ; len(centred) > 0 && centred[0] <= cell.Column; centred = centred[1:] {
			if centred[0] < cell.Column {
				w.addNumber(&e.columns[centred[0]], 0)
			}
		}
		switch c := &e.columns[cell.Column]; c.Kind {
		case raw.Numeric:
			if !literal.IsFinite(w.addNumber(c, cell.Value)) {
				return fmt.Errorf("column %s: %v is too far from the training values to be scaled", diag.Quote(c.Name), cell.Value)
			}
		case raw.Categorical:
			w.key = literal.AppendKey(w.key[:0], cell.Text)
			if j, ok := c.vocabulary.Lookup(w.key); ok {
				w.row = append(w.row, feature{c.offset + j, 1})
			}
		default:
			for _, word := range w.words.Vector(&c.vocabulary, cell.Text) {
				w.row = append(w.row, feature{c.offset + word.Term, word.Value})
			}
		}
	}
	for _, k := range centred {
		w.addNumber(&e.columns[k], 0)
	}
	return nil
}

func (w *rowEncoder) addNumber(c *column, x float64) float64 {
	if math.IsNaN(x) {
		x = c.mean
	}
	v := (x - c.shift) * c.scale
	if !literal.IsFinite(v) { // the difference alone may have overflowed
		v = x*c.scale - c.shift*c.scale
	}
	if v != 0 {
		w.row = append(w.row, feature{c.offset, v})
	}
	return v
}
