// Package labelfile finds and reads labels that are in a file of their own: an array,
// or text with one label a line.
package labelfile

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/lancbio/lancbio/dataset/internal/array"
	"github.com/lancbio/lancbio/dataset/internal/csv"
	"github.com/lancbio/lancbio/dataset/internal/diag"
	"github.com/lancbio/lancbio/dataset/internal/idx"
	"github.com/lancbio/lancbio/dataset/internal/jsonl"
	"github.com/lancbio/lancbio/dataset/internal/limit"
	"github.com/lancbio/lancbio/dataset/internal/literal"
	"github.com/lancbio/lancbio/dataset/internal/numpy"
	"github.com/lancbio/lancbio/dataset/internal/raw"
	"github.com/lancbio/lancbio/dataset/internal/stream"
)

// Read reads a label for each row of t.
func Read(t *raw.Table, path string, o raw.Options) error {
	t.Notation.Markers = slices.Clone(o.Missing)
	labels, place, err := decode(t, path, o)
	if err == nil && len(labels) != t.Rows {
		err = fmt.Errorf("it has %d labels for %d rows", len(labels), t.Rows)
	}
	if err == nil {
		err = t.SetLabels(labels, place)
	}
	if e, ok := errors.AsType[*diag.Ambiguity](err); ok {
		e.Path = path
	} else if err != nil {
		return fmt.Errorf("label file %s: %w", path, diag.WithoutPath(err))
	}
	return err
}

// decode returns the labels in a file, and a function that names the place of each.
func decode(t *raw.Table, path string, o raw.Options) (labels []string, place func(int) string, err error) {
	src, err := stream.Open(context.Background(), path)
	if err != nil {
		return nil, nil, err
	}
	defer src.Close()
	src.MaxMemory = o.MaxMemory
	head, err := src.Head()
	switch {
	case err != nil:
		return nil, nil, err
	case numpy.Match(head):
		return arrayLabels(numpy.DecodeHeader, src, o)
	case idx.Match(head):
		return arrayLabels(idx.DecodeHeader, src, o)
	}
	if err := stream.RefuseUnsupported(head); err != nil {
		return nil, nil, err
	}
	lines, err := stream.NewText(src, o.Encoding)
	if err != nil {
		return nil, nil, err
	}
	text, all, err := lines.Peek(limit.Bytes)
	if err != nil || !all {
		return nil, nil, cmp.Or(err, limit.ErrTooLarge)
	}
	if jsonl.Match(text) {
		return nil, nil, errors.New("the file is JSON; want one label a line")
	}
	return lineLabels(t, text, o)
}

func arrayLabels(header func(*stream.Source) (*array.Array, error), src *stream.Source, o raw.Options) (labels []string, place func(int) string, _ error) {
	a, err := header(src)
	if err == nil {
		err = a.ReadData(src, o.MaxMemory)
	}
	if err != nil {
		return nil, nil, err
	}
	labels = make([]string, a.Rows)
	for i := range labels {
		if labels[i], err = a.Label(i); err != nil {
			return nil, nil, err
		}
	}
	return labels, a.Place, nil
}

// lineLabels reads one label a line, below a header if t has one row fewer.
func lineLabels(t *raw.Table, text string, o raw.Options) (labels []string, place func(int) string, err error) {
	var lines []int
	blank := 0       // the first blank line
	var all []string // with an empty label for each blank line
	var allLines []int
	for s := csv.NewSplitter(csv.Dialect{NoQuotes: o.NoQuotes}, text, 0, 1); !s.Done(); {
		line := s.Line
		if err := s.Next(); err != nil {
			return nil, nil, err
		}
		if len(all) <= t.Rows {
			all, allLines = append(all, s.Fields[0]), append(allLines, line)
		}
		switch {
		case len(labels) > limit.Rows:
			return nil, nil, limit.ErrTooManyRows
		case s.Fields[0] != "" && !stream.IsFence(s.Fields[0]):
			labels, lines = append(labels, s.Fields[0]), append(lines, line)
		case blank == 0:
			blank = line
		}
	}
	if len(labels) < t.Rows && len(all) == t.Rows {
		labels, lines = all, allLines
	} else if len(labels) < t.Rows && blank > 0 && blank <= t.Rows {
		return nil, nil, fmt.Errorf("line %d: the label is empty", blank)
	}
	if len(labels) == t.Rows+1 && literal.IsWord(labels[0]) && !slices.Contains(labels[1:], labels[0]) {
		t.Note(fmt.Sprintf("The first line of the label file, %s, is a header.", diag.Quote(labels[0])))
		labels, lines = labels[1:], lines[1:]
	}
	if len(labels) > 2 && !slices.ContainsFunc(labels, func(s string) bool { return !strings.ContainsAny(s, ",;\t") }) &&
		2*len(slices.Compact(slices.Sorted(slices.Values(labels)))) > len(labels) {
		return nil, nil, fmt.Errorf("line %d: %s has several columns; want one label a line", lines[0], diag.Quote(labels[0]))
	}
	return labels, func(row int) string { return diag.Line(lines[row]) }, nil
}
