package dataset

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/lancbio/lancbio/dataset/internal/literal"
	"github.com/lancbio/lancbio/dataset/internal/nocopy"
	"github.com/lancbio/lancbio/dataset/internal/raw"
	"github.com/lancbio/lancbio/dataset/internal/vocab"
)

// An Encoder turns raw rows into scaled features. It does not change once built,
// so goroutines may share it.
//
// A numeric column is divided by sd/√share, where share is the part of its
// values that are not zero, and is centred if that is over half. A constant
// column becomes zero, and a missing number the column's mean. Where outliers
// would flatten a column, its values are first held within [Encoder.Bounds]. A date
// is its seconds from 1970, and a time of day those from midnight. A category is
// one-hot. A text is sublinear tf-idf, (1 + ½ ln count)·(1 + ln((1+n)/(1+df))),
// scaled to unit length, with the words in order of falling df. Categories and
// words that were in fewer than two rows in learning are zeros.
//
// Derived features follow those of all the columns. They tell whether a cell is missing, how
// far a number lies beyond its bounds, and which code a whole number is.
type Encoder struct {
	columns []column
	names   []byte   // of the columns, end to end
	details []detail // of those that have any
	indices []uint32 // the names as LIBSVM indices, up to the first column that has none
	naming  raw.Naming
	width   int    // the columns of the first table, ignored ones included, without the label's
	labelAt int    // where the label's was among them, or −1
	label   string // and its name
	markers []string
	dense   bool
	// version is that of the form in which the encoder was learnt, and is saved. The first reads
	// numbers by the table's notation alone. The second takes "inf" in a record for a missing one.
	version int
	notes   []string // of learning; nil after loading
	perRow  float64  // the mean non-zeros of a row in learning; 0 after loading

	// The rest is set by index.
	features int
	scalers  []scaler // of each column
	centred  []int32  // the list of columns in which a raw zero is not zero
	// For rows of numbers; nil unless every column is numeric.
	shifts, scales []float64
	shaped         []int32 // the list of columns that have bounds or codes
}

// A scaler is what encoding needs of a column for each cell, packed for the cache.
type scaler struct {
	shift, scale float64
	offset       int32 // of the column's first feature
	plain        bool  // it is a number without bounds or codes
	boundedZero  bool  // zero lies outside its bounds
}

// A column is a raw input column and the features it becomes. It holds no pointers, so
// that the collector need not look through the many of a sparse file.
type column struct {
	Kind               raw.Kind
	detail             int32 // 1 + its place among the encoder's, or 0 for none
	nameStart, nameEnd int   // in the encoder's names
	position           int   // among the encoder's width
	mean, shift, scale float64
}

// A detail is what a column of plain numbers lacks.
type detail struct {
	vocabulary *vocab.Vocabulary // the categories or words; nil for a number
	style      *literal.Style    // of a number; nil if it is the zero Style
	bounds     *bounds           // of a number; nil if it has none
	exact      bool              // its categories may be spelt like missing cells, as declared ones may
	derivation
	firstDerived int32 // the number of the first derived feature, set by index
}

// addColumn appends c under a name, and returns it there.
func (e *Encoder) addColumn(name string, c column) *column {
	c.nameStart, c.nameEnd = len(e.names), len(e.names)+len(name)
	e.names, e.columns = append(e.names, name...), append(e.columns, c)
	return &e.columns[len(e.columns)-1]
}

func (e *Encoder) nameOf(c *column) string { return nocopy.String(e.names[c.nameStart:c.nameEnd]) }

var noDetail detail

// detailOf returns the detail of c for reading.
func (e *Encoder) detailOf(c *column) *detail {
	if c.detail == 0 {
		return &noDetail
	}
	return &e.details[c.detail-1]
}

// editDetail returns the detail of c for changing, until the next call.
func (e *Encoder) editDetail(c *column) *detail {
	if c.detail == 0 {
		e.details = append(e.details, detail{})
		c.detail = int32(len(e.details))
	}
	return &e.details[c.detail-1]
}

// bounds are the least and the greatest value that a number counts as.
type bounds struct{ low, high float64 }

func (b *bounds) hold(x float64) float64 {
	if b == nil {
		return x
	}
	return max(b.low, min(x, b.high))
}

func (d *detail) learntStyle() literal.Style {
	if d.style == nil {
		return literal.Style{}
	}
	return *d.style
}

// featuresOf returns the number of features that c becomes, without the derived ones.
func (e *Encoder) featuresOf(c *column) int {
	if c.Kind == raw.Numeric {
		return 1
	}
	return len(e.detailOf(c).vocabulary.Terms)
}

// index derives what is not stored.
func (e *Encoder) index() error {
	e.scalers, e.features, e.centred = make([]scaler, len(e.columns)), 0, nil
	e.shifts, e.scales, e.shaped = nil, nil, nil
	for k := range e.columns {
		c := &e.columns[k]
		d := e.detailOf(c)
		e.scalers[k] = scaler{c.shift, c.scale, int32(e.features), c.Kind == raw.Numeric && d.bounds == nil && d.codes == nil, d.bounds.hold(0) != 0}
		e.features += e.featuresOf(c)
		if c.shift != 0 && c.scale != 0 || e.scalers[k].boundedZero {
			e.centred = append(e.centred, int32(k))
		}
	}
	for k := range e.columns {
		if d := e.detailOf(&e.columns[k]); d.len() > 0 {
			d.firstDerived, e.features = int32(e.features), e.features+d.len()
		}
	}
	if !slices.ContainsFunc(e.columns, func(c column) bool { return c.Kind != raw.Numeric }) {
		e.shifts, e.scales = make([]float64, len(e.columns)), make([]float64, len(e.columns))
		for k, s := range e.scalers {
			if e.shifts[k], e.scales[k] = s.shift, s.scale; !s.plain {
				e.shaped = append(e.shaped, int32(k))
			}
		}
	}
	if e.features > MaxColumns {
		return fmt.Errorf("the columns make more than the limit of %d features", MaxColumns)
	}
	if e.features == 0 {
		return errors.New("the columns hold no numbers, categories or words to learn from, beyond those of single rows")
	}
	return nil
}

// Columns returns the names of the raw input columns, in order. The label's and
// those that were dropped or ignored are not among them.
func (e *Encoder) Columns() []string {
	names := make([]string, len(e.columns))
	for k, c := range e.columns {
		names[k] = e.nameOf(&c)
	}
	return names
}

func (e *Encoder) name(column int32) string { return e.nameOf(&e.columns[column]) }

// Widths returns the number of features that each of [Encoder.Columns] becomes, the
// derived ones included.
func (e *Encoder) Widths() []int {
	widths := make([]int, len(e.columns))
	for k := range e.columns {
		widths[k] = e.featuresOf(&e.columns[k]) + e.detailOf(&e.columns[k]).len()
	}
	return widths
}

// Label returns the name of the label column in the first table that e learnt
// from, as a value for [Options.Label] in reading later files. It is empty if
// that table had no header, or its labels were not in a column.
func (e *Encoder) Label() string {
	if e.naming != raw.ByName {
		return ""
	}
	return e.label
}

// NumFeatures returns the number of columns of an encoded matrix.
func (e *Encoder) NumFeatures() int { return e.features }

// Features returns a name for each column of an encoded matrix: "age" for a
// number, "city=oslo" for a category and "title:word" for a word, or just "word"
// if the text is the only column. Derived ones are named as in "age is missing", "city is
// present", "amount beyond its bounds" and "zip=10115".
func (e *Encoder) Features() []string {
	names := make([]string, 0, e.features)
	for _, c := range e.columns {
		var prefix string
		switch {
		case c.Kind == raw.Numeric:
			names = append(names, e.nameOf(&c))
			continue
		case c.Kind == raw.Categorical:
			prefix = e.nameOf(&c) + "="
		case len(e.columns) > 1:
			prefix = e.nameOf(&c) + ":"
		}
		for _, term := range e.detailOf(&c).vocabulary.Terms {
			names = append(names, prefix+term)
		}
	}
	for _, c := range e.columns {
		names = e.detailOf(&c).appendNames(names, e.nameOf(&c), c.Kind)
	}
	return names
}

// Numeric reports whether every column is numeric. If so, feature j is
// (raw[j] − shift[j])·scale[j], where a missing raw[j], which is NaN, stands
// for [Encoder.Means][j], and any other is first held within [Encoder.Bounds].
// Any further features are derived ones, which [Encoder.EncodeNumbers] gives too.
func (e *Encoder) Numeric() (shift, scale []float64, ok bool) {
	return slices.Clone(e.shifts), slices.Clone(e.scales), e.shifts != nil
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

// Bounds returns the least and the greatest raw value that a number counts as, in each of
// [Encoder.Columns]. They are infinite unless outliers would have flattened the column.
// A derived feature then has the order of the values beyond them.
func (e *Encoder) Bounds() (low, high []float64) {
	low, high = make([]float64, len(e.columns)), make([]float64, len(e.columns))
	for k, c := range e.columns {
		b := e.detailOf(&c).bounds
		low[k], high[k] = b.hold(math.Inf(-1)), b.hold(math.Inf(1))
	}
	return low, high
}

// Notes returns a summary of how the columns were read in learning, and a sentence for each
// thing that was assumed, with the field of [Options] that overrides it. They are not saved.
func (e *Encoder) Notes() []string { return slices.Clone(e.notes) }

// Sorted returns e with its columns in the order of their names, and for each feature of
// e its number there. Training on those features gives the same bits in whatever order a
// file has its columns. If that is the order of e, or it has no names, order is nil.
func (e *Encoder) Sorted() (sorted *Encoder, order []int) {
	if e.naming != raw.ByName {
		return e, nil
	}
	byName := func(a, b int) int { return compareNames(e.name(int32(a)), e.name(int32(b))) }
	columns := make([]int, len(e.columns))
	for k := range columns {
		columns[k] = k
	}
	if slices.IsSortedFunc(columns, byName) {
		return e, nil
	}
	slices.SortStableFunc(columns, byName)
	sorted = new(*e)
	sorted.columns, sorted.details = nil, slices.Clone(e.details)
	for _, k := range columns {
		sorted.columns = append(sorted.columns, e.columns[k])
	}
	_ = sorted.index() // the columns passed it in e
	order = make([]int, e.features)
	for to, from := range columns {
		c := &e.columns[from]
		for j := range e.featuresOf(c) {
			order[int(e.scalers[from].offset)+j] = int(sorted.scalers[to].offset) + j
		}
		for j := range e.detailOf(c).len() {
			order[int(e.detailOf(c).firstDerived)+j] = int(sorted.detailOf(c).firstDerived) + j
		}
	}
	return sorted, order
}

// compareNames puts x9 before x10, so that numbered columns keep their order.
func compareNames(a, b string) int {
	const digits = "0123456789"
	return cmp.Or(strings.Compare(strings.TrimRight(a, digits), strings.TrimRight(b, digits)), cmp.Compare(len(a), len(b)), strings.Compare(a, b))
}
