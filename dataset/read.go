package dataset

import (
	"cmp"
	"fmt"
	"os"
	"slices"

	"github.com/lancbio/lancbio/dataset/internal/array"
	"github.com/lancbio/lancbio/dataset/internal/charset"
	"github.com/lancbio/lancbio/dataset/internal/corpus"
	"github.com/lancbio/lancbio/dataset/internal/csv"
	"github.com/lancbio/lancbio/dataset/internal/diag"
	"github.com/lancbio/lancbio/dataset/internal/idx"
	"github.com/lancbio/lancbio/dataset/internal/labelfile"
	"github.com/lancbio/lancbio/dataset/internal/libsvm"
	"github.com/lancbio/lancbio/dataset/internal/limit"
	"github.com/lancbio/lancbio/dataset/internal/npy"
	"github.com/lancbio/lancbio/dataset/internal/raw"
	"github.com/lancbio/lancbio/dataset/internal/schema"
	"github.com/lancbio/lancbio/dataset/internal/stream"
)

// Read reads a table from a CSV or TSV file, a LIBSVM file, a NumPy .npy or IDX
// array, or class folders of text in a directory or a tar archive. The format
// is recognised by content, and any file may be gzipped.
//
// What Read assumes is listed in [Table.Notes]. Where it cannot assume safely,
// the error is an [*AmbiguityError].
func Read(path string, o Options) (*Table, error) {
	if err := o.check(); err != nil {
		return nil, fmt.Errorf("dataset: %w", err)
	}
	t, err := readFile(path, raw.Options(o))
	if err != nil {
		return nil, fileError(path, err)
	}
	if _, ok := t.Store.(raw.FieldStore); !ok {
		if columns := slices.Concat(o.Ignore, o.Numeric, o.Categorical, o.Text); len(columns) > 0 {
			t.OptionErr = fmt.Errorf("an option names the column %s, but only CSV files have columns to choose from", diag.Quote(columns[0]))
		}
	}
	return &Table{raw: *t, path: path, unlabelled: o.Unlabelled}, nil
}

// ParseCSV is [Read] for the content of a CSV or TSV file that is already in
// memory. Errors call it by name.
func ParseCSV(name string, data []byte, o Options) (*Table, error) {
	if err := o.check(); err != nil {
		return nil, fmt.Errorf("dataset: %w", err)
	}
	if len(data) > MaxBytes {
		return nil, fileError(name, limit.ErrTooLarge)
	}
	text, notes, err := charset.DecodeFile(data, o.Encoding)
	if err != nil {
		return nil, fileError(name, err)
	}
	t, err := csvTable(text, "", raw.Options(o))
	if err != nil {
		return nil, fileError(name, err)
	}
	t.Notes = append(notes, t.Notes...)
	return &Table{raw: *t, path: name, unlabelled: o.Unlabelled}, nil
}

// readFile recognises the format of a file, decodes it and finds its labels.
func readFile(path string, o raw.Options) (*raw.Table, error) {
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		all, err := corpus.ReadDir(path, o.Unlabelled)
		if err != nil {
			return nil, err
		}
		return corpus.Table(all, o)
	}
	src, head, err := stream.OpenWithHead(path)
	if err != nil {
		return nil, err
	}
	defer src.Close()
	switch {
	case npy.Match(head):
		return arrayTable(npy.Decode, src, path, o)
	case idx.Match(head):
		return arrayTable(idx.Decode, src, path, o)
	case corpus.Match(head):
		all, err := corpus.Decode(src)
		if err != nil {
			return nil, err
		}
		return corpus.Table(all, o)
	}
	text, notes, err := stream.ReadText(src, head, o.Encoding)
	if err != nil {
		return nil, err
	}
	var t *raw.Table
	if o.Format == "libsvm" || o.Format == "" && o.Delimiter == "" && libsvm.Match(text) {
		t, err = libsvmTable(text, o)
	} else {
		t, err = csvTable(text, path, o)
	}
	if err != nil {
		return nil, err
	}
	t.Notes = append(notes, t.Notes...)
	return t, nil
}

// csvTable takes an empty path for text that came from no file.
func csvTable(text, path string, o raw.Options) (*raw.Table, error) {
	t, err := csv.Decode(text, o)
	if err != nil {
		return nil, err
	}
	return t, schema.Infer(t, path, o)
}

func libsvmTable(text string, o raw.Options) (*raw.Table, error) {
	t, err := libsvm.Decode(text, o)
	if err != nil || o.LabelFile == "" {
		return t, err
	}
	return t, labelfile.Read(t, o.LabelFile, o)
}

func arrayTable(decode func(*stream.Source) (*array.Array, error), src *stream.Source, path string, o raw.Options) (*raw.Table, error) {
	a, err := decode(src)
	if err != nil {
		return nil, err
	}
	t, err := a.Table()
	if err != nil {
		return nil, err
	}
	if o.LabelFile != "" {
		return t, labelfile.Read(t, o.LabelFile, o)
	}
	found, err := labelfile.ReadSibling(t, path, o)
	switch {
	case o.Unlabelled && err != nil:
		t.Note("No labels were read: " + err.Error())
	case o.Unlabelled:
	case !found:
		return nil, diag.Ambiguous("", "an array holds no labels, and no file beside it is named as their file would be", "LabelFile", "to the file of labels")
	case err != nil:
		return nil, err
	}
	return t, nil
}

// fileError is the form in which an error about a file leaves the package.
func fileError(path string, err error) error {
	if e, ok := err.(*diag.Ambiguity); ok {
		e.Path = cmp.Or(e.Path, path)
		return (*AmbiguityError)(e)
	}
	return fmt.Errorf("dataset: %s: %w", path, diag.WithoutPath(err))
}
