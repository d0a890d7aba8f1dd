package dataset

import (
	"cmp"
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
	moments []scaling.Moments
	terms   map[int]*vocab.Counts
}

func newMeasures(e *Encoder) *measures {
	return &measures{e, make([]scaling.Moments, len(e.columns)), map[int]*vocab.Counts{}}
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
		if link.Numeric {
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
				c.AddText(text)
			} else {
				c.AddTerm(text.String)
			}
		}
	}
	return nil
}

// apply gives each column what it needs, and the encoder the storage that suits the features.
func (m *measures) apply(tables []*Table) {
	rows, features, nonzeros := 0, 0, 0.0
	for _, t := range tables {
		rows += t.Len()
	}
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
			c.vocabulary, nonzeros = m.terms[k].Sorted(), nonzeros+float64(m.terms[k].Nonzeros())
		default:
			c.vocabulary, nonzeros = m.terms[k].TFIDF(rows), nonzeros+float64(m.terms[k].Nonzeros())
		}
		features += c.features()
	}
	m.perRow = nonzeros / float64(rows)
	m.dense = nonzeros >= sparseDensity*float64(rows)*float64(features)
}
