package dataset

import (
	"cmp"
	"maps"
	"math"
	"slices"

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
	terms    map[int]*vocab.Counts
	rules    map[int32]vocab.Rules   // of the texts
	outliers map[int32]*raw.Sighting // of the columns with bounds
}

func newMeasures(e *Encoder) *measures {
	return &measures{e, make([]scaling.Moments, len(e.columns)), map[int]*vocab.Counts{}, map[int32]vocab.Rules{}, map[int32]*raw.Sighting{}}
}

// A measurer is the state of one worker.
type measurer struct {
	row      raw.Row
	counters []*vocab.Counter // by column
}

// take measures the wanted columns over all the tables.
func (m *measures) take(tables []*Table, wanted func(column int32) bool) error {
	workers := parallel.Locals[measurer](tables[0].workers())
	for _, t := range tables {
		links, err := m.link(t)
		if err == nil {
			err = m.takeTable(t, slices.DeleteFunc(links, func(l raw.Link) bool { return !wanted(l.To) }), workers)
		}
		if err != nil {
			return fileError(t.path, err)
		}
	}
	for k := range m.columns {
		if m.columns[k].Kind == raw.Numeric || !wanted(int32(k)) {
			continue
		}
		var counters []*vocab.Counter
		for _, w := range workers {
			if w.counters != nil {
				counters = append(counters, w.counters[k])
			}
		}
		key := literal.AppendKey
		if m.columns[k].Kind == raw.Text {
			key = nil
		}
		m.terms[k] = vocab.Sum(counters, key)
	}
	return nil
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
	for group := range slices.Chunk(numbers, max(1, (len(numbers)+len(workers)-1)/len(workers))) {
		groups = append(groups, m.bind(t, group))
	}
	wordBinding := m.bind(t, words)
	return t.raw.Scan(func(spans []raw.Span) error {
		tasks := len(groups)
		if len(words) > 0 {
			tasks += len(spans)
		}
		err := parallel.Each(len(workers), tasks, func(task, worker int) error {
			if task < len(groups) {
				return m.addNumbers(workers[worker], spans, groups[task])
			}
			return m.addWords(workers[worker], spans[task-len(groups)], wordBinding)
		})
		if err != nil && len(groups) > 1 {
			// Which error is reported must not depend on how the columns were shared.
			return cmp.Or(m.addNumbers(workers[0], spans, m.bind(t, numbers)), err)
		}
		return err
	})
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

func (m *measures) addWords(w *measurer, span raw.Span, b *raw.Binding) error {
	if w.counters == nil {
		w.counters = make([]*vocab.Counter, len(m.columns))
	}
	for i := range span.Len() {
		if err := span.Read(&w.row, i, b); err != nil {
			return rowError(span, i, err)
		}
		for _, cell := range w.row.Cells {
			if w.counters[cell.Column] == nil {
				w.counters[cell.Column] = parallel.Locals[vocab.Counter](1)[0]
			}
			if c, text := w.counters[cell.Column], w.row.Texts[cell.Text]; m.columns[cell.Column].Kind == raw.Text {
				c.AddText(text, m.rules[cell.Column])
			} else {
				c.AddTerm(text.String)
			}
		}
	}
	return nil
}

// boundOutliers gives bounds to the columns that outliers flatten, and measures them again.
// Only those with far extremes are sampled, so most tables take no further pass.
func (m *measures) boundOutliers(tables []*Table, rows int) error {
	samples := map[int32][]float64{}
	for k := range m.moments {
		if m.moments[k].Suspect(rows) {
			samples[int32(k)] = nil
		}
	}
	err := m.eachNumber(tables, slices.Sorted(maps.Keys(samples)), rows/scaling.SampleRows|1, func(k int32, v float64, _ func() string) {
		if v != 0 && !math.IsNaN(v) {
			samples[k] = append(samples[k], v)
		}
	})
	if err != nil {
		return err
	}
	for k, sample := range samples {
		if low, high, flattened := m.moments[k].Bounds(sample, rows); flattened {
			m.editDetail(&m.columns[k]).bounds, m.moments[k], m.outliers[k] = &bounds{low, high}, scaling.Moments{}, new(raw.Sighting)
		}
	}
	return m.eachNumber(tables, slices.Sorted(maps.Keys(m.outliers)), 1, func(k int32, v float64, place func() string) {
		held := m.detailOf(&m.columns[k]).bounds.hold(v)
		if held != 0 {
			m.moments[k].Add(held)
		}
		if s := m.outliers[k]; held != v && !math.IsNaN(v) {
			if s.N++; s.N == 1 {
				s.Place = place()
			}
		}
	})
}

// eachNumber visits the values, zeros too, that every step-th row has in some numeric columns.
func (m *measures) eachNumber(tables []*Table, columns []int32, step int, visit func(k int32, v float64, place func() string)) error {
	if len(columns) == 0 {
		return nil
	}
	for _, t := range tables {
		links, err := m.linkSome(t, columns)
		if err != nil {
			return fileError(t.path, err)
		}
		var (
			row  raw.Row
			span raw.Span
			at   int
		)
		place := func() string { return placeIn(t, tables, span.Place(at)) }
		err = t.eachRow(&row, m.bind(t, links), step, func(s raw.Span, i int) {
			span, at = s, i
			cells := row.Cells
			for _, k := range columns {
				v := 0.0
				if len(cells) > 0 && cells[0].Column == k {
					v, cells = cells[0].Value, cells[1:]
				}
				visit(k, v, place)
			}
		})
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

// apply gives each column what it needs, and the encoder the storage that suits the features.
func (m *measures) apply(rows int) {
	features, nonzeros := 0, 0.0
	for k := range m.columns {
		c := &m.columns[k]
		switch c.Kind {
		case raw.Numeric:
			if c.mean, c.shift, c.scale = m.moments[k].Scaling(rows); c.shift != 0 {
				nonzeros += float64(rows)
			} else {
				nonzeros += float64(m.moments[k].Nonzeros)
			}
		case raw.Categorical:
			m.editDetail(c).vocabulary, nonzeros = m.terms[k].Sorted(), nonzeros+float64(m.terms[k].Nonzeros())
		default:
			d := m.editDetail(c)
			d.vocabulary, nonzeros = m.terms[k].TFIDF(rows), nonzeros+float64(m.terms[k].Nonzeros())
			d.vocabulary.Rules = m.rules[int32(k)]
		}
		features += m.featuresOf(c)
	}
	m.perRow = nonzeros / float64(rows)
	m.dense = nonzeros >= sparseDensity*float64(rows)*float64(features)
}
