// Package load recognises the format of inputs, runs its decoder over them, and makes
// tables of the blocks: one table, a table for each batch, or one that keeps no rows.
package load

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/lancbio/lancbio/dataset/internal/arff"
	"github.com/lancbio/lancbio/dataset/internal/corpus"
	"github.com/lancbio/lancbio/dataset/internal/diag"
	"github.com/lancbio/lancbio/dataset/internal/labelfile"
	"github.com/lancbio/lancbio/dataset/internal/limit"
	"github.com/lancbio/lancbio/dataset/internal/raw"
	"github.com/lancbio/lancbio/dataset/internal/schema"
	"github.com/lancbio/lancbio/internal/memory"
)

// A Result is a table, and the corpora that it was chosen among, if it is a corpus.
type Result struct {
	Table   *raw.Table
	Corpora []corpus.Corpus
}

// A loader gathers blocks into a table.
type loader struct {
	*run
	table *raw.Table
	bytes int64 // that the table keeps
}

func newLoader(ctx context.Context, inputs []Input, o raw.Options) (*loader, error) {
	parts, notes, err := listParts(inputs)
	l := &loader{run: newRun(ctx, parts, o), table: &raw.Table{LabelColumn: -1}}
	for _, sentence := range notes {
		l.note(sentence)
	}
	return l, err
}

// bytesPerRow is about what a row takes outside its block: its label, which some formats hold
// as a string until it is numbered.
const bytesPerRow = 24

// add counts the rows of a span, and keeps them if asked.
func (l *loader) add(span raw.Span, keep bool) error {
	t := l.table
	span.First, t.Rows, l.bytes = t.Rows, t.Rows+span.Len(), l.bytes+bytesPerRow*int64(span.Len())
	if t.Rows > limit.Rows {
		return limit.ErrTooManyRows
	}
	if keep {
		t.Spans, l.bytes = append(t.Spans, span), l.bytes+int64(span.Bytes())
	}
	if l.bytes <= memory.Limit(l.options.MaxMemory) {
		return nil
	}
	if done := l.done(); 0 < done && done < l.total {
		return memory.Check("holding its rows, at the rate of the first,", float64(l.bytes)*float64(l.total)/float64(done), l.options.MaxMemory)
	}
	return memory.Check(fmt.Sprintf("holding its first %d rows", t.Rows), float64(l.bytes), l.options.MaxMemory)
}

// Table reads inputs as one table. If the options share its rows among ranks, and the
// inputs can be read again, it keeps only the first few.
func Table(ctx context.Context, inputs []Input, o raw.Options) (Result, error) {
	l, err := newLoader(ctx, inputs, o)
	if err != nil {
		return Result{}, err
	}
	keep := o.Ranks <= 1 || !repeatable(l.parts)
	l.arrays.Held = keep
	if err := l.decode(func(span raw.Span) error { return l.add(span, keep || l.table.Rows < raw.MinDistinctRows) }); err != nil {
		return Result{}, err
	}
	if !keep && l.corpora == nil {
		l.table.Replay = &raw.Replay{Run: l.replay(l.table.Rows)}
	}
	return l.finish()
}

// finish settles the columns and the labels of the table.
func (l *loader) finish() (Result, error) {
	if l.corpora != nil {
		t, err := corpus.Table(l.corpora, l.options)
		return Result{t, l.corpora}, err
	}
	t, err := l.describe()
	if err == nil {
		err = l.findLabels(t)
	}
	return Result{Table: t}, cmp.Or(t.Err(), err)
}

// describe returns the table with its columns, and starts another.
func (l *loader) describe() (*raw.Table, error) {
	t := l.table
	l.table, l.bytes = &raw.Table{LabelColumn: -1}, 0
	t.Notes, t.ExactLabels, l.notes = l.notes, l.options.ExactLabels, nil
	return t, l.format.Describe(t)
}

func (l *loader) findLabels(t *raw.Table) error {
	o, path := l.options, ""
	if len(l.parts) == 1 && l.parts[0].Reader == nil {
		path = l.parts[0].Name
	}
	switch {
	case t.Delimited:
		err := schema.Infer(t, path, o)
		if d, ok := l.format.(*arff.Decoder); ok && err == nil {
			d.DeclaredKinds(t)
		}
		return err
	case o.LabelFile != "":
		return labelfile.Read(t, o.LabelFile, o)
	case l.format != &l.arrays || l.arrays.Labelled:
		return nil
	}
	found, err := labelfile.ReadSibling(t, path, o)
	switch {
	case o.Unlabelled && err != nil:
		t.Note("No labels were read: " + err.Error())
	case o.Unlabelled:
	case !found:
		return diag.Ambiguous("", "an array holds no labels, and no file beside it is named as their file would be", "LabelFile", "to the file of labels")
	default:
		return err
	}
	return nil
}

var errChanged = errors.New("the file changed while it was being read")

// replay returns a function that decodes the parts again, which gave the given number of rows.
func (l *loader) replay(rows int) func(func(raw.Span) error) error {
	ctx, parts, o := l.ctx, l.parts, l.options
	o.Progress = nil
	return func(visit func(raw.Span) error) error {
		if slices.ContainsFunc(parts, part.changed) {
			return errChanged
		}
		first := 0
		var stop error // of visit, which is no fault of the part that is being read
		err := newRun(ctx, parts, o).decode(func(span raw.Span) error {
			if span.First, first = first, first+span.Len(); first > rows {
				return errChanged
			}
			stop = visit(span)
			return stop
		})
		if err == nil && first < rows {
			return errChanged
		}
		return cmp.Or(stop, err)
	}
}

// Batches reads inputs as consecutive tables of a few megabytes, until visit returns an
// error. What has to be inferred is inferred from the first.
func Batches(ctx context.Context, inputs []Input, o raw.Options, visit func(Result) error) error {
	l, err := newLoader(ctx, inputs, o)
	if err != nil {
		return err
	}
	b := batcher{loader: l}
	var stop error
	err = l.decode(func(span raw.Span) error {
		// The labels of a file of their own are checked against the number of rows, which
		// only the header of a lone array tells in advance.
		divisible := o.LabelFile == "" || l.format == &l.arrays && len(l.parts) == 1
		if l.bytes >= int64(raw.BatchBytes) && divisible {
			if stop = b.pass(visit); stop != nil {
				return stop
			}
		}
		return l.add(span, true)
	})
	if err != nil {
		return cmp.Or(stop, err)
	}
	return b.pass(visit)
}

// A batcher remembers what the first batch settled.
type batcher struct {
	*loader
	started bool
	sequel  *schema.Sequel // of delimited text
	labels  []string       // of the rest of an array
}

func (b *batcher) pass(visit func(Result) error) error {
	r, err := b.next()
	if b.started = true; err != nil {
		return err
	}
	return visit(r)
}

func (b *batcher) next() (Result, error) {
	if b.format != &b.arrays && b.sequel == nil {
		r, err := b.finish()
		if err == nil && r.Table.Delimited {
			b.sequel = schema.NewSequel(r.Table, b.options)
		}
		return r, err
	}
	t, err := b.describe()
	switch {
	case err != nil:
	case t.Delimited:
		err = b.sequel.Infer(t, b.options)
	case !b.started && !b.arrays.Labelled:
		whole := *t
		whole.Rows = b.arrays.Rows
		err = b.findLabels(&whole)
		b.labels, t.Notes = whole.Labels.All(), whole.Notes
	}
	if b.labels != nil {
		t.Labels, b.labels = raw.NewLabels(b.labels[:t.Rows]), b.labels[t.Rows:]
	}
	return Result{Table: t}, err
}
