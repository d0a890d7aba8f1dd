package load

import (
	"archive/zip"
	"errors"
	"fmt"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/lancbio/lancbio/dataset/internal/corpus"
	"github.com/lancbio/lancbio/dataset/internal/diag"
	"github.com/lancbio/lancbio/dataset/internal/raw"
	"github.com/lancbio/lancbio/dataset/internal/stream"
)

var (
	// documentName matches what is often packed beside a table to describe it.
	documentName = regexp.MustCompile(`(?i)(^|/)((readme|licen[cs]e|copying|citation)(\.\w+)?|index)$|\.(md|pdf|names)$`)
	tableName    = regexp.MustCompile(`(?i)\.(csv|tsv|svm|libsvm|jsonl?|ndjson|arff|np[yz]|data|xlsx?|parquet)(\.(gz|bz2))?$`)
)

// decodeZip reads a zip archive as NumPy's arrays, as class folders, or as one of its files.
func (r *run) decodeZip(archive *stream.Source, depth int, emit func(raw.Block) error) error {
	z, err := archive.Unzip()
	if err != nil {
		return err
	}
	files := slices.DeleteFunc(slices.Clone(z.Files), func(f *zip.File) bool {
		return corpus.Ignored(strings.TrimLeft(path.Clean("/"+f.Name), "/")) || documentName.MatchString(f.Name)
	})
	folders, arrays, tables := map[string]bool{}, 0, 0
	for _, f := range files {
		if strings.HasSuffix(f.Name, ".npy") {
			arrays++
		}
		if tableName.MatchString(f.Name) {
			tables++
		} else if dir := path.Dir(f.Name); dir != "." {
			folders[dir] = true
		}
	}
	switch {
	case len(files) == 0:
		return errors.New("the zip archive holds no file of data")
	case arrays == len(files):
		if err := r.useArrays(); err != nil {
			return err
		}
		z.Files = files
		return r.arrays.DecodeArchive(z, r.note, emit)
	case len(folders) > 1 && 2*tables < len(files) && len(r.parts) > 1:
		return errCorpusAsPart
	case len(folders) > 1 && 2*tables < len(files):
		r.corpora, err = corpus.DecodeZip(z, r.corpusSettings(func(int64) { r.report(r.done()) }))
		return err
	}
	f, err := r.chooseMember(files)
	if err != nil {
		return err
	}
	src, err := z.Open(f)
	if err == nil {
		err = r.decodeContent(src, depth+1, emit)
	}
	if e, ok := err.(*stream.Unsupported); ok {
		e.Packed = true
	}
	if _, ambiguous := err.(*diag.Ambiguity); err != nil && !ambiguous {
		return fmt.Errorf("%q: %w", f.Name, err)
	}
	return err
}

// chooseMember returns the only file, or the only one whose name ends in the role, with its
// extensions or without.
func (r *run) chooseMember(files []*zip.File) (*zip.File, error) {
	if len(files) == 1 {
		return files[0], nil
	}
	var (
		names   []string
		matches []*zip.File
	)
	role := strings.ToLower(r.options.Role)
	for _, f := range files {
		name := strings.ToLower(f.Name)
		stem, _, _ := strings.Cut(path.Base(name), ".")
		if name == role {
			matches = []*zip.File{f}
			break
		}
		if names = append(names, f.Name); role != "" && (strings.HasSuffix(name, role) || strings.HasSuffix(stem, role)) {
			matches = append(matches, f)
		}
	}
	if len(matches) != 1 {
		return nil, diag.Ambiguous("", fmt.Sprintf("the zip archive holds %d files, %s", len(files), diag.Shorten(fmt.Sprintf("%q", names), diag.ListLength)), "Role", "to the name of one")
	}
	r.note(fmt.Sprintf("Of %d files in the archive, %s was read.", len(files), diag.Quote(matches[0].Name)))
	return matches[0], nil
}
