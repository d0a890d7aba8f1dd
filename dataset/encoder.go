package dataset

import (
	"cmp"
	"errors"
	"fmt"
	"iter"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/lancbio/lancbio/sparse"
)

// An Encoder turns raw rows into scaled features. It does not change once built,
// so goroutines may share it.
//
// A numeric column is divided by sd/√share, where share is the part of its
// values that are not zero, and is centred if that is over half. A constant
// column becomes zero, and a missing number the column's mean. A category is
// one-hot. A text is sublinear tf-idf, (1 + ln count)·(1 + ln((1+n)/(1+df))),
// scaled to unit length, with the words in order of falling df. Categories and
// words that were not seen in learning are zeros.
type Encoder struct {
	columns []column
	naming  naming
	width   int    // the columns of the first table, ignored ones included, without the label's
	labelAt int    // where the label's was among them, or −1
	label   string // and its name
	markers []string
	dense   bool

	features int   // set by index, as is
	centred  []int // the list of columns in which a raw zero is not zero
}

// A column is a raw input column and the features it becomes.
type column struct {
	name               string
	kind               kind
	position           int // among the encoder's width
	mean, shift, scale float64
	terms              []string  // the categories or words
	idf                []float64 // of each word

	offset int // of its first feature
	lookup map[string]int
}

func (c *column) features() int {
	if c.kind == numericKind {
		return 1
	}
	return len(c.terms)
}

// index derives what is not stored.
func (e *Encoder) index() error {
	for k := range e.columns {
		c := &e.columns[k]
		c.offset = e.features
		if e.features += c.features(); e.features > MaxColumns {
			return fmt.Errorf("the columns make more than the limit of %d features", MaxColumns)
		}
		if c.shift != 0 && c.scale != 0 {
			e.centred = append(e.centred, k)
		}
		if c.kind != numericKind {
			c.lookup = make(map[string]int, len(c.terms))
			for j, term := range c.terms {
				c.lookup[term] = j
			}
		}
	}
	if e.features == 0 {
		return errors.New("the columns hold no numbers, categories or words to learn from")
	}
	return nil
}

// Columns returns the names of the raw input columns, in order. The label's and
// those that were dropped or ignored are not among them.
func (e *Encoder) Columns() []string {
	names := make([]string, len(e.columns))
	for k, c := range e.columns {
		names[k] = c.name
	}
	return names
}

// Label returns the name of the label column in the first table that e learnt
// from, as a value for [Options.Label] in reading later files. It is empty if
// that table had no header, or its labels were not in a column.
func (e *Encoder) Label() string {
	if e.naming != byName {
		return ""
	}
	return e.label
}

// NumFeatures returns the number of columns of an encoded matrix.
func (e *Encoder) NumFeatures() int { return e.features }

// Features returns a name for each column of an encoded matrix: "age" for a
// number, "city=oslo" for a category and "title:word" for a word, or just "word"
// if the text is the only column.
func (e *Encoder) Features() []string {
	names := make([]string, 0, e.features)
	for _, c := range e.columns {
		prefix := c.name + ":"
		switch {
		case c.kind == numericKind:
			names = append(names, c.name)
		case c.kind == categoricalKind:
			prefix = c.name + "="
		case len(e.columns) == 1:
			prefix = ""
		}
		for _, term := range c.terms {
			names = append(names, prefix+term)
		}
	}
	return names
}

// Numeric reports whether every column is numeric. If so, feature j is
// (raw[j] − shift[j])·scale[j], where a missing raw[j], which is NaN, stands
// for [Encoder.Means][j].
func (e *Encoder) Numeric() (shift, scale []float64, ok bool) {
	for _, c := range e.columns {
		if c.kind != numericKind {
			return nil, nil, false
		}
		shift, scale = append(shift, c.shift), append(scale, c.scale)
	}
	return shift, scale, true
}

// Means returns the raw value that replaces a missing number in each of
// [Encoder.Columns]: its mean in learning, or 0 if it is not numeric.
func (e *Encoder) Means() []float64 {
	means := make([]float64, len(e.columns))
	for k, c := range e.columns {
		means[k] = c.mean
	}
	return means
}

// Encode returns the features of t, as a [Dense] if at least 40% of those in
// learning were non-zero, and otherwise as a [*sparse.CSR].
//
// Columns are matched by name, and read as the kinds that e learnt. Extra ones
// are ignored and a missing one is an error. Where either side has no names,
// they are matched by position, and their numbers must agree.
func (e *Encoder) Encode(t *Table) (Matrix, error) {
	var (
		w     rowWriter
		dense Dense
		b     sparse.Builder
		total int
	)
	if e.dense {
		if int64(t.rows)*int64(e.features) > min(MaxBytes, math.MaxInt/8) {
			return nil, fileError(t.path, fmt.Errorf("%d rows of %d features are too many to hold", t.rows, e.features))
		}
		dense = newDense(t.rows, e.features)
	}
	err := e.scan(t, func(i int, cells []cell) error {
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
			b.Add(int(f.index), f.value)
		}
		b.EndRow()
		// Room for the rest at the rate so far spares most of the copying.
		if total += len(w.row); i == t.rows/8 {
			b.Grow(int(min(7.5*float64(total), 1<<26)))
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

// EncodeRecord returns the non-zero features, by rising column, of one raw row
// whose fields are in the order of [Encoder.Columns]. Numbers have a decimal
// point and no commas.
func (e *Encoder) EncodeRecord(fields []string) (iter.Seq2[int, float64], error) {
	if len(fields) != len(e.columns) {
		return nil, fmt.Errorf("dataset: the record has %d fields; want %d", len(fields), len(e.columns))
	}
	var (
		cells []cell
		w     rowWriter
		err   error
	)
	for k, text := range fields {
		c := &e.columns[k]
		if c.kind == numericKind && strings.Contains(text, ",") {
			return nil, fmt.Errorf("dataset: column %s: %s is not a number with a decimal point and no commas", quote(c.name), quote(text))
		}
		if cells, err = c.appendCell(cells, k, strings.TrimSpace(text), spelling{markers: e.markers}); err != nil {
			return nil, fmt.Errorf("dataset: %w", err)
		}
	}
	if err := w.encode(e, cells); err != nil {
		return nil, fmt.Errorf("dataset: %w", err)
	}
	return func(yield func(int, float64) bool) {
		for _, f := range w.row {
			if !yield(int(f.index), f.value) {
				return
			}
		}
	}, nil
}

// appendCell reads text as a cell of c, which is column k.
func (c *column) appendCell(dst []cell, k int, text string, s spelling) ([]cell, error) {
	if c.kind != numericKind {
		if s.missing(text) {
			return dst, nil
		}
		return append(dst, cell{column: k, text: text}), nil
	}
	v, ok := s.number(text)
	if !ok {
		mark := "point"
		if s.comma {
			mark = "comma"
		}
		return nil, fmt.Errorf("column %s: %s is not a finite number with a decimal %s", quote(c.name), quote(text), mark)
	}
	if v != 0 {
		dst = append(dst, cell{column: k, value: v})
	}
	return dst, nil
}

// scan visits the cells of each row of t, by rising column of e.
func (e *Encoder) scan(t *Table, visit func(row int, cells []cell) error) error {
	at, err := e.bind(t)
	if err != nil {
		return fileError(t.path, err)
	}
	s := t.spelling
	if len(s.markers) == 0 {
		s.markers = e.markers
	}
	inOrder := slices.IsSorted(slices.DeleteFunc(slices.Clone(at), func(k int) bool { return k < 0 }))
	read := t.store.reader(at, e.columns, s)
	var cells []cell
	for i := range t.rows {
		if cells, err = read(cells[:0], i); err == nil {
			if !inOrder {
				slices.SortFunc(cells, func(a, b cell) int { return cmp.Compare(a.column, b.column) })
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
	case (e.naming == byIndex) != (t.naming == byIndex):
		return nil, errors.New("LIBSVM indices cannot be matched with the columns of another format; give all files in one format")
	case e.naming == byPosition || t.naming == byPosition:
		var slots []int
		for j := range t.names {
			if j != t.label {
				slots = append(slots, j)
			}
		}
		if t.labels == nil && t.label < 0 && e.labelAt >= 0 && len(slots) == e.width+1 && t.profiles != nil {
			slots = slices.Delete(slots, e.labelAt, e.labelAt+1) // labels that nobody asked for
		}
		if len(slots) != e.width {
			return nil, fmt.Errorf("it has %d columns of data where the training data has %d, and without names they must agree", len(slots), e.width)
		}
		for _, c := range e.columns {
			places = append(places, slots[c.position])
		}
	default:
		places = matchNames(e.Columns(), t.names)
	}
	_, corpus := t.store.(*folderStore)
	at := slices.Repeat([]int{-1}, len(t.names))
	for k, j := range places {
		switch c := &e.columns[k]; {
		case j < 0 && t.naming == byIndex:
		case j < 0:
			return nil, t.noColumn(c.name)
		case j == t.label && !t.optional:
			return nil, ambiguous("", "column "+quote(c.name)+" was read as the labels, but is a feature in the training data", "Label", "to "+strconv.Quote(e.label))
		case t.profiles == nil && c.kind > numericKind || corpus && c.kind == numericKind:
			return nil, fmt.Errorf("column %s holds numbers in one file and words in another", quote(c.name))
		default:
			at[j] = k
		}
	}
	return at, nil
}
