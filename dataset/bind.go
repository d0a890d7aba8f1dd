package dataset

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/lancbio/lancbio/dataset/internal/diag"
	"github.com/lancbio/lancbio/dataset/internal/literal"
	"github.com/lancbio/lancbio/dataset/internal/raw"
	"github.com/lancbio/lancbio/dataset/internal/schema"
)

// link returns the place in t of each column of e that t has, and the way to read it.
func (e *Encoder) link(t *Table) ([]raw.Link, error) {
	links, err := e.match(t)
	if err != nil || e.version == 1 || !t.raw.Delimited {
		return links, err
	}
	plain := &literal.Style{DecimalComma: t.raw.Notation.DecimalComma, Lenient: true} // of a column that has only numbers
	for k := range links {
		link, c := &links[k], &e.columns[k]
		if c.Kind != raw.Numeric {
			continue
		}
		d := e.detailOf(c)
		if p, syntax := t.raw.Declared[int(link.From)].Pattern, d.learntStyle().Syntax; p != "" && e.version > 2 && syntax != literal.Amounts {
			link.Style, link.Numeric = &literal.Style{Syntax: syntax, Pattern: p, Binding: true}, false
			continue
		}
		if link.Style = plain; d.style == nil && t.raw.Surveys[int(link.From)] == nil {
			continue
		}
		style, err := schema.Fit(d.learntStyle(), t.raw.Survey(int(link.From)), e.nameOf(c))
		if err != nil {
			return nil, err
		}
		link.Style, link.Numeric = &style, style.Syntax == literal.Amounts && style.DecimalComma == plain.DecimalComma
	}
	return links, nil
}

// complete returns t with an empty column for each of e whose key none of its rows has, and
// those columns of e. A table that has no column of e is left to be refused.
func (e *Encoder) complete(t *Table) (_ *Table, absent []int32) {
	if !t.raw.Keyed || e.naming != raw.ByName {
		return t, nil
	}
	full := *t
	full.raw.Names, full.raw.Profiles = slices.Clone(t.raw.Names), slices.Clone(t.raw.Profiles)
	for k, j := range raw.MatchNames(e.Columns(), t.raw.Names) {
		if j < 0 {
			full.raw.Names, full.raw.Profiles = append(full.raw.Names, e.name(int32(k))), append(full.raw.Profiles, raw.Profile{Empty: t.Len()})
			absent = append(absent, int32(k))
		}
	}
	if len(absent) == len(e.columns) {
		return t, nil
	}
	return &full, absent
}

// absentNote words the finding that no row of some input has the given columns.
func (e *Encoder) absentNote(input string, absent []int32) string {
	names := make([]string, len(absent))
	for k, c := range absent {
		names[k] = e.name(c)
	}
	return fmt.Sprintf("Keys that no row of %s has count as missing: %s.", input, diag.List(names))
}

// linkSome is link for the given columns, which rise. It spares a look at every LIBSVM index.
func (e *Encoder) linkSome(t *Table, columns []int32) ([]raw.Link, error) {
	if e.naming != raw.ByIndex {
		links, err := e.link(t)
		return slices.DeleteFunc(links, func(l raw.Link) bool { _, wanted := slices.BinarySearch(columns, l.To); return !wanted }), err
	}
	some := Encoder{naming: e.naming, names: e.names, details: e.details}
	for _, k := range columns {
		some.columns, some.indices = append(some.columns, e.columns[k]), append(some.indices, e.indices[k])
	}
	links, err := some.link(t)
	for n := range links {
		links[n].To = columns[links[n].To]
	}
	return links, err
}

// match is link without the styles.
func (e *Encoder) match(t *Table) ([]raw.Link, error) {
	var places []int
	switch {
	case (e.naming == raw.ByIndex) != (t.raw.Naming == raw.ByIndex):
		return nil, errors.New("LIBSVM indices cannot be matched with the columns of another format; give all files in one format")
	case e.naming == raw.ByIndex:
		return e.linkIndices(t)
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
	links := make([]raw.Link, len(places))
	for k, j := range places {
		switch c := &e.columns[k]; {
		case j < 0 && len(places) == 1 && e.nameOf(c) == "text" && t.options.Unlabelled && !t.raw.Keyed:
			return nil, diag.Ambiguous("", t.raw.NoColumn(e.nameOf(c)).Error(), "Format", `to "fasttext" if each line is a text`)
		case j < 0:
			return nil, t.raw.NoColumn(e.nameOf(c))
		case j == t.raw.LabelColumn && !t.options.Unlabelled && t.raw.FindColumn(e.label) < 0:
			return nil, fmt.Errorf("there is no column %s, which has the labels in the training data; rows without labels can only be predicted", diag.Quote(e.label))
		case j == t.raw.LabelColumn && !t.options.Unlabelled:
			return nil, diag.Ambiguous("", "column "+diag.Quote(e.nameOf(c))+" was read as the labels, but is a feature in the training data", "Label", "to "+strconv.Quote(e.label))
		case t.raw.Profiles == nil && (c.Kind > raw.Numeric || e.detailOf(c).learntStyle().Syntax != literal.Amounts) || t.raw.TextOnly && c.Kind == raw.Numeric:
			return nil, e.mismatch(c)
		default:
			links[k] = raw.Link{From: uint32(j), To: int32(k), Numeric: c.Kind == raw.Numeric, Exact: e.detailOf(c).exact}
		}
	}
	return links, nil
}

// linkIndices matches LIBSVM indices, which rise on both sides. One that t lacks holds zeros.
func (e *Encoder) linkIndices(t *Table) ([]raw.Link, error) {
	if len(e.indices) < len(e.columns) {
		return nil, e.mismatch(&e.columns[len(e.indices)])
	}
	rest := t.raw.Indices
	links := make([]raw.Link, 0, min(len(rest), len(e.columns)))
	for k, index := range e.indices {
		for len(rest) > 0 && rest[0] < index {
			rest = rest[1:]
		}
		if len(rest) > 0 && rest[0] == index {
			links, rest = append(links, raw.Link{From: index, To: int32(k), Numeric: true}), rest[1:]
		}
	}
	return links, nil
}

// parseIndices sets the indices of an encoder that has been loaded.
func (e *Encoder) parseIndices() {
	if e.naming != raw.ByIndex {
		return
	}
	for k := range e.columns {
		index, err := strconv.ParseUint(e.name(int32(k)), 10, 32)
		if err != nil || e.columns[k].Kind != raw.Numeric {
			return
		}
		e.indices = append(e.indices, uint32(index))
	}
}

func (e *Encoder) mismatch(c *column) error {
	return fmt.Errorf("column %s holds numbers in one file and words in another", diag.Quote(e.nameOf(c)))
}

// bind returns the binding by which the blocks of t read the linked columns.
func (e *Encoder) bind(t *Table, links []raw.Link) *raw.Binding {
	n := t.raw.Notation
	if len(n.Markers) == 0 {
		n.Markers = e.markers
	}
	return raw.NewBinding(links, t.raw.Naming, n, e.name)
}

// rowError names the place of an error in a row of a span.
func rowError(span raw.Span, row int, err error) error {
	return fmt.Errorf("%s: %w", span.Place(row), err)
}

// A Review finds the cells of later tables that an encoder cannot read as it learnt to:
// unseen categories, words among numbers, and other units. The zero value is ready to use.
type Review struct {
	encoder *Encoder
	rows    int
	absent  []int32                 // the columns whose keys no row has had
	surveys map[int32]*raw.Survey   // of the numeric columns that have more than plain numbers
	unseen  map[int32]*raw.Sighting // of the categorical ones
}

// Add looks at the rows of t. Every call must have the same encoder.
func (r *Review) Add(e *Encoder, t *Table) error {
	if r.encoder == nil {
		*r = Review{encoder: e, surveys: map[int32]*raw.Survey{}, unseen: map[int32]*raw.Sighting{}}
	} else if r.encoder != e {
		panic("dataset: a Review takes one encoder")
	}
	t, absent := e.complete(t)
	if r.rows > 0 {
		absent = slices.DeleteFunc(absent, func(k int32) bool { _, before := slices.BinarySearch(r.absent, k); return !before })
	}
	r.absent = absent
	if r.rows += t.Len(); !t.raw.Delimited {
		return nil
	}
	links, err := e.link(t)
	for _, link := range links {
		if j := int(link.From); link.Style == nil || link.Style.Pattern != "" || e.detailOf(&e.columns[link.To]).style == nil && t.raw.Surveys[j] == nil {
			continue
		} else if s := r.surveys[link.To]; s != nil {
			s.Join(t.raw.Survey(j))
		} else {
			r.surveys[link.To] = new(*t.raw.Survey(j))
		}
	}
	if links = slices.DeleteFunc(links, func(l raw.Link) bool { return e.columns[l.To].Kind != raw.Categorical }); len(links) > 0 {
		err = r.addCategories(t, e.bind(t, links))
	}
	if err != nil {
		return fileError(t.path, err)
	}
	return nil
}

func (r *Review) addCategories(t *Table, b *raw.Binding) error {
	e := r.encoder
	w := spanEncoder{rowEncoder: rowEncoder{categories: make([]spellings, len(e.columns))}}
	return t.eachRow(&w.row, b, func(int) bool { return true }, func(span *raw.Span, i int) {
		for _, cell := range w.row.Cells {
			if text := w.row.Texts[cell.Text].String; w.category(e, cell.Column, text) < 0 && !w.isMarker(e, cell.Column, text) {
				if r.unseen[cell.Column] == nil {
					r.unseen[cell.Column] = &raw.Sighting{Text: strings.Clone(text), Place: span.Place(i)}
				}
				r.unseen[cell.Column].N++
			}
		}
	})
}

// Notes returns a sentence for each finding, in the order of the columns.
func (r *Review) Notes() (notes []string) {
	for _, k := range slices.Sorted(slices.Values(slices.AppendSeq(slices.Collect(maps.Keys(r.surveys)), maps.Keys(r.unseen)))) {
		e, c := r.encoder, &r.encoder.columns[k]
		if cells := r.unseen[k]; cells != nil {
			notes = append(notes, fmt.Sprintf("Column %s: categories that were not in training, or in one row of it, count as none: %d of %d rows, such as %s on %s. It had %s.",
				diag.Quote(e.nameOf(c)), cells.N, r.rows, diag.Quote(cells.Text), cells.Place, cmp.Or(diag.List(e.detailOf(c).vocabulary.Terms), "none in two rows")))
		} else {
			notes = append(notes, schema.LaterNotes(e.nameOf(c), e.detailOf(c).learntStyle(), r.surveys[k])...)
		}
	}
	if len(r.absent) > 0 {
		notes = append(notes, r.encoder.absentNote("it", r.absent))
	}
	return notes
}

// eachRow reads each wanted row of t into row, and then calls visit with its place.
func (t *Table) eachRow(row *raw.Row, b *raw.Binding, wanted func(row int) bool, visit func(span *raw.Span, i int)) error {
	return t.raw.Scan(func(spans []raw.Span) error {
		for k, span := range spans {
			for i := range span.Len() {
				if !wanted(span.First + i) {
					continue
				}
				if err := span.Read(row, i, b); err != nil {
					return rowError(span, i, err)
				}
				visit(&spans[k], i)
			}
		}
		return nil
	})
}
