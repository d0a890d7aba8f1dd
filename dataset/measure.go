package dataset

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/lancbio/lancbio/dataset/internal/literal"
	"github.com/lancbio/lancbio/dataset/internal/parallel"
	"github.com/lancbio/lancbio/dataset/internal/raw"
	"github.com/lancbio/lancbio/dataset/internal/scaling"
	"github.com/lancbio/lancbio/dataset/internal/vocab"
)

// measures is what the cells of each column of an encoder add up to.
//
// The moments of a column depend on the order of its values, so numeric columns are shared
// among the workers. Counts do not, so for the other columns it is the rows that are shared.
type measures struct {
	*Encoder
	moments  []scaling.Moments
	terms    map[int]*vocab.Counts   // of the columns that are not numeric
	rules    map[int32]vocab.Rules   // of the same
	outliers map[int32]*raw.Sighting // of the columns with bounds
	copies   copies
	groups   []int // of [Groups]
	minRows  int   // 2 to keep private things out of the encoder, or else 1
}

func newMeasures(e *Encoder, groups []int, minRows int) *measures {
	return &measures{e, make([]scaling.Moments, len(e.columns)), map[int]*vocab.Counts{}, map[int32]vocab.Rules{}, map[int32]*raw.Sighting{}, copies{}, groups, minRows}
}

// A measurer is the state of one worker.
type measurer struct {
	row      raw.Row
	counters []*vocab.Counter // by column
}

// take measures the wanted columns over all the tables.
func (m *measures) take(tables []*Table, wanted func(column int32) bool) error {
	if slices.ContainsFunc(m.columns, func(c column) bool { return c.Kind != raw.Numeric }) {
		if err := m.findCopies(tables); err != nil {
			return err
		}
	}
	workers := parallel.Locals[measurer](tables[0].workers())
	sum := func(k int, key func([]byte, string) []byte) *vocab.Counts {
		var counters []*vocab.Counter
		for _, w := range workers {
			if w.counters != nil {
				counters = append(counters, w.counters[k])
			}
		}
		return vocab.Sum(counters, key)
	}
	keys := map[int]func([]byte, string) []byte{}
	for n, t := range tables {
		links, err := m.link(t)
		if err == nil {
			err = m.takeTable(t, slices.DeleteFunc(links, func(l raw.Link) bool { return !wanted(l.To) }), workers)
		}
		if err != nil {
			return fileError(t.path, err)
		}
		// The first table alone decides on letter case, since another file may just have other habits.
		for k := 0; n == 0 && k < len(m.columns); k++ {
			if c := &m.columns[k]; m.detailOf(c).exact && m.declaration(t, c).Exact && wanted(int32(k)) {
				keys[k], m.rules[int32(k)] = declaredKey(m.declaration(t, c).Twins), vocab.Exact
			} else if c.Kind == raw.Categorical && wanted(int32(k)) {
				if keys[k], m.rules[int32(k)] = categoryKey(sum(k, literal.AppendCasedKey)); m.detailOf(c).exact {
					m.rules[int32(k)] = vocab.Exact
				}
			}
		}
	}
	for k := range m.columns {
		if m.columns[k].Kind != raw.Numeric && wanted(int32(k)) {
			m.terms[k] = sum(k, keys[k])
		}
	}
	return nil
}

// categoryKey returns what appends the category of a cell, and the rules for looking one up. Letter
// case counts only between spellings that are each common.
func categoryKey(spellings *vocab.Counts) (func(dst []byte, cell string) []byte, vocab.Rules) {
	apart := spellings.Apart(strings.ToLower)
	if len(apart) == 0 {
		return literal.AppendKey, 0
	}
	return func(dst []byte, cell string) []byte {
		if key := literal.AppendCasedKey(dst, cell); apart[string(key[len(dst):])] {
			return key
		}
		return literal.AppendKey(dst, cell)
	}, vocab.Cased
}

// declaredKey returns what appends the category of a cell, which for twins is the cell itself.
func declaredKey(twins map[string]bool) func(dst []byte, cell string) []byte {
	return func(dst []byte, cell string) []byte {
		if twins[cell] {
			return append(dst, cell...)
		}
		return literal.AppendKey(dst, cell)
	}
}

func (m *measures) takeTable(t *Table, links []raw.Link, workers []*measurer) error {
	var words []raw.Link
	numbers := links[:0]
	for _, link := range links {
		if link.Numeric || link.Style != nil {
			numbers = append(numbers, link)
		} else {
			words = append(words, link)
		}
	}
	var groups []*raw.Binding
	wordBinding := m.bind(t, words)
	return t.raw.Scan(func(spans []raw.Span) error {
		if groups == nil {
			groups = m.shareNumbers(t, numbers, spans, len(workers))
		}
		tasks := len(groups)
		if len(words) > 0 {
			tasks += len(spans)
		}
		err := parallel.Each(len(workers), tasks, func(task, worker int) error {
			if task < len(groups) {
				return m.addNumbers(workers[worker], spans, groups[task])
			}
			return m.addWords(workers[worker], spans[task-len(groups)], wordBinding, m.copies.start[t]+spans[task-len(groups)].First)
		})
		if err != nil && len(groups) > 1 {
			// Which error is reported must not depend on how the columns were shared.
			return cmp.Or(m.addNumbers(workers[0], spans, m.bind(t, numbers)), err)
		}
		return err
	})
}

// shareNumbers cuts the numeric columns into at most so many groups of about equal work. A few
// LIBSVM indices may have most of the values, so those are counted on a sample of the spans.
func (m *measures) shareNumbers(t *Table, links []raw.Link, spans []raw.Span, parts int) (groups []*raw.Binding) {
	const (
		step = 61 // a prime, which no pattern in the rows is likely to share
		// columnWork is in values. A column's first ones miss the cache and set its bounds.
		columnWork = 8
	)
	var values []int32 // of each column, in the sample
	if t.raw.Naming == raw.ByIndex && parts > 1 {
		var row raw.Row
		all := m.bind(t, links)
		values = make([]int32, len(m.columns))
		for _, span := range spans {
			for i := (step - span.First%step) % step; i < span.Len() && span.Read(&row, i, all) == nil; i += step {
				for _, cell := range row.Cells {
					values[cell.Column]++
				}
			}
		}
	}
	work := func(link raw.Link) int64 {
		if values == nil {
			return 1
		}
		return columnWork + step*int64(values[link.To])
	}
	var left int64
	for _, link := range links {
		left += work(link)
	}
	for ; len(links) > 0; parts-- {
		n := 0
		for later := left - (left+int64(parts)-1)/int64(parts); left > later; n++ {
			left -= work(links[n])
		}
		groups, links = append(groups, m.bind(t, links[:n])), links[n:]
	}
	return groups
}

// maxCopiedMoments is how many columns a worker measures in a padded copy. With few, the
// cache line that it shared with its neighbour would pass between them at every row.
const maxCopiedMoments = 1024

func (m *measures) addNumbers(w *measurer, spans []raw.Span, b *raw.Binding) error {
	first := b.Links[0].To
	shared := m.moments[first : b.Links[len(b.Links)-1].To+1]
	moments := shared
	if len(shared) < maxCopiedMoments {
		moments = append(make([]scaling.Moments, 0, len(shared)+2), shared...)
	}
	for _, span := range spans {
		for i := range span.Len() {
			if err := span.Read(&w.row, i, b); err != nil {
				return rowError(span, i, err)
			}
			scaling.AddCells(moments, w.row.Cells, first)
		}
	}
	copy(shared, moments)
	return nil
}

// addWords counts the terms of a span, whose first row has the given number among the copies.
func (m *measures) addWords(w *measurer, span raw.Span, b *raw.Binding, first int) error {
	if w.counters == nil {
		w.counters = make([]*vocab.Counter, len(m.columns))
	}
	for i := range span.Len() {
		if m.copies.marks[first+i] {
			continue
		}
		if err := span.Read(&w.row, i, b); err != nil {
			return rowError(span, i, err)
		}
		for _, cell := range w.row.Cells {
			if w.counters[cell.Column] == nil {
				w.counters[cell.Column] = parallel.Locals[vocab.Counter](1)[0]
			}
			if c, text := w.counters[cell.Column], w.row.Texts[cell.Text]; m.columns[cell.Column].Kind == raw.Text {
				c.AddText(text, m.rules[cell.Column], m.groupOf(first+i))
			} else {
				c.AddTerm(text.String, m.sourceOf(first+i))
			}
		}
	}
	return nil
}

// boundOutliers gives bounds to the columns that outliers flatten, and measures them again.
// Only those with far extremes are sampled, so most tables take no further pass.
func (m *measures) boundOutliers(tables []*Table, rows int) error {
	var suspects []int32
	for k := range m.moments {
		if m.moments[k].Suspect(rows) {
			suspects = append(suspects, int32(k))
		}
	}
	samples := make([][]float64, len(suspects))
	step := rows/scaling.SampleRows | 1
	err := m.eachNumber(tables, suspects, func(_ *Table, row int) bool { return row%step == 0 }, func(n int, v float64, _ place) {
		if v != 0 && !math.IsNaN(v) {
			samples[n] = append(samples[n], v)
		}
	})
	if err != nil {
		return err
	}
	const taskSamples = 8
	found := make([]*bounds, len(suspects))
	parallel.Split(tables[0].workers(), len(suspects), taskSamples, func(lo, hi int) {
		for n := lo; n < hi; n++ {
			if low, high, flattened := m.moments[suspects[n]].Bounds(samples[n], rows); flattened {
				found[n] = &bounds{low, high}
			}
		}
	})
	var bounded []int32
	for n, k := range suspects {
		if found[n] != nil {
			d := m.editDetail(&m.columns[k])
			d.bounds, d.excess, m.moments[k], m.outliers[k] = found[n], true, scaling.Moments{}, new(raw.Sighting)
			bounded = append(bounded, k)
		}
	}
	return m.eachNumber(tables, bounded, func(*Table, int) bool { return true }, func(n int, v float64, at place) {
		k := bounded[n]
		held := m.detailOf(&m.columns[k]).bounds.hold(v)
		if held != 0 {
			m.moments[k].Add(held)
		}
		if s := m.outliers[k]; held != v && !math.IsNaN(v) {
			if s.N++; s.N == 1 {
				s.Place = placeIn(at.table, tables, at.span.Place(at.row))
			}
		}
	})
}

// eachNumber visits the values, zeros too, that the wanted rows have in some numeric columns,
// each with its column's place among those.
func (m *measures) eachNumber(tables []*Table, columns []int32, wanted rowFilter, visit func(n int, v float64, at place)) error {
	return m.eachRowOf(tables, columns, wanted, func(cells []raw.Cell, at place) {
		for n, k := range columns {
			v := 0.0
			if len(cells) > 0 && cells[0].Column == k {
				v, cells = cells[0].Value, cells[1:]
			}
			visit(n, v, at)
		}
	})
}

// A rowFilter reports whether a row of a table is wanted.
type rowFilter func(t *Table, row int) bool

// A place is a row of a table.
type place struct {
	table *Table
	span  *raw.Span
	row   int // in the span
}

// eachRowOf visits the cells that the wanted rows have in some columns, which rise.
func (m *measures) eachRowOf(tables []*Table, columns []int32, wanted rowFilter, visit func([]raw.Cell, place)) error {
	if len(columns) == 0 {
		return nil
	}
	for _, t := range tables {
		links, err := m.linkSome(t, columns)
		if err == nil {
			var row raw.Row
			err = t.eachRow(&row, m.bind(t, links), func(i int) bool { return wanted(t, i) }, func(span *raw.Span, i int) { visit(row.Cells, place{t, span, i}) })
		}
		if err != nil {
			return fileError(t.path, err)
		}
	}
	return nil
}

// placeIn adds the name of t to a place in it, unless t is the first of the tables.
func placeIn(t *Table, tables []*Table, place string) string {
	if t == tables[0] {
		return place
	}
	return place + " of " + t.path
}

// apply gives each column what it needs, and counts the non-zeros of a row.
func (m *measures) apply(rows, workers int) {
	var numbers atomic.Int64 // that are not zero once they are scaled
	parallel.Split(workers, len(m.columns), taskColumns, func(lo, hi int) {
		var count int64
		for k := lo; k < hi; k++ {
			c := &m.columns[k]
			if c.Kind != raw.Numeric {
				continue
			}
			if c.mean, c.shift, c.scale = m.moments[k].Scaling(rows); c.shift != 0 {
				count += int64(rows)
			} else {
				count += int64(m.moments[k].Nonzeros)
			}
		}
		numbers.Add(count)
	})
	nonzeros := float64(numbers.Load())
	for _, k := range slices.Sorted(maps.Keys(m.terms)) {
		c := &m.columns[k]
		switch {
		case m.minRows == 1:
		case c.Kind == raw.Text && m.rules[int32(k)] == vocab.Letters: // whose cells differ in the digits that it passes over
			m.terms[k].Prune(0)
		default:
			m.terms[k].Prune(m.copies.common)
		}
		d := m.editDetail(c)
		if c.Kind == raw.Categorical {
			d.vocabulary = m.terms[k].Sorted()
		} else {
			d.vocabulary = m.terms[k].TFIDF(m.copies.others)
		}
		d.vocabulary.Rules = m.rules[int32(k)]
		nonzeros += float64(m.terms[k].Nonzeros()) * float64(rows) / float64(m.copies.others)
	}
	m.perRow += nonzeros / float64(rows)
}
