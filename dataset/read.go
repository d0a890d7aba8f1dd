package dataset

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"slices"

	"github.com/lancbio/lancbio/dataset/internal/corpus"
	"github.com/lancbio/lancbio/dataset/internal/diag"
	"github.com/lancbio/lancbio/dataset/internal/load"
	"github.com/lancbio/lancbio/dataset/internal/raw"
)

// Read reads a table from a CSV or TSV file, a JSON Lines, ARFF, fastText or LIBSVM file, a
// NumPy .npy or .npz file, an IDX array, a folder of such text files that are parts of one
// table, or class folders of text in a directory or a tar or zip archive. The format is
// recognised by content, and any file may be packed with gzip, bzip2 or zip.
//
// What Read assumes is listed in [Table.Notes]. Where it cannot assume safely,
// the error is an [*AmbiguityError].
func Read(path string, o Options) (*Table, error) {
	return ReadInputs(context.Background(), o, Input{Name: path})
}

// An Input is what to read: Reader, or if that is nil the file or folder at Name.
// Errors call it by Name. A Reader is read once and is not closed.
type Input struct {
	Name   string
	Reader io.Reader
}

// ReadInputs is [Read] for a reader, or for several parts in one format, whose rows follow
// each other. A later part of a CSV table repeats the header of the first, or has none.
//
// Once ctx ends it returns an error that wraps that of ctx. It does not interrupt a
// Reader that is blocked.
func ReadInputs(ctx context.Context, o Options, inputs ...Input) (*Table, error) {
	name, parts := nameInputs(inputs)
	if err := o.check(len(parts)); err != nil {
		return nil, fmt.Errorf("dataset: %w", err)
	}
	r, err := load.Table(ctx, parts, raw.Options(o))
	if err != nil {
		return nil, fileError(name, err)
	}
	t := newTable(r, name, o, new(bool))
	if t.Len() == 0 {
		return nil, fileError(name, errors.New("no row has a label"))
	}
	return t, nil
}

var errStopped = errors.New("the loop over the batches has ended")

// ReadBatches is [ReadInputs] in memory that does not grow with the input. It yields
// consecutive rows as tables of a few megabytes, and ends after any error. The layout and
// the label column are judged from the first table, and the decimal mark from the first
// that shows one. Each has only the notes that are new.
//
// Class folders come as one table, and so does a text file with [Options.LabelFile].
func ReadBatches(ctx context.Context, o Options, inputs ...Input) iter.Seq2[*Table, error] {
	name, parts := nameInputs(inputs)
	return func(yield func(*Table, error) bool) {
		if err := o.check(len(parts)); err != nil {
			yield(nil, fmt.Errorf("dataset: %w", err))
			return
		}
		rows, merges := 0, false
		err := load.Batches(ctx, parts, raw.Options(o), func(r load.Result) error {
			first := rows
			rows += r.Table.Rows
			t := newTable(r, name, o, &merges)
			if t.first = first; !yield(t, nil) {
				return errStopped
			}
			return nil
		})
		if err != nil && !errors.Is(err, errStopped) {
			yield(nil, fileError(name, err))
		}
	}
}

func nameInputs(inputs []Input) (name string, parts []load.Input) {
	for _, in := range inputs {
		parts = append(parts, load.Input{Name: in.Name, Reader: in.Reader})
	}
	if len(inputs) > 0 {
		name = inputs[0].Name
	}
	if len(inputs) > 1 {
		name += fmt.Sprintf(" and %d more", len(inputs)-1)
	}
	return name, parts
}

func newTable(r load.Result, name string, o Options, merges *bool) *Table {
	if columns := slices.Concat(raw.Options(o).LeftOut(), o.Numeric, o.Categorical, o.Text); len(columns) > 0 && !r.Table.Delimited {
		r.Table.OptionErr = fmt.Errorf("an option names the column %s, but only CSV, JSON Lines and ARFF files have columns to choose from", diag.Quote(columns[0]))
	}
	r.Table.ExactLabels = o.ExactLabels
	r.Table.SettleLabels(raw.Options(o), merges)
	return &Table{raw: *r.Table, path: name, options: o, corpora: r.Corpora}
}

// WithRole returns what reading the class folders of t again with another
// [Options.Role] would give, without reading them again. If t is not from class folders,
// the result and the error are both nil.
func (t *Table) WithRole(role string) (*Table, error) {
	if t.corpora == nil {
		return nil, nil
	}
	o := t.options
	o.Role = role
	chosen, err := corpus.Table(t.corpora, raw.Options(o))
	if err != nil {
		return nil, fileError(t.path, err)
	}
	return newTable(load.Result{Table: chosen, Corpora: t.corpora}, t.path, o, new(bool)), nil
}

// fileError is the form in which an error about a file leaves the package.
func fileError(path string, err error) error {
	if e, ok := err.(*load.PartError); ok {
		path, err = e.Name, e.Err
	}
	if e, ok := err.(*diag.Ambiguity); ok {
		e.Path = cmp.Or(e.Path, path)
		return (*AmbiguityError)(e)
	}
	return fmt.Errorf("dataset: %s: %w", path, diag.WithoutPath(err))
}
