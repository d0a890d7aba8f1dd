package load

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/lancbio/lancbio/dataset/internal/corpus"
	"github.com/lancbio/lancbio/dataset/internal/diag"
	"github.com/lancbio/lancbio/dataset/internal/stream"
)

// An Input is a reader, or else the file or folder at Name.
type Input struct {
	Name   string
	Reader io.Reader
}

// A part is a file or a reader, or a folder of class folders.
type part struct {
	Input
	info fs.FileInfo // nil for a reader
}

// A PartError is an error in one of several files.
type PartError struct {
	Name string
	Err  error
}

func (e *PartError) Error() string { return e.Name + ": " + e.Err.Error() }
func (e *PartError) Unwrap() error { return e.Err }

func (p part) open(ctx context.Context) (*stream.Source, error) {
	if p.Reader != nil {
		return stream.New(ctx, p.Reader)
	}
	return stream.Open(ctx, p.Name)
}

func (p part) isDir() bool { return p.info != nil && p.info.IsDir() }

func (p part) changed() bool {
	now, err := os.Stat(p.Name)
	return err != nil || now.Size() != p.info.Size() || !now.ModTime().Equal(p.info.ModTime())
}

// repeatable reports whether all the parts are regular files.
func repeatable(parts []part) bool {
	return !slices.ContainsFunc(parts, func(p part) bool { return p.info == nil || !p.info.Mode().IsRegular() })
}

// listParts replaces each folder of part files by those files.
func listParts(inputs []Input) (parts []part, notes []string, err error) {
	for _, in := range inputs {
		p := part{Input: in}
		if in.Reader == nil {
			if p.info, err = os.Stat(in.Name); err != nil {
				return nil, nil, &PartError{in.Name, err}
			}
		}
		var names []string
		if p.isDir() {
			names = partFiles(in.Name)
		}
		if names == nil {
			if parts = append(parts, p); p.isDir() && len(inputs) > 1 {
				return nil, nil, &PartError{in.Name, errors.New("it is no folder of part files, so it cannot be a part of a table")}
			}
			continue
		}
		notes = append(notes, fmt.Sprintf("The files in %s were read as one table: %s.", in.Name, diag.Shorten(strings.Join(names, ", "), diag.ListLength)))
		for _, name := range names {
			p.Name = filepath.Join(in.Name, name)
			if p.info, err = os.Stat(p.Name); err != nil {
				return nil, nil, &PartError{p.Name, err}
			}
			parts = append(parts, p)
		}
	}
	return parts, notes, nil
}

// partName matches what Hadoop, Spark and their like call a part, and any table.
var partName = regexp.MustCompile(`(?i)^part-([mr]-)?\d{5}|\.(csv|tsv|svm|libsvm|jsonl|ndjson|arff)(\.(gz|bz2|zip))?$`)

// partFiles returns the files of a folder in the order of their names, if all of them are
// named as parts. It passes over hidden ones, and markers such as _SUCCESS.
func partFiles(dir string) (names []string) {
	entries, _ := os.ReadDir(dir) // the reader of class folders reports the error
	for _, e := range entries {
		switch {
		case corpus.Ignored(e.Name()) || strings.HasPrefix(e.Name(), "_") && !e.IsDir():
		case e.IsDir() || !partName.MatchString(e.Name()):
			return nil
		default:
			names = append(names, e.Name())
		}
	}
	slices.SortStableFunc(names, compareNames)
	return names
}

var nameElement = regexp.MustCompile(`\d+|\D+`)

// compareNames puts part-2 before part-10.
func compareNames(a, b string) int {
	return slices.CompareFunc(nameElement.FindAllString(a, -1), nameElement.FindAllString(b, -1), func(a, b string) int {
		if a[0]-'0' > 9 || b[0]-'0' > 9 {
			return strings.Compare(a, b)
		}
		a, b = strings.TrimLeft(a, "0"), strings.TrimLeft(b, "0")
		return cmp.Or(cmp.Compare(len(a), len(b)), strings.Compare(a, b))
	})
}
